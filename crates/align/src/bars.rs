//! The bars and beats of a score, at the times at which they are played.

use unbraid_numeric::upper_median;
use unbraid_score::{Notation, WrittenBar};

use crate::alignment::Alignment;
use crate::unrolled::Placed;
use crate::warp::Warp;

/// Times closer than this, in seconds, are the same.
const ROUNDING: f64 = 1e-6;

/// One pass through a bar. Times are seconds of the recording.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct PlayedBar {
    /// When it begins.
    pub start: f64,
    /// When the next begins.
    pub end: f64,
    /// Its index among the written bars, from 0.
    pub measure: usize,
    /// Its printed number.
    pub number: u32,
    /// Its written length in quarter notes.
    pub quarters: f64,
    /// The beats that its time signature has.
    pub beats_per_bar: u32,
    /// Those of its beats that lie within the recording.
    pub beats: Vec<PlayedBeat>,
}

/// One beat of a [`PlayedBar`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct PlayedBeat {
    /// Seconds of the recording.
    pub time: f64,
    /// Its place in a whole bar, from 1.
    pub number: u32,
    /// Quarter notes from the start of its bar.
    pub offset: f64,
}

/// For each chord, its time along the route from the first note on, and its time in the recording.
pub(crate) fn anchors(played: &[Placed]) -> Vec<(f64, f64)> {
    let first = played.first().map_or(0.0, |placed| placed.written.start);
    let anchor = |chord: &[Placed]| {
        let on_time = chord.iter().filter(|placed| !placed.note.is_grace);
        let time = upper_median(on_time.map(|placed| placed.note.start))?;
        Some((chord[0].written.start - first, time))
    };
    let chords = played.chunk_by(|a, b| b.written.start - a.written.start < ROUNDING);
    chords.filter_map(anchor).collect()
}

impl Alignment {
    /// The bars of `notation`, whose score was aligned to a recording of `seconds`, in the order
    /// played. There are none for a note list, or for MIDI that was played without a metronome.
    pub fn bars(&self, notation: &Notation, seconds: f64) -> Vec<PlayedBar> {
        let (Some(written), Some(first), Some(last)) =
            (&notation.bars, self.anchors.first(), self.anchors.last())
        else {
            return Vec::new();
        };
        let time_scale = Some((last.1 - first.1) / (last.0 - first.0));
        let time_scale = time_scale.filter(|scale| scale.is_finite() && *scale > 0.0);
        let warp = Warp::new(self.anchors.clone(), time_scale.unwrap_or(1.0));
        let warp = warp.with_measured_time_scale();
        let time_in = |bar: &WrittenBar, offset: f64| written.seconds(bar.start + offset);
        let mut bars = Vec::new();
        let mut passed = 0.0;
        for (index, span) in self.route.iter().enumerate() {
            // The route runs from the first note to the last, and their bars count whole.
            let from = if index == 0 { f64::NEG_INFINITY } else { span.start };
            let to = if index + 1 == self.route.len() { f64::INFINITY } else { span.end };
            let played = |time: f64| warp.at(passed + time.clamp(from, to) - span.start);
            let skipped = written
                .bars
                .partition_point(|bar| time_in(bar, bar.length) <= span.start + ROUNDING);
            let later = written.bars.iter().enumerate().skip(skipped);
            for (measure, bar) in
                later.take_while(|(_, bar)| time_in(bar, 0.0) < span.end - ROUNDING)
            {
                let beats = bar
                    .beats()
                    .filter(|beat| (from - ROUNDING..to - ROUNDING).contains(&time_in(bar, beat.1)))
                    .map(|(number, offset)| PlayedBeat {
                        time: played(time_in(bar, offset)),
                        number,
                        offset,
                    })
                    .filter(|beat| (0.0..seconds).contains(&beat.time));
                bars.push(PlayedBar {
                    start: played(time_in(bar, 0.0)).clamp(0.0, seconds),
                    end: played(time_in(bar, bar.length)).clamp(0.0, seconds),
                    measure,
                    number: bar.number,
                    quarters: bar.length,
                    beats_per_bar: bar.beats_per_bar(),
                    beats: beats.collect(),
                });
            }
            passed += span.end - span.start;
        }
        bars.retain(|bar| bar.end > bar.start);
        bars
    }
}
