//! Identifies a file's container and reads it to its end, stream after stream.
//!
//! symphonia has readers for most of these containers. They are read here because those trust a
//! stale length, miss the default track and the byte order, and after damage stop or lose the timing.

mod aiff;
mod caf;
mod chunks;
mod flac;
mod frames;
mod matroska;
pub(super) mod mp4;
mod ogg;
mod packets;
mod tags;
pub(super) mod wave;

use std::io;

use super::source::Window;
use super::{Collector, Failure, Source, field};

/// Bytes of unknown data after the sound that pass without a warning: room for an unknown tag.
const IGNORED_TAIL: u64 = 4096;
/// Containers that only `ffmpeg` reads: the offset and bytes that identify each, and its name.
/// Several carry MPEG audio frames, which must not be taken for a bare stream.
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
enum Container {
    Wave,
    Aiff,
    Caf,
    Flac,
    Ogg,
    Mp4,
    Matroska,
    Foreign(&'static str),
    /// No container: MPEG audio or ADTS frames, if anything.
    None,
}

impl Container {
    fn of(source: &Source) -> io::Result<Self> {
        let head = source.peek(0, 1024)?;
        let holds = |at: usize, magic: &[u8]| field(&head, at, magic.len()) == magic;
        // Packets of 188 bytes, or of 192 with a time code in front.
        let has_packets = |first: usize| (0..4).all(|n| holds(first + n * (188 + first), b"G"));
        Ok(match (field(&head, 0, 4), field(&head, 4, 4), field(&head, 8, 4)) {
            (b"RIFF" | b"RIFX" | b"RF64" | b"BW64", _, b"WAVE") => Self::Wave,
            (b"FORM", _, b"AIFF" | b"AIFC") => Self::Aiff,
            (b"caff", ..) => Self::Caf,
            (b"fLaC", ..) => Self::Flac,
            (b"OggS", ..) => Self::Ogg,
            (b"\x1A\x45\xDF\xA3", ..) => Self::Matroska,
            (_, b"ftyp" | b"moov" | b"mdat" | b"wide" | b"free" | b"skip", _) => Self::Mp4,
            _ if has_packets(0) || has_packets(4) => Self::Foreign("an MPEG transport stream"),
            _ => match FOREIGN.iter().find(|(at, magic, _)| holds(*at, magic)) {
                Some((.., name)) => Self::Foreign(name),
                None => Self::None,
            },
        })
    }

    /// Reads the stream at the start of `source`, and returns the position of its end.
    fn read(self, source: &Source, collector: &mut Collector) -> Result<u64, Failure> {
        match self {
            Self::Wave => wave::read(source, collector),
            Self::Aiff => aiff::read(source, collector),
            Self::Caf => caf::read(source, collector),
            Self::Flac => flac::read(source, collector),
            Self::Ogg => ogg::read(source, collector),
            Self::Mp4 => mp4::read(source, collector),
            Self::Matroska => matroska::read(source, collector),
            Self::Foreign(name) => Err(Failure::Unsupported(format!("it is {name}"))),
            Self::None => frames::read(source, collector),
        }
    }
}

/// Passes all the sound of `source` to `collector`, with a warning of anything that is left over.
pub(super) fn read(source: &Source, collector: &mut Collector) -> Result<(), Failure> {
    if source.len() == 0 {
        return Err(Failure::malformed("the file is empty"));
    }
    let mut rest = source.tail(tags::skip(&mut Window::new(source), 0)?);
    let first = Container::of(&rest)?;
    let mut end = first.read(&rest, collector)?;
    let mut streams = 1;
    loop {
        rest = rest.tail(tags::skip(&mut Window::new(&rest), end.max(1))?);
        if tags::is_padding(&rest)? {
            break;
        }
        let frames = collector.frames();
        let next = Container::of(&rest)?;
        match next.read(&rest, collector) {
            Ok(next_end) => end = next_end,
            // ffmpeg converts a bare stream whose rate or channels change.
            Err(failure)
                if first == Container::None
                    && rest.len() > IGNORED_TAIL
                    && frames::begins(&rest)? =>
            {
                return Err(failure);
            }
            Err(Failure::Malformed(reason) | Failure::Unsupported(reason)) => {
                if next != Container::None || rest.len() > IGNORED_TAIL {
                    let bytes = rest.len();
                    collector.warn(format!("the last {bytes} bytes were not read ({reason})"));
                }
                break;
            }
            Err(failure) => return Err(failure),
        }
        streams += usize::from(collector.frames() > frames);
    }
    if streams > 1 {
        collector.warn(format!("the file holds {streams} recordings in a row; all were read"));
    }
    Ok(())
}

/// The index of the audio track to read, given whether each is marked as a default one.
pub(super) fn choose_track(is_default: &[bool], collector: &mut Collector) -> usize {
    let index = is_default.iter().position(|&is_default| is_default).unwrap_or(0);
    if is_default.len() > 1 {
        collector.warn(format!(
            "the file has {} audio tracks, and only number {} was read; to use another, save it \
             as a file of its own",
            is_default.len(),
            index + 1
        ));
    }
    index
}

fn no_track() -> Failure {
    Failure::unsupported("no audio track was found")
}
