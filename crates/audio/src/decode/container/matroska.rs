//! Matroska and WebM. symphonia misses that a track is a default one unless marked otherwise,
//! rounds the encoder's delay to a millisecond and drops its padding. So those fields are read here.

use std::io;

use memchr::memmem;
use symphonia::core::codecs::audio::well_known::CODEC_ID_OPUS;

use super::kind::Kind;
use super::stream::{self, Packets, Sound, Stream};
use crate::decode::collector::Extent;
use crate::decode::failure::Failure;
use crate::decode::fields::{big_endian, offset};
use crate::decode::source::Source;

// Identifiers, without the leading bits that tell their length.
const SEGMENT: u64 = 0x0853_8067;
const TRACKS: u64 = 0x0654_AE6B;
const CHAPTERS: u64 = 0x0043_A770;
const TRACK_ENTRY: u64 = 0x2E;
const TRACK_NUMBER: u64 = 0x57;
const TRACK_TYPE: u64 = 0x03;
const FLAG_DEFAULT: u64 = 0x08;
const CODEC_DELAY: u64 = 0x16AA;
const CONTENT_ENCODINGS: u64 = 0x2D80;
const DISCARD_PADDING: u64 = 0x35A2;
/// A block's padding, duration, reference and additions, and void.
const BESIDE_BLOCK: [u64; 5] = [DISCARD_PADDING, 0x1B, 0x7B, 0x35A1, 0x6C];
/// The chapters, cues, tags, attachments and seek head.
const CLOSING: [u64; 5] = [CHAPTERS, 0x0C53_BB6B, 0x0254_C367, 0x0941_A469, 0x014D_9B74];

const VOID: u8 = 0xEC;
const AUDIO_TRACK: u64 = 2;
const NANOSECOND: f64 = 1e-9;
/// How far from the file's ends the list of tracks and the last block are looked for.
const WITHIN_BYTES: u64 = 4 << 20;
/// A silent packet is so short that the cues may hold its bytes by chance.
const MAX_MATCHES: usize = 8;

pub(super) fn open(source: &Source) -> Result<Stream, Failure> {
    let head = source.peek(0, WITHIN_BYTES)?;
    let segment = children(&head, SEGMENT).next().unwrap_or_default();
    let entries = children(segment, TRACKS).flat_map(|list| children(list, TRACK_ENTRY));
    let audio: Vec<_> = entries.filter(|it| integer(it, TRACK_TYPE) == Some(AUDIO_TRACK)).collect();
    let is_default: Vec<_> = audio.iter().map(|it| integer(it, FLAG_DEFAULT) != Some(0)).collect();
    let (chosen, warning) = stream::choose_track(&is_default);
    let entry = audio.get(chosen).ok_or_else(stream::no_track)?;
    if children(entry, CONTENT_ENCODINGS).next().is_some() {
        return Err(Failure::unsupported("its track is compressed or encrypted by Matroska"));
    }
    // symphonia refuses the chapters that ffmpeg writes, so one void element is made to fill them.
    let mut file = source.clone();
    if let Some(chapters) = children(segment, CHAPTERS).find(|chapters| chapters.len() > 9) {
        let size = (chapters.len() as u64 - 9) | 1 << 56;
        file.patch(offset(&head, chapters), &[&[VOID], &size.to_be_bytes()[..]].concat());
    }
    let packets = Packets::open(Kind::Matroska, &file, integer(entry, TRACK_NUMBER))?;
    let parameters = packets.parameters();
    // Opus has its own header for this, and ffmpeg 5 gets this one wrong for low input rates.
    let delay = integer(entry, CODEC_DELAY).filter(|_| parameters.codec != CODEC_ID_OPUS);
    let extent = Extent { delay: delay.unwrap_or(0) as f64 * NANOSECOND, ..Extent::default() };
    // The duration is that of the longest track.
    let ticks = packets.reader.media_info().duration.filter(|_| packets.reader.tracks().len() == 1);
    let rough_length = ticks.map(|ticks| packets.seconds(ticks.get() as f64));
    let stream = Stream::new(parameters, Sound::Packets(packets), extent);
    Ok(Stream { lacks_delay: extent.delay == 0.0, rough_length, warning, ..stream })
}

/// The seconds to drop from `last`, the last packet of a track, by the fields that follow it.
pub(super) fn padding(file: &Source, last: &[u8]) -> io::Result<f64> {
    let tail = file.peek(file.len().saturating_sub(WITHIN_BYTES), WITHIN_BYTES)?;
    let after = memmem::rfind(&tail, last).map_or(&[][..], |at| &tail[at + last.len()..]);
    // A negative padding would lie at the start, and no encoder writes one.
    let padding = children(after, DISCARD_PADDING).find(|bytes| bytes.first() < Some(&0x80));
    Ok(padding.map_or(0.0, |bytes| big_endian(bytes) as f64 * NANOSECOND))
}

/// Whether `packet` is the last of `file`. At damage symphonia may skip to the end without a sign,
/// and it ends an intact file from a pipe with an error.
pub(super) fn ends_with(file: &Source, packet: &[u8]) -> io::Result<bool> {
    let tail = file.peek(file.len().saturating_sub(WITHIN_BYTES), WITHIN_BYTES)?;
    Ok(memmem::rfind_iter(&tail, packet).take(MAX_MATCHES).any(|at| {
        let after = &tail[at + packet.len()..];
        let mut ids = elements(after).map(|(id, _)| id);
        let is_whole = after.is_empty() || elements(after).next().is_some();
        is_whole && ids.find(|id| !BESIDE_BLOCK.contains(id)).is_none_or(|id| CLOSING.contains(&id))
    }))
}

/// The identifier and the body of each element in `body` (RFC 8794), as far as it holds them.
fn elements(mut body: &[u8]) -> impl Iterator<Item = (u64, &[u8])> {
    std::iter::from_fn(move || {
        let (id, size) = (take_number(&mut body)?, take_number(&mut body)?);
        Some((id, body.split_off(..size.min(body.len() as u64) as usize)?))
    })
}

fn children(body: &[u8], wanted: u64) -> impl Iterator<Item = &[u8]> {
    elements(body).filter_map(move |(id, child)| (id == wanted).then_some(child))
}

/// A number whose leading zeros tell its length. A size that is left open has all its bits set.
fn take_number(bytes: &mut &[u8]) -> Option<u64> {
    let length = bytes.first().filter(|&&first| first != 0)?.leading_zeros() as usize + 1;
    let number = big_endian(bytes.split_off(..length)?) ^ 1 << (7 * length);
    Some(if number.count_ones() as usize == 7 * length { u64::MAX } else { number })
}

fn integer(body: &[u8], id: u64) -> Option<u64> {
    children(body, id).next().map(big_endian)
}
