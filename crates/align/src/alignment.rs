//! The result of an alignment.

use unbraid_score::{Note, Score};

use crate::confidence::Passage;
use crate::drift::PitchDrift;
use crate::unrolled;

/// A score aligned to a recording.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Alignment {
    /// The notes in the order played, at the recording's times and pitches. Repeats that were taken
    /// are written out, and what lies outside the recording is left out.
    pub score: Score,
    /// For each of those notes, its start in the score that was given.
    pub score_starts: Vec<f64>,
    /// Notes that are played but not written, such as those of a trill, in order of their start.
    /// Each is in the part of the written note beside it.
    pub unwritten: Vec<Note>,
    /// Stretches of a few seconds that cover the recording from its first note to its last.
    pub passages: Vec<Passage>,
    /// How sure the alignment is as a whole, from 0 to 1.
    pub confidence: f32,
    /// The semitones that were added to the written pitches.
    pub transposition: i32,
    /// How far the recording lies above those pitches at A = 440 Hz, in cents: at its start, if it
    /// drifts. [`align`](crate::align()) gives −50 to 50.
    pub tuning: f64,
    /// The same at each moment, for an ensemble that sinks or rises.
    pub drift: PitchDrift,
    /// The stretches of the given score, in its seconds, in the order in which they are played.
    pub route: Vec<std::ops::Range<f64>>,
    /// Sentences for the user: another key, an excerpt or repeats, and where the confidence is low.
    pub remarks: Vec<String>,
    /// Times along the route, each with its time in the recording.
    pub(crate) anchors: Vec<(f64, f64)>,
}

impl Alignment {
    /// The confidence of the passage at, or nearest to, `seconds` in the recording.
    pub fn confidence_at(&self, seconds: f64) -> f32 {
        let index = self.passages.partition_point(|passage| passage.end <= seconds);
        self.passages.get(index).or(self.passages.last()).map_or(0.0, |passage| passage.confidence)
    }

    /// The same alignment with the score's own pitches, and so a transposition of 0.
    #[must_use]
    pub fn in_written_key(mut self) -> Self {
        let back = |note: &Note| unrolled::transposed(*note, -self.transposition);
        self.unwritten = self.unwritten.iter().map(back).collect();
        let notes = self.score.notes().iter().map(back).zip(self.score_starts).collect();
        let (notes, score_starts) = unrolled::in_order(notes);
        self.score = self.score.with_notes(notes);
        self.score_starts = score_starts;
        let cents = 100.0 * f64::from(std::mem::take(&mut self.transposition));
        self.tuning += cents;
        self.drift = self.drift.shifted(|_| cents);
        self
    }
}
