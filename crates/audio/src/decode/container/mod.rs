//! Reads a file to its end, stream after stream.
//!
//! symphonia reads the containers. The module of each does only what it gets wrong on ordinary
//! files, and says what that is.

mod aiff;
mod caf;
mod chunks;
mod ebml;
mod flac;
mod frames;
mod kind;
mod matroska;
pub(super) mod mp4;
mod ogg;
mod packets;
pub(super) mod stream;
mod tags;
pub(super) mod wave;

use self::kind::Kind;
use self::stream::{Sound, Stream};
use super::codec::decoder::Decoder;
use super::collector::{Collector, Extent};
use super::failure::{Failure, check_shape};
use super::source::{Source, Window};
use crate::shape::Shape;

/// Bytes of unknown data after the sound that pass without a warning: room for an unknown tag.
const IGNORED_TAIL: u64 = 4096;

/// Passes all the sound of `source` to `collector`, with a warning of anything that is left over.
pub(super) fn read(source: &Source, collector: &mut Collector) -> Result<(), Failure> {
    if source.len() == 0 {
        return Err(Failure::malformed("the file is empty"));
    }
    let mut rest = after_tags(source, 0)?;
    let first = Kind::of(&rest)?;
    let mut end = read_stream(&rest, collector)?;
    let mut streams = 1;
    loop {
        rest = after_tags(&rest, end.max(1))?;
        if tags::is_padding(&rest)? {
            break;
        }
        let frames = collector.frames();
        match read_stream(&rest, collector) {
            Ok(next_end) => end = next_end,
            // ffmpeg converts a bare stream whose rate or channels change.
            Err(failure)
                if first == Kind::Bare && rest.len() > IGNORED_TAIL && frames::begins(&rest)? =>
            {
                return Err(failure);
            }
            Err(Failure::Malformed(reason) | Failure::Unsupported(reason)) => {
                if Kind::of(&rest)? != Kind::Bare || rest.len() > IGNORED_TAIL {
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

/// The shape that the header of the first stream gives.
pub(super) fn stated_shape(source: &Source) -> Option<Shape> {
    let stream = open(&after_tags(source, 0).ok()?).ok()?;
    let decoder = Decoder::new(stream.parameters.clone()).ok()?;
    let extent = extent(&stream, &decoder, source, &mut Collector::default());
    let (rate, channels) = (decoder.rate(), decoder.channels()?);
    let mut frames = (extent.length.or(stream.rough_length)? * rate).round() as u64;
    if let Sound::Samples(pcm, _) = stream.sound {
        frames = frames.min(source.len() / pcm.frame_bytes);
    }
    check_shape(rate as u32, channels, frames).ok()?;
    let channel_mask = stream.channel_mask.filter(|_| channels > 2);
    Some(Shape { rate: rate as u32, channels, frames: frames.try_into().ok()?, channel_mask })
}

fn after_tags(source: &Source, position: u64) -> std::io::Result<Source> {
    Ok(source.tail(tags::skip(&mut Window::new(source), position)?))
}

fn open(source: &Source) -> Result<Stream, Failure> {
    match Kind::of(source)? {
        Kind::Wave => wave::open(source),
        Kind::Aiff => aiff::open(source),
        Kind::Caf => caf::open(source),
        Kind::Flac => flac::open(source),
        Kind::Ogg => ogg::open(source),
        Kind::Mp4 => mp4::open(source),
        Kind::Matroska => matroska::open(source),
        Kind::Foreign(name) => Err(Failure::Unsupported(format!("it is {name}"))),
        Kind::Bare => frames::open(source),
    }
}

/// The part of the decoder's output to keep. A guessed delay is warned of.
fn extent(
    stream: &Stream,
    decoder: &Decoder,
    source: &Source,
    collector: &mut Collector,
) -> Extent {
    let more = if stream.lacks_delay { decoder.delay(source, collector) } else { 0.0 };
    let length = stream.extent.length.map(|length| length - more);
    Extent { delay: stream.extent.delay + more, length, ..stream.extent }
}

/// Decodes the stream at the start of `source`, and returns the position of its end.
fn read_stream(source: &Source, collector: &mut Collector) -> Result<u64, Failure> {
    let stream = open(source)?;
    let Stream { mut end, mut is_cut_short, .. } = stream;
    let mut decoder = Decoder::new(stream.parameters.clone())?;
    stream.warnings.iter().for_each(|warning| collector.warn(warning));
    let extent = extent(&stream, &decoder, source, collector);
    let stated_frames = extent.length.unwrap_or(0.0) * decoder.rate();
    check_shape(decoder.rate() as u32, 1, stated_frames as u64)?;
    collector.begin(extent, stream.channel_mask);
    match stream.sound {
        Sound::Samples(pcm, ranges) => {
            for range in ranges {
                decoder.decode_samples(source.slice(range), pcm.frame_bytes, collector)?;
            }
        }
        Sound::Packets(track) => {
            let has_failed = packets::decode(track, source.len(), &mut decoder, collector)?;
            is_cut_short |= has_failed && extent.length.is_none();
        }
        Sound::Frames(start, header) => {
            end = frames::decode(source, start, header, &mut decoder, collector)?;
        }
    }
    if is_cut_short {
        collector.mark_cut_short();
    }
    decoder.finish().map(|()| end)
}
