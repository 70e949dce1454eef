//! The fine level: a frame for every chord.
//!
//! A Viterbi search over chords, not frames, so that the time from one chord to the next can be
//! compared with the local tempo. It adds up how well each chord's onset matches, how well its sound
//! matches until the next, and a cost for every interval that is longer or shorter than expected.
//!
//! The constants were chosen on the eight piano performances of `docs/evaluation.md`.

use std::ops::Range;

use unbraid_numeric::{arg_max, dot, parallel_map};
use unbraid_score::Note;

use crate::chords::Chord;
use crate::features::{FRAME, Features};
use crate::templates::PitchTemplates;
use crate::vector::{arg_max_of, max_sum};
use crate::warp::Warp;

/// The weight of a second of matching sound, where a perfectly matching onset has 1.
const SOUND_WEIGHT: f32 = 6.0;
/// The similarities that a wrong chord reaches; they are subtracted.
const ONSET_BY_CHANCE: f32 = 0.28;
const SOUND_BY_CHANCE: f32 = 0.4;
/// An interval `r` times the expected one costs `TEMPO_WEIGHT · ln(1 + (ln r / TEMPO_SPREAD)²)`.
const TEMPO_WEIGHT: f32 = 0.22;
const TEMPO_SPREAD: f32 = 0.45;
/// Added to both intervals, because short ones vary by more than their share.
const JITTER_SECONDS: f32 = 0.02;
/// What it costs two chords to claim the same onset, which spreads over about this many frames.
const SHARED_ONSET_COST: f32 = 0.5;
const ONSET_FRAMES: f32 = 2.5;
/// All pauses longer than this cost the same.
const PAUSE_SECONDS: f64 = 4.0;
/// Chords this near to such a pause may lie on either side of it.
const NEAR_SECONDS: f64 = 2.5;
/// What it costs to begin after the first chord or to end before the last.
const EXCERPT_COST: f32 = 1.0;
/// How far from the ends of the warp that may happen.
const END_SECONDS: f64 = 4.0;
/// Chords whose evidence is gathered at a time, in parallel.
const BATCH: usize = 256;

/// One search for the chords' frames.
pub(crate) struct ChordSearch<'a> {
    pub(crate) features: &'a Features,
    pub(crate) notes: &'a [Note],
    pub(crate) chords: &'a [Chord],
    pub(crate) onset_templates: &'a PitchTemplates,
    pub(crate) sound_templates: &'a PitchTemplates,
    /// Where the chords are expected.
    pub(crate) warp: &'a Warp,
    /// How far from there they may be, in seconds.
    pub(crate) radius: f64,
    /// Whether the first chord opens the piece, and whether the last one closes it.
    pub(crate) is_whole: (bool, bool),
}

/// The chords that were played.
pub(crate) struct Played {
    /// The index of the first.
    pub(crate) first: usize,
    pub(crate) frames: Vec<usize>,
}

/// The similarity of a chord to each frame from the first of its window on.
struct Evidence {
    onset: Vec<f32>,
    /// The running sum of its sound's similarity, up to the end of the next chord's window.
    sound: Vec<f32>,
    /// Minus the cost of the next chord's coming `n` frames later, from the longest `n` down to 0.
    interval: Vec<f32>,
}

/// The best totals with a chord in each frame of its window.
struct Totals {
    /// Less the running sum of the chord's sound, ready for the next chord to add it back.
    values: Vec<f32>,
    /// The total with which the path could have begun on this chord.
    opening: Vec<bool>,
}

impl ChordSearch<'_> {
    pub(crate) fn run(&self) -> Played {
        let windows = self.windows();
        let (first_time, last_time) = self.warp.span();
        let slack = END_SECONDS / self.warp.time_scale();
        let mut rows: Vec<Totals> = Vec::with_capacity(self.chords.len());
        let mut previous: Option<Evidence> = None;
        // Each row is stored less its largest entry, which is carried here.
        let mut carried = 0.0f64;
        let mut best_end = (f64::NEG_INFINITY, 0, 0);
        let indices: Vec<usize> = (0..self.chords.len()).collect();
        for batch in indices.chunks(BATCH) {
            let gathered = parallel_map(batch.iter(), |&index| self.evidence(index, &windows));
            for (&index, evidence) in batch.iter().zip(gathered) {
                let chord = &self.chords[index];
                let window = &windows[index];
                let mut values = match (&previous, rows.last()) {
                    (Some(before), Some(row)) => arrivals(before, row, &windows[index - 1], window),
                    _ => vec![f32::NEG_INFINITY; window.len()],
                };
                let mut opening = vec![false; window.len()];
                if index == 0 || chord.start < first_time + slack {
                    let cost = if index == 0 && self.is_whole.0 { 0.0 } else { EXCERPT_COST };
                    let fresh = -cost - carried as f32;
                    for (value, opens) in values.iter_mut().zip(&mut opening) {
                        (*value, *opens) = (value.max(fresh), fresh > *value);
                    }
                }
                for ((value, onset), sound) in
                    values.iter_mut().zip(&evidence.onset).zip(&evidence.sound)
                {
                    *value += onset - sound;
                }
                let is_last = index + 1 == self.chords.len();
                if is_last || chord.start > last_time - slack {
                    let cost = if is_last && self.is_whole.1 { 0.0 } else { EXCERPT_COST };
                    let (offset, value) = ending(&values, &evidence.sound);
                    let total = carried + f64::from(value - cost);
                    if total > best_end.0 {
                        best_end = (total, index, window.start + offset);
                    }
                }
                let largest = arg_max_of(&values).1;
                values.iter_mut().for_each(|value| *value -= largest);
                carried += f64::from(largest);
                rows.push(Totals { values, opening });
                previous = Some(evidence);
            }
        }
        self.trace_back(&rows, &windows, best_end.1, best_end.2)
    }

    /// The frames in which each chord may begin. Neither end ever falls from one to the next.
    fn windows(&self) -> Vec<Range<usize>> {
        let edge = |chord: &Chord, side: f64| {
            let at =
                |seconds: f64| self.warp.at(chord.start + side * seconds / self.warp.time_scale());
            // The warp may have put a chord on the wrong side of a pause.
            let is_near_pause = (at(NEAR_SECONDS) - at(0.0)).abs() > NEAR_SECONDS + PAUSE_SECONDS;
            let along = if is_near_pause { NEAR_SECONDS } else { self.radius / 2.0 };
            self.features.frame_at(at(along) + side * self.radius / 2.0)
        };
        let mut windows: Vec<_> =
            self.chords.iter().map(|c| edge(c, -1.0)..edge(c, 1.0) + 1).collect();
        for index in 1..windows.len() {
            windows[index].end = windows[index].end.max(windows[index - 1].end);
        }
        for index in (1..windows.len()).rev() {
            windows[index - 1].start = windows[index - 1].start.min(windows[index].start);
        }
        windows
    }

    fn evidence(&self, index: usize, windows: &[Range<usize>]) -> Evidence {
        let chord = &self.chords[index];
        let window = &windows[index];
        let template = chord.onset_template(self.notes, self.onset_templates);
        let matches = |frame| dot(&template, self.features.onsets(frame)) - ONSET_BY_CHANCE;
        let onset = window.clone().map(matches).collect();
        let template = chord.sound_template(self.sound_templates);
        let end = windows.get(index + 1).unwrap_or(window).end;
        let mut sum = 0.0;
        let running = |frame| {
            let before = sum;
            let by_chance = SOUND_BY_CHANCE * self.features.peak_length(frame);
            let similarity = dot(&template, self.features.peaks(frame)) - by_chance;
            sum += SOUND_WEIGHT * FRAME as f32 * similarity;
            before
        };
        let sound: Vec<f32> = (window.start..end).map(running).collect();
        let longest = longest_interval(chord).min(sound.len());
        Evidence { onset, sound, interval: (0..=longest).rev().map(|n| -cost(chord, n)).collect() }
    }

    fn trace_back(
        &self,
        rows: &[Totals],
        windows: &[Range<usize>],
        last: usize,
        end: usize,
    ) -> Played {
        let mut frames = vec![end];
        let mut index = last;
        let mut frame = end;
        while index > 0 && !rows[index].opening[frame - windows[index].start] {
            index -= 1;
            let chord = &self.chords[index];
            let earlier = (windows[index].start..=frame).zip(&rows[index].values);
            let total = |(from, value): (usize, &f32)| {
                value - cost(chord, (frame - from).min(longest_interval(chord)))
            };
            frame = windows[index].start + arg_max(earlier.map(total)).0;
            frames.push(frame);
        }
        frames.reverse();
        Played { first: index, frames }
    }
}

/// The best total with which each frame of `window` is reached from the chord before.
fn arrivals(
    before: &Evidence,
    row: &Totals,
    from: &Range<usize>,
    window: &Range<usize>,
) -> Vec<f32> {
    let longest = before.interval.len() - 1;
    let mut paused = f32::NEG_INFINITY;
    let mut paused_until = 0;
    let arrive = |frame: usize| {
        let offset = frame - from.start;
        let earliest = offset.saturating_sub(longest).min(row.values.len());
        paused = row.values[paused_until..earliest].iter().copied().fold(paused, f32::max);
        paused_until = earliest;
        let interval = &before.interval[longest.saturating_sub(offset)..];
        let best = max_sum(&row.values[earliest..], interval).max(paused + before.interval[0]);
        best + before.sound[offset]
    };
    window.clone().map(arrive).collect()
}

/// The best frame of its window for the last chord played, and the total. The chord is credited
/// with its sound for as long as that matches.
fn ending(values: &[f32], sound: &[f32]) -> (usize, f32) {
    let mut best_later = sound.to_vec();
    for offset in (1..best_later.len()).rev() {
        best_later[offset - 1] = best_later[offset - 1].max(best_later[offset]);
    }
    arg_max(values.iter().zip(best_later).map(|(value, best_later)| value + best_later))
}

fn longest_interval(chord: &Chord) -> usize {
    ((2.0 * chord.seconds.min(30.0) + PAUSE_SECONDS) / FRAME) as usize
}

/// What it costs the next chord to come `frames` after `chord`.
fn cost(chord: &Chord, frames: usize) -> f32 {
    let seconds = frames as f32 * FRAME as f32;
    let expected = chord.seconds as f32;
    let deviation = ((seconds + JITTER_SECONDS) / (expected + JITTER_SECONDS)).ln() / TEMPO_SPREAD;
    let overlap = (1.0 - frames as f32 / ONSET_FRAMES).max(0.0);
    TEMPO_WEIGHT * (1.0 + deviation * deviation).ln() + SHARED_ONSET_COST * overlap
}
