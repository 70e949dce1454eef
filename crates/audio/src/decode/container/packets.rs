//! Decodes the packets that symphonia's readers give, and keeps them in time across damage.

use std::io::ErrorKind;

use symphonia::core::codecs::audio::well_known::{CODEC_ID_FLAC, CODEC_ID_OPUS};
use symphonia::core::errors::Error as Symphonia;
use symphonia::core::packet::Packet;
use unbraid_dsp::Audio;

use super::stream::Packets;
use crate::decode::codec::decoder::Decoder;
use crate::decode::collector::Collector;
use crate::decode::failure::Failure;

/// Packets that are decoded at a time: enough to keep the cores busy with a lossless codec.
const BATCH: usize = 64;
/// Errors in a row after which a reader is taken to have reached the end.
const MAX_ERRORS: usize = 1000;
/// Frames. FLAC that starts later than this was cut out of a longer stream, and has lost nothing.
const MAX_LOST_FLAC_START: i64 = 1 << 14;
/// Seconds. Sound that starts later than this after damage is a broadcast that was joined part-way.
pub(super) const MAX_LOST_START: f64 = 10.0;
/// Seconds. A larger step backwards is a clock that restarted, and not sound that is in excess.
const MAX_EXCESS: f64 = 1.0;

struct Timed {
    packet: Packet,
    /// In seconds.
    time: f64,
    follows_damage: bool,
}

/// Returns whether the packets ended in an error. `file_bytes` bounds the work that an index can
/// ask for by listing the same bytes over and over.
pub(super) fn decode(
    packets: Packets,
    file_bytes: u64,
    decoder: &mut Decoder,
    collector: &mut Collector,
) -> Result<bool, Failure> {
    let Packets { open, pieces, track, tick, is_exact, padding } = packets;
    let mut timeline = Timeline::new(decoder, tick);
    let mut batch = Vec::new();
    let mut bytes_left = 2 * file_bytes;
    let mut is_damaged = false;
    let mut due = None;
    for piece in pieces {
        let reader = open(piece.bytes);
        is_damaged |= piece.follows_damage || reader.is_err();
        let Ok(mut reader) = reader else { continue };
        let offset = piece.offset.or(due).unwrap_or(0);
        let mut errors = 0;
        while errors < MAX_ERRORS && bytes_left > 0 {
            let packet = match reader.next_packet() {
                Ok(Some(packet)) if packet.track_id != track => continue,
                Ok(Some(packet)) => packet,
                Ok(None) => break,
                Err(Symphonia::IoError(error)) if error.kind() != ErrorKind::UnexpectedEof => {
                    return Err(error.into());
                }
                Err(error) => {
                    // The inexact containers need not state their size, so this is how they end.
                    is_damaged |= is_exact || !matches!(error, Symphonia::IoError(_));
                    errors += 1;
                    continue;
                }
            };
            is_damaged |= errors > 0;
            errors = 0;
            bytes_left = bytes_left.saturating_sub(packet.data.len().max(1) as u64);
            let start = packet.pts.get().saturating_add(offset);
            let start = start.saturating_add_unsigned(packet.trim_start.get());
            is_damaged |= match due {
                Some(due) => is_exact && start.abs_diff(due) > packet.dur.get() / 2,
                None => {
                    decoder.codec() == CODEC_ID_FLAC
                        && is_exact
                        && (1..=MAX_LOST_FLAC_START).contains(&start)
                }
            };
            due = Some(start.saturating_add_unsigned(packet.dur.get()));
            if batch.len() == BATCH {
                decode_batch(&std::mem::take(&mut batch), 0.0, decoder, &mut timeline, collector)?;
            }
            let follows_damage = std::mem::take(&mut is_damaged);
            batch.push(Timed { packet, time: start as f64 * tick, follows_damage });
        }
    }
    decode_batch(&batch, padding, decoder, &mut timeline, collector)?;
    Ok(is_damaged || bytes_left == 0)
}

/// The last packet loses `padding` seconds.
fn decode_batch(
    batch: &[Timed],
    padding: f64,
    decoder: &mut Decoder,
    timeline: &mut Timeline,
    collector: &mut Collector,
) -> Result<(), Failure> {
    let mut blocks = Vec::new();
    for run in batch.chunk_by(|_, next| !next.follows_damage) {
        if run[0].follows_damage {
            decoder.reset();
        }
        blocks.extend(
            decoder.decode_all(&run.iter().map(|timed| &timed.packet).collect::<Vec<_>>())?,
        );
    }
    if let Some(Some(last)) = blocks.last_mut().filter(|_| padding > 0.0) {
        let padding = (padding * timeline.rate).round() as usize;
        *last = last.excerpt(0..last.frames().saturating_sub(padding));
    }
    batch.iter().zip(blocks).try_for_each(|(timed, block)| timeline.place(timed, block, collector))
}

/// Blocks simply follow one another. Timestamps only serve to measure what damage has cost.
#[derive(Default)]
struct Timeline {
    rate: f64,
    /// Frames by which the difference of two timestamps may be off.
    rounding: f64,
    is_opus: bool,
    /// The time of the last block, and its position in frames.
    anchor: Option<(f64, f64)>,
    /// Whether there was damage since then.
    is_lost: bool,
    /// The frames in the last two blocks.
    lengths: [usize; 2],
    /// The greatest common divisor of the blocks' lengths, of which a loss is a multiple.
    grid: usize,
    /// Frames that damage has added, and which the next blocks give up.
    excess: usize,
}

impl Timeline {
    fn new(decoder: &Decoder, tick: f64) -> Self {
        let rate = decoder.rate();
        let is_opus = decoder.codec() == CODEC_ID_OPUS;
        Self { rate, rounding: 1.2 * tick * rate, is_opus, ..Self::default() }
    }

    fn place(
        &mut self,
        &Timed { time, follows_damage, .. }: &Timed,
        block: Option<Audio>,
        collector: &mut Collector,
    ) -> Result<(), Failure> {
        let has_lost_start = follows_damage && time <= MAX_LOST_START;
        let start = if has_lost_start { 0.0 } else { time };
        let (last_time, last_position) = *self.anchor.get_or_insert((start, 0.0));
        if follows_damage || block.is_none() {
            collector.mark_damage(0);
            self.is_lost = true;
        }
        let Some(mut block) = block.filter(|block| block.frames() > 0) else { return Ok(()) };
        // Packets that Matroska laces into one block may share its timestamp.
        if time != last_time {
            let step = (time - last_time) * self.rate;
            if std::mem::take(&mut self.is_lost) || self.misstated_its_length(step) {
                self.correct(last_position + step - self.position(collector), &block, collector);
            }
            self.anchor = Some((time, self.position(collector)));
        }
        self.lengths = [self.lengths[1], block.frames()];
        self.grid = greatest_common_divisor(self.grid, block.frames());
        if self.excess > 0 {
            let dropped = self.excess.min(block.frames());
            self.excess -= dropped;
            block = block.excerpt(dropped..usize::MAX);
        }
        collector.push(block)
    }

    fn position(&self, collector: &Collector) -> f64 {
        collector.position() as f64 - self.excess as f64
    }

    /// An Opus packet states its own length, so damage there shows only against the timestamps,
    /// which give the last one `step` frames.
    fn misstated_its_length(&self, step: f64) -> bool {
        let [usual, last] = self.lengths;
        self.is_opus && usual > 0 && usual != last && (step - usual as f64).abs() < self.rounding
    }

    /// Makes up for `lost` frames before `block`, or for frames in excess if that is negative.
    fn correct(&mut self, lost: f64, block: &Audio, collector: &mut Collector) {
        let grid = greatest_common_divisor(self.grid, block.frames()) as f64;
        let on_grid = (lost / grid).round() * grid;
        let lost = if (lost - on_grid).abs() < self.rounding { on_grid } else { lost.round() };
        collector.mark_damage(lost as usize);
        if -lost < MAX_EXCESS * self.rate {
            self.excess += -lost as usize;
        }
    }
}

fn greatest_common_divisor(a: usize, b: usize) -> usize {
    if b == 0 { a } else { greatest_common_divisor(b, a % b) }
}
