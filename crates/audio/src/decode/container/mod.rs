//! Reads a file to its end, stream after stream.
//!
//! symphonia reads the containers, from the file as it is. These modules add what it gets wrong on
//! ordinary files. Damage that cannot be timed is not repaired: such a file goes to `ffmpeg`.

mod frames;
mod kind;
mod matroska;
pub(super) mod mp4;
mod packets;
pub(super) mod stream;
mod tags;
pub(super) mod wave;

use self::kind::Kind;
use self::stream::{Sound, Stream};
use super::codec::decoder::Decoder;
use super::collector::Collector;
use super::failure::{Failure, check_shape};
use super::source::Source;
use crate::shape::Shape;

/// Bytes of unknown data after the sound that pass without a warning: room for an unknown tag.
const IGNORED_TAIL: u64 = 4096;

/// Passes all the sound of `source` to `collector`, with a warning of anything that is left over.
pub(super) fn read(source: &Source, collector: &mut Collector) -> Result<(), Failure> {
    if source.len() == 0 {
        return Err(Failure::malformed("the file is empty"));
    }
    let mut rest = read_stream(&tags::after(source)?, collector)?;
    let mut streams = 1;
    while !tags::is_padding(&rest)? {
        let (bytes, frames) = (rest.len(), collector.frames());
        let is_bare = Kind::of(&rest)? == Kind::Bare;
        if is_bare && !frames::begins(&rest) {
            if bytes > IGNORED_TAIL {
                collector.warn(format!("the last {bytes} bytes were not read"));
            }
            break;
        }
        match read_stream(&rest, collector) {
            Ok(next) => rest = next,
            // ffmpeg converts a bare stream whose rate or channels change, but no other.
            Err(Failure::Malformed(reason) | Failure::Unsupported(reason))
                if !is_bare && collector.frames() == frames =>
            {
                collector.warn(format!("the last {bytes} bytes were not read ({reason})"));
                break;
            }
            Err(failure) => return Err(failure),
        }
        streams += 1;
    }
    if streams > 1 {
        collector.warn(format!("the file holds {streams} recordings in a row; all were read"));
    }
    Ok(())
}

/// The shape that the header of the first stream gives.
pub(super) fn stated_shape(source: &Source) -> Option<Shape> {
    let stream = open(&tags::after(source).ok()?).ok()?;
    let decoder = Decoder::new(stream.parameters.clone()).ok()?;
    let extent = stream.extent(&decoder, source, &mut Collector::default());
    let (rate, channels) = (decoder.rate(), decoder.channels()?);
    let mut frames = (extent.length.or(stream.rough_length)? * rate).round() as u64;
    if let Sound::Samples(pcm, _) = stream.sound {
        frames = frames.min(source.len() / pcm.frame_bytes);
    }
    check_shape(rate as u32, channels, frames).ok()?;
    let channel_mask = stream.channel_mask.filter(|_| channels > 2);
    Some(Shape { rate: rate as u32, channels, frames: frames.try_into().ok()?, channel_mask })
}

fn open(source: &Source) -> Result<Stream, Failure> {
    match Kind::of(source)? {
        Kind::Wave => wave::open(source),
        Kind::Mp4 => mp4::open(source),
        Kind::Matroska => matroska::open(source),
        Kind::Bare => frames::open(source),
        Kind::Foreign(name) => Err(Failure::Unsupported(format!("it is {name}"))),
        kind => stream::open(kind, source),
    }
}

/// Decodes the stream at the start of `source`, and returns what follows it and its tags.
fn read_stream(source: &Source, collector: &mut Collector) -> Result<Source, Failure> {
    let kind = Kind::of(source)?;
    let known = if kind == Kind::Wave { wave::Header::read(source)?.end() } else { None };
    let part = source.slice(0..kind.next_file(source, known.unwrap_or(0))?);
    let file = tags::before(&part)?;
    let stream = open(&file)?;
    let mut decoder = Decoder::new(stream.parameters.clone())?;
    stream.warning.iter().for_each(|warning| collector.warn(warning));
    let extent = stream.extent(&decoder, &file, collector);
    let stated_frames = extent.length.unwrap_or(0.0) * decoder.rate();
    check_shape(decoder.rate() as u32, 1, stated_frames as u64)?;
    collector.begin(extent, stream.channel_mask);
    let end = match stream.sound {
        Sound::Samples(pcm, range) => {
            decoder.decode_samples(file.slice(range.clone()), pcm.frame_bytes, collector)?;
            range.end
        }
        Sound::Packets(packets) => packets::decode(packets, kind, &file, &mut decoder, collector)?,
        Sound::Frames => frames::decode(&file, &mut decoder, collector)?,
    };
    decoder.finish()?;
    let is_whole = match kind {
        Kind::Wave | Kind::Aiff if wave::is_chunk_at(&file, end)? => true,
        _ => tags::is_padding(&file.tail(end))?,
    };
    Ok(tags::after(&source.tail(if is_whole { part.len() } else { end.max(1) }))?)
}
