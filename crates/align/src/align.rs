//! Aligning a score, from the checks of the input to the refusal of another piece.
//!
//! Each level narrows the search of the next, so time and memory are linear in the length:
//! `structure` finds the key, the tempo and the repeats; `banded` refines that path in short
//! frames; `chord_times` gives each chord a frame; `onsets` gives each note its own time.
//! `boundaries` then moves the starts and ends of sustained notes, and `drum_hits` the drums.
//! All work on features from which `tuning` has taken the ensemble's drift. Those features are of
//! the whole spectrum, so where the score lacks parts the alignment is made again by `ear`.
//!
//! A *time scale* is the seconds of recording for each second of score.

use std::ops::ControlFlow;

use serde::{Deserialize, Serialize};
use unbraid_audio::Recording;
use unbraid_dsp::PitchBands;
use unbraid_score::{Note, Score};
use unbraid_transcribe::{Hearing, hear};

use crate::aligner::Aligner;
use crate::alignment::Alignment;
use crate::confidence::ACCEPTED;
use crate::drum_onsets::DrumOnsets;
use crate::unrolled::transposed;
use crate::{Error, ear, tuning};

/// The furthest that a recording may lie from its score, in semitones.
const MAX_TRANSPOSITION: u32 = 48;
/// An alignment by the spectrum stands without a second opinion from this confidence on, unless its
/// notes' mean support by what is heard is known to be below the second constant. These and the
/// next were chosen on the ensembles of `docs/evaluation.md`, with whole scores and single lines.
const SURE: f32 = 0.55;
const WELL_HEARD: f32 = 0.65;
/// The share of support that the ear must add to an alignment of full confidence to replace it.
const GAIN_OVER_SURE: f32 = 0.2;
/// The share of the other alignment's support that is as good.
const NEARLY: f32 = 0.95;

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
/// it is ignored. The score may lack parts, down to a single line.
///
/// # Errors
/// [`Error::Mismatch`] if the recording is not of this score, unless the settings force it;
/// [`Error::Invalid`] if the score has no pitched notes, or a setting is out of range.
pub fn align(
    recording: &Recording,
    score: &Score,
    settings: &AlignSettings,
) -> Result<Alignment, Error> {
    align_with(recording, None, score, settings)
}

/// [`align`] for a caller who has the recording's `hearing` already. Even a confident alignment is
/// then checked against it.
///
/// # Errors
/// As [`align`].
pub fn align_heard(
    recording: &Recording,
    hearing: &Hearing,
    score: &Score,
    settings: &AlignSettings,
) -> Result<Alignment, Error> {
    align_with(recording, Some(hearing), score, settings)
}

fn align_with(
    recording: &Recording,
    hearing: Option<&Hearing>,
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
    let mut alignment = tuning::align_in_tune(&aligner, signal)?;
    // The spectrum times a piano's attacks best, and the ear those that are soft.
    let suits_ear = aligner.pitched.iter().all(|note| note.is_sustained);
    // The spectrum of an ensemble fits a single line in many wrong ways.
    if score.is_single_line()
        || (suits_ear && hearing.is_some())
        || alignment.confidence < SURE
        || !hearing.is_none_or(|hearing| is_well_heard(hearing, &alignment))
    {
        let hearing = match hearing {
            Some(hearing) => hearing,
            None => &hear(recording, &|_| ControlFlow::Continue(()))?,
        };
        if let Some(by_ear) = ear::align(&aligner, hearing)? {
            alignment = better(hearing, alignment, by_ear, suits_ear);
        }
    }
    if alignment.confidence < ACCEPTED && !settings.force {
        return Err(Error::Mismatch { confidence: alignment.confidence });
    }
    Ok(alignment)
}

/// How many of the notes are heard where the alignment puts them.
fn support(hearing: &Hearing, alignment: &Alignment) -> f32 {
    let pitched = alignment.score.notes().iter().filter(|note| !note.is_percussive);
    let of_note = |note: &Note| {
        // A tuning of +50 cents is also one of -50, a semitone higher.
        let cents = alignment.drift.cents_at(note.start) - hearing.tuning_at(note.start);
        ear::support(hearing, &transposed(*note, (cents / 100.0).round() as i32))
    };
    pitched.map(of_note).sum()
}

fn is_well_heard(hearing: &Hearing, alignment: &Alignment) -> bool {
    let pitched = alignment.score.notes().iter().filter(|note| !note.is_percussive);
    support(hearing, alignment) >= WELL_HEARD * pitched.count() as f32
}

fn better(
    hearing: &Hearing,
    by_spectrum: Alignment,
    mut by_ear: Alignment,
    suits_ear: bool,
) -> Alignment {
    // The ear has sought the very evidence by which the two are compared, so it must gain more the
    // surer the spectrum is. Notes that suit it and are well heard need none.
    let is_clear = suits_ear && is_well_heard(hearing, &by_ear);
    let needed = if is_clear { NEARLY } else { 1.0 + GAIN_OVER_SURE * by_spectrum.confidence };
    let gains = support(hearing, &by_ear) > needed * support(hearing, &by_spectrum);
    let is_accepted = |alignment: &Alignment| alignment.confidence >= ACCEPTED;
    // The spectrum takes a singer who is out of tune, or other players' fifths, for another key.
    let [ear_key, spectrum_key] = [&by_ear, &by_spectrum].map(|each| each.transposition);
    match (is_accepted(&by_spectrum), is_accepted(&by_ear)) {
        (true, true) if gains || (ear_key == 0 && spectrum_key != 0) => by_ear,
        (true, false)
            if (gains && ear_key == spectrum_key) || (ear_key == 0 && spectrum_key.abs() == 1) =>
        {
            by_ear.confidence = by_spectrum.confidence;
            by_ear
        }
        (false, true) => by_ear,
        _ => by_spectrum,
    }
}
