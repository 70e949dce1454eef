//! Where the samples of a WAV or AIFF file really end. A recorder that lost power leaves a size
//! that is too small, and a program that writes to a pipe leaves none.

use std::io;

use super::{Container, tags};
use crate::decode::source::Window;
use crate::decode::{Source, field};

/// Fewer bytes than this after the stated end are taken for junk, not for samples.
const MIN_MORE_SAMPLES: u64 = 512;
/// How far from the end of a file its closing chunks are looked for.
const CLOSING_WITHIN: u64 = 1 << 16;
/// Chunks that commonly follow the samples.
const CLOSING: [&[u8]; 8] =
    [b"LIST", b"id3 ", b"ID3 ", b"cue ", b"bext", b"iXML", b"smpl", b"MARK"];

/// Reads a size field in the file's byte order.
pub(super) type ReadNumber = fn(&[u8]) -> u64;

/// Positions in the file.
pub(super) struct Ends {
    pub(super) samples: u64,
    /// After the chunks that follow the samples.
    pub(super) stream: u64,
}

/// For samples that begin at `start` and, by the header, take `stated` bytes.
pub(super) fn find_ends(
    source: &Source,
    start: u64,
    stated: Option<u64>,
    number: ReadNumber,
) -> io::Result<Ends> {
    if let Some(stated) = stated {
        let samples = start.saturating_add(stated).min(source.len());
        // Not every writer adds the pad byte that an odd size calls for.
        let padded = (samples + stated % 2).min(source.len());
        for next in [padded, samples] {
            let stream = skip_chunks(source, next, number)?;
            if stream > next || Container::of(&source.tail(next))? != Container::None {
                return Ok(Ends { samples, stream });
            }
        }
        let rest = source.tail(tags::skip(&mut Window::new(source), padded)?);
        if rest.len() < MIN_MORE_SAMPLES || tags::is_padding(&rest)? {
            return Ok(Ends { samples, stream: padded });
        }
    }
    let tail_start = source.len().saturating_sub(CLOSING_WITHIN).max(start);
    let tail = source.peek(tail_start, CLOSING_WITHIN)?;
    let closing = (0..tail.len()).filter(|&at| CLOSING.contains(&field(&tail, at, 4))).take(16);
    for position in closing.map(|at| tail_start + at as u64) {
        if skip_chunks(source, position, number)? == source.len() {
            return Ok(Ends { samples: position, stream: source.len() });
        }
    }
    Ok(Ends { samples: source.len(), stream: source.len() })
}

/// The position after the well-formed chunks from `position` on.
fn skip_chunks(source: &Source, mut position: u64, number: ReadNumber) -> io::Result<u64> {
    let mut window = Window::new(source);
    loop {
        let header = window.at(position, 8)?;
        let name = field(header, 0, 4);
        let end = position + 8 + number(field(header, 4, 4));
        let is_name = header.len() == 8
            && name.iter().all(|&byte| byte.is_ascii_alphanumeric() || b" _-".contains(&byte))
            && !matches!(name, b"RIFF" | b"RIFX" | b"RF64" | b"BW64" | b"FORM")
            && !name.starts_with(b"TAG");
        if !is_name || (end > source.len() && !CLOSING.contains(&name)) {
            return Ok(position);
        }
        position = (end + (end - position) % 2).min(source.len());
    }
}
