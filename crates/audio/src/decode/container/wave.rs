//! Uncompressed WAV. symphonia has no RF64 or RIFX, refuses SoX's files of 24 channels, stops at a
//! stale size, and takes the end of a piped file for an error. It reads the ADPCM.

use std::io;

use super::kind::Kind;
use super::stream::{self, Sound, Stream};
use super::tags;
use crate::decode::codec::pcm::Pcm;
use crate::decode::collector::{self, Extent};
use crate::decode::failure::Failure;
use crate::decode::fields::{big_endian, field, little_endian};
use crate::decode::source::{Source, Window};

/// What writers that cannot seek leave as the data size (the last two are SoX's and arecord's).
const PLACEHOLDERS: [u64; 5] = [0, 0xFFFF_FFFF, 0x7FFF_FFFF, 0x7FFF_F000, 0x8000_0000];
/// The format tag that defers to a sub-format, and adds a channel mask.
const EXTENSIBLE: u64 = 0xFFFE;
/// How an S/PDIF burst and the two forms of DTS begin. As samples they are loud noise.
const BITSTREAMS: [&[u8]; 3] = [b"\x72\xF8\x1F\x4E", b"\xFF\x1F\x00\xE8", b"\xFE\x7F\x01\x80"];
/// Fewer bytes than this after the stated end are taken for junk, not for samples.
const MIN_MORE_SAMPLES: u64 = 512;

pub(in crate::decode) struct Header {
    /// `None` for compressed samples.
    pub(in crate::decode) pcm: Option<Pcm>,
    pub(in crate::decode) channel_mask: Option<u32>,
    /// The position of the samples, and their bytes unless they go on to the end.
    pub(in crate::decode) start: u64,
    stated: Option<u64>,
}

pub(super) fn open(source: &Source) -> Result<Stream, Failure> {
    let header @ Header { pcm, channel_mask, start, .. } = Header::read(source)?;
    let Some(pcm) = pcm else { return stream::open(Kind::Wave, source) };
    let head = source.peek(start, 1 << 14)?;
    let first_sound = head.chunks_exact(4).find(|word| *word != [0; 4]);
    if first_sound.is_some_and(|word| BITSTREAMS.contains(&word)) {
        return Err(Failure::unsupported("it is AC-3 or DTS stored as WAV"));
    }
    let end = header.end().unwrap_or(source.len());
    let rest = tags::after(&source.tail(end))?;
    let is_stale = rest.len() >= MIN_MORE_SAMPLES
        && !is_chunk_at(source, end)?
        && !tags::is_padding(&rest)?
        && Kind::of(&rest)? == Kind::Bare;
    let seconds = |end: u64| ((end - start) / pcm.frame_bytes) as f64 / f64::from(pcm.rate);
    let warning = is_stale.then(|| collector::wrong_length(seconds(end)));
    let end = if is_stale { source.len() } else { end };
    let extent = Extent { length: Some(seconds(end)), ..Extent::default() };
    let stream = Stream::new(pcm.parameters(), Sound::Samples(pcm, start..end), extent);
    Ok(Stream { channel_mask, warning, ..stream })
}

/// Whether a chunk of WAV or AIFF begins at `position`, or after a pad byte there.
pub(super) fn is_chunk_at(source: &Source, position: u64) -> io::Result<bool> {
    Ok(source.peek(position, 9)?.windows(8).any(|chunk| {
        let (name, size) = chunk.split_at(4);
        let size = little_endian(size).min(big_endian(size));
        name.iter().all(|byte| byte.is_ascii_alphanumeric() || b" _-".contains(byte))
            && (position + size < source.len() || matches!(name, b"LIST" | b"id3 " | b"ID3 "))
    }))
}

impl Header {
    /// The position after the samples, if their size is stated.
    pub(super) fn end(&self) -> Option<u64> {
        self.stated.map(|bytes| self.start.saturating_add(bytes))
    }

    pub(in crate::decode) fn read(source: &Source) -> Result<Self, Failure> {
        let mut window = Window::new(source);
        let is_big_endian = window.at(0, 4)? == b"RIFX";
        let parse = if is_big_endian { big_endian } else { little_endian };
        let (mut start, mut format, mut large) = (12, Vec::new(), None);
        let size = loop {
            let chunk = window.at(start, 64)?;
            let (header, body) = chunk.split_at_checked(8).ok_or_else(Failure::ends_in_header)?;
            let size = parse(&header[4..]);
            start += 8;
            match &header[..4] {
                b"data" => break size,
                b"fmt " => format = body.to_vec(),
                b"ds64" => large = Some(little_endian(field(body, 8, 8))),
                _ => {}
            }
            start += size + size % 2;
        };
        let stated = Some(size).filter(|size| !PLACEHOLDERS.contains(size));
        let stated = stated.or(large.filter(|&size| size != 0 && size != u64::MAX));

        let number = |at, width| parse(field(&format, at, width));
        let (channels, rate, bytes) = (number(2, 2), number(4, 4), number(14, 2).div_ceil(8));
        let is_extensible = number(0, 2) == EXTENSIBLE;
        // Writers of RIFX disagree on the byte order of the sub-format's first field.
        let tag = if is_extensible { number(24, 2) | number(26, 2) } else { number(0, 2) };
        if bytes == 3 && number(12, 2) == 4 * channels {
            return Err(Failure::unsupported("it has 24-bit samples in 32-bit words"));
        }
        let pcm = Pcm::of_wave(tag, bytes, rate as u32, channels);
        let pcm = pcm.map(|pcm| pcm.big_endian_if(is_big_endian));
        Ok(Self { pcm, channel_mask: is_extensible.then(|| number(20, 4) as u32), start, stated })
    }
}
