//! Each drum's activation over a whole recording, and what is read from it.

use unbraid_dsp::{median_around, pick_peaks};
use unbraid_score::Note;

use super::HitSettings;
use unbraid_drums::drum_set::{Drum, HIHAT, KICK};

/// Seconds before and after a hit in which its activation is summed. Set by hand.
const HIT_REACH: f64 = 0.02;
/// The velocity of a drum's loud hits, which nine in ten do not exceed. Set by hand.
const LOUD_VELOCITY: f32 = 110.0;

#[derive(Clone, Debug)]
pub(super) struct Curves {
    /// Seconds, rising.
    pub(super) times: Vec<f64>,
    /// For each drum, its strength at each time.
    pub(super) rows: Vec<Vec<f32>>,
    hop: f64,
}

impl Curves {
    pub(super) fn new(drums: usize, hop: f64) -> Self {
        Self { times: Vec::new(), rows: vec![Vec::new(); drums], hop }
    }

    /// Adds `rows` of `frames` from the time `start`. They replace the second half of any overlap.
    pub(super) fn append(&mut self, start: f64, frames: usize, rows: impl Fn(usize) -> Vec<f32>) {
        let boundary = self.times.last().map_or(start, |end| start.midpoint(*end));
        let kept = self.times.partition_point(|&time| time < boundary - self.hop / 2.0);
        let skipped = frames.min(((boundary - start) / self.hop).ceil() as usize);
        self.times.truncate(kept);
        self.times.extend((skipped..frames).map(|frame| start + frame as f64 * self.hop));
        for (drum, row) in self.rows.iter_mut().enumerate() {
            row.truncate(kept);
            row.extend(rows(drum).into_iter().skip(skipped));
            row.resize(self.times.len(), 0.0);
        }
    }

    /// Foster and Webber, section 4.2: the peaks that exceed the moving median by an offset, which
    /// is a share of the row's maximum.
    pub(super) fn hits(&self, drums: &[Drum], settings: &HitSettings) -> Vec<Note> {
        let radius = (settings.median_window / self.hop / 2.0).round() as usize;
        let mut hits = Vec::new();
        for (part, (drum, row)) in drums.iter().zip(&self.rows).enumerate() {
            let share = match drum.class {
                Some(KICK) => settings.kick_offset,
                Some(HIHAT) => settings.hihat_offset,
                _ => settings.snare_offset,
            };
            let offset = share * row.iter().copied().fold(0.0, f32::max);
            let peaks = pick_peaks(row, 1).into_iter();
            let high =
                peaks.filter(|peak| peak.height > median_around(row, peak.frame, radius) + offset);
            hits.extend(high.map(|peak| drum.hit(part, self.times[peak.frame])));
        }
        hits
    }

    /// General MIDI's amplitude goes with the square of the velocity. Each drum has its own scale,
    /// since the instrument that plays the file has its own balance.
    pub(super) fn set_velocities(&self, hits: &mut [Note]) {
        let reach = HIT_REACH.max(self.hop);
        for (part, row) in self.rows.iter().enumerate() {
            let level = |hit: &Note| -> f32 {
                let index = |time: f64| self.times.partition_point(|&other| other < time);
                row[index(hit.start - reach)..index(hit.start + reach)].iter().sum()
            };
            let mut levels: Vec<f32> =
                hits.iter().filter(|hit| hit.part == part).map(level).collect();
            levels.sort_by(f32::total_cmp);
            let loud =
                levels.get(levels.len() * 9 / 10).map_or(1.0, |loud| loud.max(f32::MIN_POSITIVE));
            for hit in hits.iter_mut().filter(|hit| hit.part == part) {
                hit.velocity =
                    (LOUD_VELOCITY * (level(hit) / loud).sqrt()).round().clamp(1.0, 127.0) as u8;
            }
        }
    }
}
