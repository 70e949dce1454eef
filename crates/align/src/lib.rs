//! Finds when each note of a score is played in a recording.
//!
//! Each level narrows the search of the next, so time and memory are linear in the length:
//! [`structure`] finds the key, the tempo and the repeats; [`banded`] refines that path in short
//! frames; [`chord_times`] gives each chord a frame; [`onsets`] gives each note its own time.
//! [`boundaries`] then moves the starts and ends of sustained notes, and [`drum_hits`] the drums.
//! All work on features from which [`tuning`] has taken the ensemble's drift.
//!
//! A *time scale* is the seconds of recording for each second of score.

mod aligner;
mod banded;
mod bars;
mod boundaries;
mod chord_times;
mod chords;
mod chroma;
mod chroma_blocks;
mod confidence;
mod drift;
mod drum_hits;
mod drum_onsets;
mod dtw;
mod error;
mod features;
mod kl_fit;
mod onsets;
mod part_activations;
mod performance;
mod structure;
mod templates;
mod tuning;
mod unrolled;
mod unwritten;
mod vector;
mod viterbi;
mod warnings;
mod warp;

use serde::{Deserialize, Serialize};
use unbraid_audio::Recording;
use unbraid_dsp::PitchBands;

use aligner::Aligner;
pub use bars::{PlayedBar, PlayedBeat};
pub use confidence::Passage;
pub use drift::PitchDrift;
use drum_onsets::DrumOnsets;
pub use error::Error;
use unbraid_score::{Note, Score};

/// The furthest that a recording may lie from its score, in semitones.
const MAX_TRANSPOSITION: u32 = 48;

/// Options of [`align`].
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct AlignSettings {
    /// Go on even if the score seems to be of another piece.
    pub force: bool,
    /// How many semitones the recording lies above the score, from −48 to 48; found if not given.
    pub transposition: Option<i32>,
}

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
    /// drifts. [`align`] gives −50 to 50.
    pub tuning: f64,
    /// The same at each moment, for an ensemble that sinks or rises.
    pub drift: PitchDrift,
    /// The stretches of the given score, in its seconds, in the order in which they are played.
    pub route: Vec<std::ops::Range<f64>>,
    /// Sentences for the user: another key, an excerpt or repeats, and where the confidence is low.
    pub remarks: Vec<String>,
    /// Times along the route, each with its time in the recording.
    anchors: Vec<(f64, f64)>,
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

/// Aligns `score` to `recording`.
///
/// The recording may be in another key and tuning, up to four times as fast or as slow, only an
/// excerpt, and may take or skip each repeat. Its pitch may drift. Silence, noise or applause around
/// it is ignored.
///
/// # Errors
/// [`Error::Mismatch`] if the recording is not of this score, unless the settings force it;
/// [`Error::Invalid`] if the score has no pitched notes, or a setting is out of range.
pub fn align(
    recording: &Recording,
    score: &Score,
    settings: &AlignSettings,
) -> Result<Alignment, Error> {
    if let Some(far) = settings.transposition.filter(|t| t.unsigned_abs() > MAX_TRANSPOSITION) {
        return Err(Error::Invalid(format!(
            "a transposition of {far} semitones is over the limit of {MAX_TRANSPOSITION} either way"
        )));
    }
    let pitched: Vec<Note> = score.notes().iter().filter(|n| !n.is_percussive).copied().collect();
    if pitched.is_empty() {
        return Err(Error::Invalid(
            "the score has no pitched notes to align by; give one with more than drums".into(),
        ));
    }
    let signal = recording.downmix(PitchBands::RATE)?;
    let has_drums = pitched.len() < score.notes().len();
    let drums = has_drums.then(|| DrumOnsets::new(&signal)).transpose()?;
    let seconds = recording.duration();
    let aligner = Aligner { score, pitched, transposition: settings.transposition, seconds, drums };
    let alignment = tuning::align_in_tune(&aligner, signal)?;
    if alignment.confidence < confidence::ACCEPTED && !settings.force {
        return Err(Error::Mismatch { confidence: alignment.confidence });
    }
    Ok(alignment)
}
