//! The chunks of WAV, AIFF and CAF files, and where their samples really end.
//!
//! symphonia believes the stated size. A recorder that lost power leaves one that is too small, and
//! a program that writes to a pipe leaves none.

use std::io;
use std::ops::Range;

use super::kind::Kind;
use super::tags;
use crate::decode::failure::Failure;
use crate::decode::fields::{big_endian, field, little_endian};
use crate::decode::source::{Source, Window};

/// Fewer bytes than this after the stated end are taken for junk, not for samples.
const MIN_MORE_SAMPLES: u64 = 512;
/// How far from the end of a file its closing chunks are looked for.
const CLOSING_WITHIN: u64 = 1 << 16;
/// Chunks that commonly follow the samples.
const CLOSING: [&[u8]; 8] =
    [b"LIST", b"id3 ", b"ID3 ", b"cue ", b"bext", b"iXML", b"smpl", b"MARK"];

/// How a format writes the size after a chunk's name.
#[derive(Clone, Copy)]
pub(super) struct Layout {
    pub(super) number: fn(&[u8]) -> u64,
    size_bytes: usize,
    /// Bodies are padded to a multiple of this.
    alignment: u64,
}

pub(super) const RIFF: Layout = Layout { number: little_endian, size_bytes: 4, alignment: 2 };
pub(super) const IFF: Layout = Layout { number: big_endian, size_bytes: 4, alignment: 2 };
pub(super) const CAF: Layout = Layout { number: big_endian, size_bytes: 8, alignment: 1 };

pub(super) struct Chunk {
    name: [u8; 4],
    /// The position of the body, and its stated size.
    pub(super) start: u64,
    pub(super) size: u64,
}

impl Chunk {
    pub(super) fn body(&self) -> Range<u64> {
        self.start..self.start.saturating_add(self.size)
    }
}

impl Layout {
    /// The first chunk called `name` from `position` on.
    pub(super) fn find(
        self,
        source: &Source,
        position: u64,
        name: &[u8; 4],
    ) -> Result<Chunk, Failure> {
        let found = self.chunks(source, position).find(|chunk| chunk.name == *name);
        found.ok_or_else(Failure::ends_in_header)
    }

    fn chunks(self, source: &Source, mut position: u64) -> impl Iterator<Item = Chunk> {
        let mut window = Window::new(source);
        std::iter::from_fn(move || {
            let (&name, size) =
                window.at(position, 4 + self.size_bytes).ok()?.split_first_chunk()?;
            let start = position + 4 + self.size_bytes as u64;
            let chunk = Chunk { name, start, size: (self.number)(size.get(..self.size_bytes)?) };
            position = self.after(&chunk);
            Some(chunk)
        })
    }

    fn after(self, chunk: &Chunk) -> u64 {
        chunk.body().end.saturating_add(chunk.size % self.alignment)
    }

    /// The samples that begin at `start` and, by the header, take `stated` bytes; and the position
    /// after the chunks that follow them.
    pub(super) fn find_samples(
        self,
        source: &Source,
        start: u64,
        stated: Option<u64>,
    ) -> io::Result<(Range<u64>, u64)> {
        let start = start.min(source.len());
        if let Some(stated) = stated {
            let end = start.saturating_add(stated).min(source.len());
            // Not every writer adds the pad byte that an odd size calls for.
            let padded = (end + stated % self.alignment).min(source.len());
            for next in [padded, end] {
                let after = self.skip_chunks(source, next);
                if after > next || Kind::of(&source.tail(next))? != Kind::Bare {
                    return Ok((start..end, after));
                }
            }
            let rest = source.tail(tags::skip(&mut Window::new(source), padded)?);
            if rest.len() < MIN_MORE_SAMPLES || tags::is_padding(&rest)? {
                return Ok((start..end, padded));
            }
        }
        let tail_start = source.len().saturating_sub(CLOSING_WITHIN).max(start);
        let tail = source.peek(tail_start, CLOSING_WITHIN)?;
        let closing = (0..tail.len()).filter(|&at| CLOSING.contains(&field(&tail, at, 4))).take(16);
        let mut closing = closing.map(|at| tail_start + at as u64);
        let end = closing.find(|&position| self.skip_chunks(source, position) == source.len());
        Ok((start..end.unwrap_or(source.len()), source.len()))
    }

    /// The position after the well-formed chunks from `position` on.
    fn skip_chunks(self, source: &Source, position: u64) -> u64 {
        let is_well_formed = |chunk @ Chunk { name, .. }: &Chunk| {
            name.iter().all(|&byte| byte.is_ascii_alphanumeric() || b" _-".contains(&byte))
                && !matches!(name, b"RIFF" | b"RIFX" | b"RF64" | b"BW64" | b"FORM")
                && !name.starts_with(b"TAG")
                && (chunk.body().end <= source.len() || CLOSING.contains(&name.as_slice()))
        };
        let last = self.chunks(source, position).take_while(is_well_formed).last();
        last.map_or(position, |chunk| self.after(&chunk).min(source.len()))
    }
}
