//! Tells a file's container from its first bytes. symphonia's own probe would search on, and take
//! the MPEG audio frames inside a video for a bare stream.

use std::io;

use memchr::memmem;

use crate::decode::fields::field;
use crate::decode::source::{Source, Window};

/// Containers that only `ffmpeg` reads: the offset and bytes that identify each, and its name.
const FOREIGN: [(usize, &[u8], &str); 15] = [
    (0, b"\0\0\x01\xBA", "an MPEG program stream"),
    (8, b"AVI ", "AVI"),
    (8, b"CDXA", "a Video CD track"),
    (0, b"\x30\x26\xB2\x75", "ASF (WMA or WMV)"),
    (0, b"FLV\x01", "Flash Video"),
    (0, b".RMF", "RealMedia"),
    (0, b"\x06\x0E\x2B\x34", "MXF"),
    (0, b"riff", "Wave64"),
    (0, b".snd", "Sun AU"),
    (0, b"wvpk", "WavPack"),
    (0, b"MAC ", "Monkey's Audio"),
    (0, b"#!AMR", "AMR"),
    (0, b"DSD ", "DSD"),
    (0, b"\x0B\x77", "AC-3"),
    (0, b"\x7F\xFE\x80\x01", "DTS"),
];

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Wave,
    Aiff,
    Caf,
    Flac,
    Ogg,
    Mp4,
    Matroska,
    Foreign(&'static str),
    /// No container: MPEG audio or ADTS frames, if anything.
    Bare,
}

impl Kind {
    pub(super) fn of(source: &Source) -> io::Result<Self> {
        let head = source.peek(0, 1024)?;
        let holds = |at: usize, magic: &[u8]| field(&head, at, magic.len()) == magic;
        let names = |name: &[u8]| memmem::find(&head[..head.len().min(64)], name).is_some();
        // Packets of 188 bytes, or of 192 with a time code in front.
        let has_packets = |first: usize| (0..4).all(|n| holds(first + n * (188 + first), b"G"));
        Ok(match (field(&head, 0, 4), field(&head, 4, 4), field(&head, 8, 4)) {
            (b"RIFF" | b"RIFX" | b"RF64" | b"BW64", _, b"WAVE") => Self::Wave,
            (b"FORM", _, b"AIFF" | b"AIFC") => Self::Aiff,
            (b"caff", b"\0\x01\0\0", _) => Self::Caf,
            (b"fLaC", [0 | 0x80, 0, 0, 34], _) => Self::Flac,
            (b"OggS", [0, 2, 0, 0], _) => Self::Ogg,
            (b"\x1A\x45\xDF\xA3", ..) if names(b"matroska") || names(b"webm") => Self::Matroska,
            ([0, 0, 0, _], b"ftyp", _) => Self::Mp4,
            (_, b"moov" | b"mdat" | b"wide" | b"free", _) => Self::Foreign("old QuickTime"),
            _ if has_packets(0) || has_packets(4) => Self::Foreign("an MPEG transport stream"),
            _ => match FOREIGN.iter().find(|(at, magic, _)| holds(*at, magic)) {
                Some((.., name)) => Self::Foreign(name),
                None => Self::Bare,
            },
        })
    }

    /// The position, `from` or later, of a file of this kind that is joined on to `source`, or else
    /// its end. symphonia would stop there without a sign, or misread it.
    pub(super) fn next_file(self, source: &Source, from: u64) -> io::Result<u64> {
        /// Each track of an Ogg file has a first page, shorter than this.
        const MIN_FILE_BYTES: u64 = 128;
        let offset = match self {
            Self::Bare | Self::Foreign(_) => return Ok(source.len()),
            Self::Wave | Self::Aiff => 8,
            Self::Mp4 => 4,
            _ => 0,
        };
        let magic = source.peek(offset, if self == Self::Ogg { 6 } else { 4 })?;
        let (mut window, mut last) = (Window::new(source), offset);
        while let Some(found) = window.find(&magic, from.max(last + 1))? {
            if found - last >= MIN_FILE_BYTES && Self::of(&source.tail(found - offset))? == self {
                return Ok(found - offset);
            }
            last = found;
        }
        Ok(source.len())
    }
}
