//! Aligning a score, from the checks of the input to the refusal of another piece.
//!
//! Each level narrows the search of the next, so time and memory are linear in the length:
//! `structure` finds the key, the tempo and the repeats; `banded` refines that path in short
//! frames; `chord_times` gives each chord a frame; `onsets` gives each note its own time.
//! `boundaries` then moves the starts and ends of sustained notes, and `drum_hits` the drums.
//! All work on features from which `tuning` has taken the ensemble's drift.
//!
//! A *time scale* is the seconds of recording for each second of score.

use serde::{Deserialize, Serialize};
use unbraid_audio::Recording;
use unbraid_dsp::PitchBands;
use unbraid_score::{Note, Score};

use crate::aligner::Aligner;
use crate::alignment::Alignment;
use crate::drum_onsets::DrumOnsets;
use crate::{Error, confidence, tuning};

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
