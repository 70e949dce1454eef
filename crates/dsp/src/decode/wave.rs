//! Rewrites any WAV header into the one plain form that symphonia reads whole. It knows no RF64,
//! and takes the data size of 0 that some programs write to a pipe for "no audio".

use std::io::{self, Cursor, Read};

use super::{Extent, Failure};
use crate::limits;

const UNKNOWN: u32 = u32::MAX;
/// What writers that cannot seek leave as the data size (the last two are SoX's and arecord's).
const PLACEHOLDERS: [u32; 5] = [0, UNKNOWN, 0x7FFF_FFFF, 0x7FFF_F000, 0x8000_0000];
/// More than any `fmt ` or `ds64` chunk needs.
const MAX_DESCRIPTION: u64 = 1 << 16;

pub(super) fn is_wave(magic: &[u8]) -> bool {
    matches!(magic.get(..4), Some(b"RIFF" | b"RF64" | b"BW64")) && magic.get(8..) == Some(b"WAVE")
}

/// The same samples under a plain header, and the length that the original header promises if
/// they are not compressed. `size` is that of the whole input, when known.
pub(super) fn normalise<R: Read>(
    mut input: R,
    size: Option<u64>,
) -> Result<(impl Read + use<R>, Option<Extent>), Failure> {
    let Header { format, data_bytes, length } = read_header(&mut input)?;
    let field = |at: usize, bytes: usize| little_endian(format.get(at..at + bytes).unwrap_or(&[]));
    let (channels, rate, block) = (field(2, 2), field(4, 4) as u32, field(12, 2));
    if block == 0 {
        return Err(Failure::Malformed("the WAV header does not describe its samples".into()));
    }
    // Compressed blocks hold many frames, so their size says nothing about the length.
    let uncompressed = block == channels * field(14, 2).div_ceil(8);
    let frames = data_bytes.filter(|_| uncompressed).map(|bytes| bytes / block);
    limits::check_shape(rate, channels as usize, frames.unwrap_or(0))
        .map_err(Failure::OverLimit)?;

    let present = size.map_or(u64::MAX, |size| size.saturating_sub(length));
    let bytes = data_bytes.unwrap_or(u64::MAX).min(present) / block * block;
    let mut header = [b"RIFF".as_slice(), &UNKNOWN.to_le_bytes(), b"WAVEfmt "].concat();
    header.extend((format.len() as u32).to_le_bytes());
    header.extend(&format);
    header.resize(header.len().next_multiple_of(2), 0);
    header.extend(b"data");
    header.extend(u32::try_from(bytes).unwrap_or(UNKNOWN).to_le_bytes());
    let extent = Extent { delay: 0.0, length: frames.map(|n| n as f64 / f64::from(rate)) };
    Ok((Cursor::new(header).chain(input.take(bytes)), uncompressed.then_some(extent)))
}

struct Header {
    /// The body of the `fmt ` chunk.
    format: Vec<u8>,
    /// `None` means up to the end of the input.
    data_bytes: Option<u64>,
    /// Bytes before the first sample.
    length: u64,
}

fn read_header(input: &mut impl Read) -> io::Result<Header> {
    input.read_exact(&mut [0; 12])?;
    let mut header = Header { format: Vec::new(), data_bytes: None, length: 12 };
    loop {
        let mut chunk = [0; 8];
        input.read_exact(&mut chunk)?;
        header.length += 8;
        let (name, bytes) = (&chunk[..4], little_endian(&chunk[4..]));
        if name == b"data" {
            if !PLACEHOLDERS.contains(&(bytes as u32)) {
                header.data_bytes = Some(bytes);
            }
            return Ok(header);
        }
        let mut body = Vec::new();
        let kept = input.by_ref().take(bytes.min(MAX_DESCRIPTION)).read_to_end(&mut body)? as u64;
        let padded = bytes.next_multiple_of(2);
        io::copy(&mut input.by_ref().take(padded - kept), &mut io::sink())?;
        header.length += padded;
        match name {
            b"fmt " => header.format = body,
            b"ds64" => {
                let known = |&bytes: &u64| bytes != 0 && bytes != u64::MAX;
                header.data_bytes = body.get(8..16).map(little_endian).filter(known);
            }
            _ => {}
        }
    }
}

fn little_endian(bytes: &[u8]) -> u64 {
    bytes.iter().rev().fold(0, |value, &byte| value << 8 | u64::from(byte))
}
