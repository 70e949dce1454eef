//! Beat times near a given tempo, by dynamic programming over each beat's end and length.
//!
//! A beat scores for the accent at its start and for onsets on its subdivisions, and pays for
//! differing in length from the beat before.

use unbraid_numeric::arg_max;

use super::band::{Band, change};
use super::onsets::{Onset, SOURCES};
use super::tempogram::Passage;

/// Seconds per frame.
const FRAME: f64 = 0.01;
/// The standard deviation of an onset's time, in frames.
const SPREAD: f32 = 2.0;
/// How strongly each source marks a beat, and the eighth note after it, straight or swung.
const ON_BEAT: [f32; SOURCES] = [0.8, 0.85, 0.75, 0.5, 0.1, 0.5, 1.0];
const OFF_BEAT: [f32; SOURCES] = [-0.4, 0.15, 0.35, 0.0, 0.0, -0.2, 0.35];
/// How strongly a change of harmony does, between the stretches of `HARMONY_SECONDS` to each side.
const HARMONY: f32 = 1.25;
const HARMONY_SECONDS: f64 = 0.45;
/// The score of any onset on a subdivision.
const SUBDIVISION: f32 = 0.15;
/// The cost of a change in length, and of leaving the given tempo, per squared logarithm.
const CHANGE_COST: f32 = 250.0;
const DEPARTURE_COST: f32 = 8.0;
/// The share by which a beat's length may differ from the given one.
const LEEWAY: f64 = 0.14;
/// The frames of the shortest beat.
const SHORTEST: usize = 16;
/// Seconds of silence that are added at each end, so that every phase has a whole beat there.
/// No given beat is longer.
const PADDING: f64 = 2.0;
/// Seconds by which a beat may lie outside the passage.
pub(super) const OVERHANG: f64 = 0.06;

/// A passage's onsets as curves with a mean of zero, so that more beats do not score more.
pub(super) struct Curves {
    /// The time of frame 0.
    start: f64,
    accent: Vec<f32>,
    off_beat: Vec<f32>,
    onset: Vec<f32>,
}

impl Curves {
    pub(super) fn new(passage: &Passage, band: &Band) -> Self {
        let start = passage.seconds.start - PADDING;
        let frames = ((passage.seconds.end + PADDING - start) / FRAME) as usize;
        let mut accent = vec![0.0; frames];
        let mut off_beat = vec![0.0; frames];
        let mut onset = vec![0.0f32; frames];
        for &Onset { time, source, strength } in passage.onsets {
            let centre = (time - start) / FRAME;
            for frame in centre as usize - 7..centre as usize + 9 {
                let bell = (-0.5 * ((frame as f64 - centre) as f32 / SPREAD).powi(2)).exp();
                let height = strength.sqrt() * bell;
                accent[frame] += ON_BEAT[source as usize] * height;
                off_beat[frame] += OFF_BEAT[source as usize] * height;
                onset[frame] = onset[frame].max(height);
            }
        }
        for frame in (0..frames).filter(|&frame| onset[frame] > 0.05) {
            let time = start + frame as f64 * FRAME;
            let before = band.harmony(time - HARMONY_SECONDS..time);
            let [chords, bass] = change(&before, &band.harmony(time..time + HARMONY_SECONDS));
            accent[frame] += HARMONY * onset[frame] * chords.midpoint(bass);
        }
        for curve in [&mut accent, &mut off_beat, &mut onset] {
            let mean = (curve.iter().map(|&x| f64::from(x)).sum::<f64>() / frames as f64) as f32;
            curve.iter_mut().for_each(|value| *value -= mean);
        }
        Self { start, accent, off_beat, onset }
    }

    fn score(&self, start: usize, length: usize) -> f32 {
        let frame = |twelfths: usize| start + (length * twelfths + 6) / 12;
        let at = |twelfths: usize| SUBDIVISION * self.onset[frame(twelfths)];
        let straight = self.off_beat[frame(6)] + at(3) + at(6) + at(9);
        let triplet = self.off_beat[frame(8)] + at(4) + at(8);
        self.accent[start] + at(0) + straight.max(triplet)
    }

    /// The times of the beats in `passage`, which last about `multiple` times its period.
    pub(super) fn track(&self, passage: &Passage, multiple: f64) -> Vec<f64> {
        let frames = self.accent.len();
        let time = |frame: usize| self.start + frame as f64 * FRAME;
        let given = |frame: usize| (multiple * passage.period_at(time(frame))).min(PADDING) / FRAME;
        let reach = (LEEWAY * multiple * passage.mean_period() / FRAME).ceil() as usize;
        let lengths = 2 * reach + 1;
        let shortest =
            |frame: usize| (given(frame).round() as usize).saturating_sub(reach).max(SHORTEST);
        let longest = (0..frames).map(shortest).max().unwrap_or(0) + lengths;
        let logs: Vec<f32> = (0..=longest).map(|length| (length as f32).ln()).collect();
        // Scores are kept only as far back as a beat reaches.
        let row = |frame: usize| frame % longest * lengths..(frame % longest + 1) * lengths;
        let mut scores = vec![0.0f32; longest * lengths];
        let mut origins = vec![0u8; frames * lengths];
        let shortests: Vec<u16> = (0..frames).map(|frame| shortest(frame) as u16).collect();
        let length_of = |end: usize, index: usize| usize::from(shortests[end]) + index;
        for end in 0..frames {
            let expected = (given(end) as f32).ln();
            for index in 0..lengths {
                let length = length_of(end, index);
                let departure = DEPARTURE_COST * (logs[length] - expected).powi(2);
                let score = end.checked_sub(length).map_or(0.0, |start| {
                    let before = scores[row(start)].iter().zip(&logs[length_of(start, 0)..]);
                    let (origin, score) =
                        arg_max(before.map(|(score, log)| {
                            score - CHANGE_COST * (log - logs[length]).powi(2)
                        }));
                    origins[end * lengths + index] = origin as u8;
                    score + self.score(start, length)
                });
                scores[row(end).start + index] = score - departure;
            }
        }
        let last_ends = frames.saturating_sub(given(frames - 1) as usize)..frames;
        let (best, _) = arg_max(last_ends.clone().flat_map(|end| scores[row(end)].iter().copied()));
        let mut end = last_ends.start + best / lengths;
        let mut index = best % lengths;
        let mut beats = vec![time(end)];
        while let Some(start) = end.checked_sub(length_of(end, index)) {
            index = usize::from(origins[end * lengths + index]);
            end = start;
            beats.push(time(end));
        }
        beats.reverse();
        beats.retain(|&time| {
            (passage.seconds.start - OVERHANG..passage.seconds.end + OVERHANG).contains(&time)
        });
        beats
    }
}
