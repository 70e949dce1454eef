//! Decodes the packets that symphonia's readers give, and notices any that are missing.

use std::io::ErrorKind;
use std::ops::Range;

use symphonia::core::errors::Error as Symphonia;
use symphonia::core::io::ReadBytes;
use symphonia::core::packet::Packet;

use super::kind::Kind;
use super::stream::Packets;
use super::{matroska, mp4};
use crate::decode::codec::decoder::Decoder;
use crate::decode::collector::Collector;
use crate::decode::failure::Failure;
use crate::decode::fields::{big_endian, field};
use crate::decode::source::Source;

/// Packets that are decoded at a time: enough to keep the cores busy with a lossless codec.
const BATCH: usize = 64;
/// MP4 has a packet for each uncompressed frame. They are gathered up to this many bytes.
const GATHERED_BYTES: usize = 1 << 14;
/// Seconds at which a lone track starts if it has lost its first frames or its first cluster. One
/// that starts later was cut out of a longer stream.
const LOST_FLAC_START: Range<f64> = 1e-9..0.4;
const LOST_MATROSKA_START: Range<f64> = 0.1..33.0;
/// Browsers and muxers write timestamps with jitter. A step that is off by this share of a packet
/// and by this many seconds is more than that.
const LOST_SHARE: f64 = 0.9;
const LOST_SECONDS: f64 = 0.018;

/// Decodes the track of `file`, and returns the position at which its reader stopped.
pub(super) fn decode(
    mut packets: Packets,
    kind: Kind,
    file: &Source,
    decoder: &mut Decoder,
    collector: &mut Collector,
) -> Result<u64, Failure> {
    let frames_per_tick = packets.seconds(1.0) * decoder.rate();
    let lost_start = match kind {
        Kind::Flac => LOST_FLAC_START,
        Kind::Matroska if packets.reader.tracks().len() == 1 => LOST_MATROSKA_START,
        _ => 0.0..0.0,
    };
    let mut timeline =
        Timeline { kind, frames_per_tick, lost_start, anchor: None, packet_frames: 0 };
    let frame_bytes = decoder.frame_bytes().filter(|_| kind == Kind::Mp4);
    let (mut batch, mut gathered, mut other) = (Vec::new(), Vec::new(), None);
    // An index can list the same bytes over and over.
    let mut bytes_left = 2 * file.len();
    let has_run_out = loop {
        let packet = match packets.reader.next_packet() {
            Ok(Some(packet)) => packet,
            Ok(None) => break false,
            Err(Symphonia::IoError(error)) if error.kind() == ErrorKind::UnexpectedEof => {
                break true;
            }
            Err(Symphonia::IoError(error)) => return Err(error.into()),
            Err(_) => return Err(Failure::Damaged),
        };
        let bytes = packet.data.len().max(1) as u64;
        bytes_left = bytes_left.checked_sub(bytes).ok_or(Failure::Damaged)?;
        if packet.track_id != packets.track.id {
            other = Some(packet);
        } else if let Some(frame_bytes) = frame_bytes {
            if !bytes.is_multiple_of(frame_bytes) {
                return Err(Failure::unsupported("its samples are padded or oddly indexed"));
            }
            gathered.extend_from_slice(&packet.data);
            if gathered.len() >= GATHERED_BYTES {
                decoder.decode_into(&std::mem::take(&mut gathered), collector)?;
            }
        } else {
            if batch.len() == BATCH {
                timeline.decode(&std::mem::take(&mut batch), 0.0, decoder, collector)?;
            }
            batch.push(packet);
            other = None;
        }
    };
    if !gathered.is_empty() {
        decoder.decode_into(&gathered, collector)?;
    }
    let last = batch.last().filter(|_| kind == Kind::Matroska);
    let padding = last.map_or(Ok(0.0), |last| matroska::padding(file, &last.data))?;
    timeline.decode(&batch, padding, decoder, collector)?;

    let end = packets.reader.into_inner().pos();
    let is_damaged = match kind {
        Kind::Matroska => match other.as_ref().or(last) {
            Some(last) => !matroska::ends_with(file, &last.data)?,
            None => true,
        },
        Kind::Mp4 => has_run_out || mp4::lacks_fragment(file),
        Kind::Caf => has_run_out,
        Kind::Ogg if has_run_out => {
            collector.mark_cut_short();
            false
        }
        // Its reader finds no length if a page near the end is damaged.
        Kind::Ogg => collector.missing_seconds().is_none_or(|missing| missing > LOST_SECONDS),
        _ => false,
    };
    let end = match kind {
        Kind::Wave | Kind::Aiff | Kind::Matroska => end,
        Kind::Ogg if !has_run_out => ogg_end(file)?,
        _ => file.len(),
    };
    if is_damaged { Err(Failure::Damaged) } else { Ok(end) }
}

/// The position after the last page. symphonia passes over whatever follows that.
fn ogg_end(file: &Source) -> std::io::Result<u64> {
    const WITHIN_BYTES: u64 = 1 << 17;
    let start = file.len().saturating_sub(WITHIN_BYTES);
    let tail = file.peek(start, WITHIN_BYTES)?;
    // The header ends in the number of the page's segments, and their sizes.
    let page = memchr::memmem::rfind(&tail, b"OggS\0").unwrap_or(0);
    let sizes = field(&tail, page + 27, big_endian(field(&tail, page + 26, 1)) as usize);
    Ok(start + page as u64 + 27 + sizes.iter().map(|&size| 1 + u64::from(size)).sum::<u64>())
}

/// Blocks simply follow one another. Timestamps only serve to find what damage has cost.
struct Timeline {
    kind: Kind,
    frames_per_tick: f64,
    lost_start: Range<f64>,
    /// The last timestamp, and the frames that came before it.
    anchor: Option<(i64, usize)>,
    /// Frames in the last packet that was decoded.
    packet_frames: usize,
}

impl Timeline {
    /// The last packet loses `padding` seconds.
    fn decode(
        &mut self,
        batch: &[Packet],
        padding: f64,
        decoder: &mut Decoder,
        collector: &mut Collector,
    ) -> Result<(), Failure> {
        let mut blocks = decoder.decode_all(batch)?;
        if let Some(Some(last)) = blocks.last_mut().filter(|_| padding > 0.0) {
            let padding = (padding * decoder.rate()).round() as usize;
            *last = last.excerpt(0..last.frames().saturating_sub(padding));
        }
        for (packet, block) in batch.iter().zip(blocks) {
            self.fill_gap(packet, decoder.rate(), collector)?;
            if let Some(block) = block {
                self.packet_frames = block.frames();
                collector.push(block)?;
            } else {
                let stated = (packet.dur.get() as f64 * self.frames_per_tick).round() as usize;
                collector.mark_damage(if self.packet_frames > 0 {
                    self.packet_frames
                } else {
                    stated
                });
            }
        }
        Ok(())
    }

    fn fill_gap(&mut self, next: &Packet, rate: f64, to: &mut Collector) -> Result<(), Failure> {
        let time = next.pts.get().saturating_add_unsigned(next.trim_start.get());
        let start = time as f64 * self.frames_per_tick;
        if self.anchor.is_none() && self.lost_start.contains(&(start / rate)) {
            to.mark_damage(start.round() as usize);
        }
        let (last_time, position) = *self.anchor.get_or_insert((time, to.position()));
        let step = time.saturating_sub(last_time) as f64 * self.frames_per_tick;
        let (lost, usual) =
            (step - (to.position() as f64 - position as f64), self.packet_frames as f64);
        let tolerance = match self.kind {
            // Packets that Matroska laces into one block may share its timestamp.
            _ if time == last_time => return Ok(()),
            Kind::Flac => 0.5,
            Kind::Ogg | Kind::Matroska if usual > 0.0 => {
                (LOST_SHARE * usual).max(LOST_SECONDS * rate)
            }
            // The others' timestamps are only counted up.
            _ => f64::MAX,
        };
        if lost.abs() > tolerance {
            // Ogg's reader puts the next page in the place of a lost one, so the gap shows late.
            if lost < 0.0 || self.kind == Kind::Ogg {
                return Err(Failure::Damaged);
            }
            let whole = (lost / usual).round() * usual;
            let is_whole = (lost - whole).abs() < self.frames_per_tick;
            to.mark_damage(if is_whole { whole } else { lost.round() } as usize);
        }
        self.anchor = Some((time, to.position()));
        Ok(())
    }
}
