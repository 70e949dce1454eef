//! FLAC. symphonia knows a frame's end by the next one's start, so it is given nothing else.

use std::io::{self, Cursor, ErrorKind, Read};

use memchr::memmem;
use symphonia::core::errors::Error as Symphonia;
use symphonia::core::formats::FormatReader;
use symphonia::core::io::{MediaSourceStream, ReadOnlySource};
use symphonia::core::packet::Packet;
use symphonia::default::formats::FlacReader;

use super::{no_track, tags};
use crate::decode::codec::Decoder;
use crate::decode::source::Window;
use crate::decode::{Collector, Extent, Failure, Source, big_endian, field};
use crate::encode::CHANNEL_MASK_TAG;
use crate::limits;

/// A stream whose first frame comes after more samples than this was cut out of a longer one.
const MAX_LOST_START: i64 = 1 << 14;
/// The most samples per channel, and packets, that are decoded at a time.
const BATCH_FRAMES: u64 = 1 << 18;
const BATCH_PACKETS: usize = 256;
const STREAM_INFO_END: u64 = 42;
const IS_LAST_BLOCK: u8 = 0x80;
const COMMENT_BLOCK: u8 = 4;

pub(super) fn read(source: &Source, collector: &mut Collector) -> Result<u64, Failure> {
    let mut window = Window::new(source);
    let end = next_stream(&mut window)?;
    let frames_end = tags::before_closing(&source.slice(0..end))?;
    let frames_start = skip_metadata(&mut window, collector)?;
    // Only the stream info is passed on, so that a damaged tag or picture does no harm.
    let mut head = source.peek(0, STREAM_INFO_END)?;
    if let Some(block_type) = head.get_mut(4) {
        *block_type |= IS_LAST_BLOCK;
    }
    let input =
        ReadOnlySource::new(Cursor::new(head).chain(source.slice(frames_start..frames_end)));
    let input = MediaSourceStream::new(Box::new(input), Default::default());
    decode_frames(FlacReader::try_new(input, Default::default())?, collector)?;
    Ok(end)
}

fn decode_frames(mut reader: FlacReader, collector: &mut Collector) -> Result<(), Failure> {
    let track = reader.tracks().first().ok_or_else(no_track)?;
    let parameters = track.codec_params.as_ref().and_then(|parameters| parameters.audio());
    let mut decoder = Decoder::new(parameters.ok_or_else(no_track)?.clone())?;
    limits::check_shape(decoder.rate() as u32, 1, track.num_frames.unwrap_or(0))
        .map_err(Failure::OverLimit)?;
    let length = track.num_frames.map(|frames| frames as f64 / decoder.rate());
    collector.begin(Extent { length, ..Extent::default() });
    let mut expected = None;
    let mut has_ended = false;
    while !has_ended {
        let mut packets = Vec::new();
        let ending = read_batch(&mut reader, &mut packets)?;
        let data: Vec<_> = packets.iter().map(|packet| &packet.data[..]).collect();
        for (packet, block) in packets.iter().zip(decoder.decode_apart(&data)?) {
            // The reader skips a damaged frame, which shows only in the next one's sample number.
            let start = packet.pts.get();
            let first = if start > MAX_LOST_START { start } else { 0 };
            if let Ok(skipped @ 1..) = usize::try_from(start - expected.unwrap_or(first)) {
                collector.mark_damage(skipped);
            }
            expected = Some(start.saturating_add_unsigned(packet.dur.get()));
            match block {
                Some(block) => collector.push(&block)?,
                None => collector.mark_damage(packet.dur.get() as usize),
            }
        }
        if ending == Some(Ending::CutShort) {
            collector.mark_cut_short();
        }
        has_ended = ending.is_some();
    }
    decoder.finish()
}

#[derive(PartialEq)]
enum Ending {
    Whole,
    CutShort,
}

/// Adds as many `packets` as are decoded at a time, and says how the stream ended if it did.
fn read_batch(
    reader: &mut FlacReader,
    packets: &mut Vec<Packet>,
) -> Result<Option<Ending>, Failure> {
    let mut frames = 0;
    while frames < BATCH_FRAMES && packets.len() < BATCH_PACKETS {
        match reader.next_packet() {
            Ok(Some(packet)) => {
                frames += packet.dur.get();
                packets.push(packet);
            }
            Ok(None) => return Ok(Some(Ending::Whole)),
            Err(Symphonia::IoError(error)) if error.kind() != ErrorKind::UnexpectedEof => {
                return Err(error.into());
            }
            Err(_) => return Ok(Some(Ending::CutShort)),
        }
    }
    Ok(None)
}

/// The position of the next stream's magic and stream info, or the end.
fn next_stream(window: &mut Window) -> io::Result<u64> {
    let mut position = 0;
    while let Some(found) = window.find(b"fLaC", position + 4)? {
        if let [0 | IS_LAST_BLOCK, 0, 0, 34] = window.at(found + 4, 4)? {
            return Ok(found);
        }
        position = found;
    }
    Ok(window.len())
}

/// The position of the first frame. Notes the channel mask on the way, if a comment gives one.
fn skip_metadata(window: &mut Window, collector: &mut Collector) -> io::Result<u64> {
    let mut position = 4;
    while let &[block_type, ref size @ ..] = window.at(position, 4)? {
        let size = big_endian(size);
        if block_type & !IS_LAST_BLOCK == COMMENT_BLOCK
            && let Some(mask) = channel_mask(window.at(position + 4, size as usize)?)
        {
            collector.set_channel_mask(mask);
        }
        position += 4 + size;
        if block_type & IS_LAST_BLOCK != 0 {
            break;
        }
    }
    // After a damaged size, the reader searches for the first frame itself.
    let is_frame = matches!(window.at(position, 2)?, [0xFF, 0xF8 | 0xF9]);
    Ok(if is_frame { position } else { STREAM_INFO_END })
}

fn channel_mask(comments: &[u8]) -> Option<u32> {
    let start = memmem::find(&comments.to_ascii_uppercase(), CHANNEL_MASK_TAG.as_bytes())?;
    let length = usize::from(*comments.get(start.checked_sub(4)?)?);
    let value = field(comments, start, length).get(CHANNEL_MASK_TAG.len() + "0x".len()..)?;
    u32::from_str_radix(str::from_utf8(value).ok()?, 16).ok()
}
