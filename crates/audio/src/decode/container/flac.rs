//! FLAC. symphonia knows a frame's end by the next one's start, so it loses the last frame before a
//! tag or a joined file, and it fails on a damaged picture. It is given only the stream info and
//! the frames.

use std::io;

use memchr::memmem;
use symphonia::default::formats::FlacReader;

use super::stream::{self, Open, Packets, Piece, Sound, Stream};
use super::tags;
use crate::decode::collector::Extent;
use crate::decode::failure::Failure;
use crate::decode::fields::{big_endian, field};
use crate::decode::source::{Source, Window};
use crate::shape::CHANNEL_MASK_TAG;

const OPEN: Open = |bytes| Ok(Box::new(FlacReader::try_new(bytes.stream(), Default::default())?));
const STREAM_INFO_END: u64 = 42;
const IS_LAST_BLOCK: u8 = 0x80;
const COMMENT_BLOCK: u8 = 4;

pub(super) fn open(source: &Source) -> Result<Stream, Failure> {
    let mut window = Window::new(source);
    let end = next_stream(&mut window)?;
    let (start, channel_mask) = skip_metadata(&mut window)?;
    let frames = source.slice(start..tags::before_closing(&source.slice(0..end))?);
    let file = source.slice(0..STREAM_INFO_END).with(4, [IS_LAST_BLOCK]).then(&frames);
    let track = stream::first_track(OPEN, file.clone())?;
    let packets = Packets::new(OPEN, &track, [Piece::new(file, false)]);
    let length = track.num_frames.map(|frames| frames as f64 * packets.tick);
    Ok(Stream {
        extent: Extent { length, ..Extent::default() },
        channel_mask,
        ..Stream::new(stream::parameters(&track, b"FLAC")?, Sound::Packets(packets), end)
    })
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

/// The position of the first frame, and the channel mask if a comment gives one.
fn skip_metadata(window: &mut Window) -> io::Result<(u64, Option<u32>)> {
    let mut position = 4;
    let mut mask = None;
    while let &[block_type, ref size @ ..] = window.at(position, 4)? {
        let size = big_endian(size);
        if block_type & !IS_LAST_BLOCK == COMMENT_BLOCK {
            mask = channel_mask(window.at(position + 4, size as usize)?);
        }
        position += 4 + size;
        if block_type & IS_LAST_BLOCK != 0 {
            break;
        }
    }
    // After a damaged size, the reader searches for the first frame itself.
    let is_frame = matches!(window.at(position, 2)?, [0xFF, 0xF8 | 0xF9]);
    Ok((if is_frame { position } else { STREAM_INFO_END }, mask))
}

fn channel_mask(comments: &[u8]) -> Option<u32> {
    let start = memmem::find(&comments.to_ascii_uppercase(), CHANNEL_MASK_TAG.as_bytes())?;
    let length = usize::from(*comments.get(start.checked_sub(4)?)?);
    let value = field(comments, start, length).get(CHANNEL_MASK_TAG.len() + "0x".len()..)?;
    u32::from_str_radix(str::from_utf8(value).ok()?, 16).ok()
}
