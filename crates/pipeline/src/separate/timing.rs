//! The notes at the recording's times, with the uncertainty of those times and the drift in pitch.

use std::ops::Range;

use unbraid_align::{Alignment, PitchDrift, align};
use unbraid_audio::Recording;
use unbraid_score::{Note, Score};

use super::SeparateSettings;
use crate::analysis::confidence_by_passage;
use crate::{MismatchError, Progress, Result};

/// The alignment confidence from which notes get no more room than exact ones. Both
/// constants were set by hand, not tuned.
const TRUSTED: f64 = 0.5;
/// Seconds of extra room on each side of a note where the confidence is 0.
pub(super) const LARGEST_UNCERTAINTY: f64 = 0.5;

pub(crate) struct Timing {
    pub(crate) score: Score,
    pub(crate) confidence: Vec<(Range<f64>, f64)>,
    pub(crate) warnings: Vec<String>,
    /// The semitones that the alignment added to the written pitches.
    pub(crate) transposition: i32,
    /// `None` for notes that were given as aligned.
    pub(super) alignment: Option<Alignment>,
}

impl Timing {
    pub(crate) fn find(
        recording: &Recording,
        score: &Score,
        settings: &SeparateSettings,
        progress: &dyn Progress,
    ) -> Result<Self> {
        if settings.aligned {
            return Self::as_given(recording, score.as_played()?);
        }
        progress.checkpoint("aligning", 0.0)?;
        let alignment = align(recording, score, &settings.align)?;
        let confidence = confidence_by_passage(&alignment);
        // Trills and slips sound too, and would otherwise be shared out among the written notes.
        let score =
            alignment.score.with_notes([alignment.score.notes(), &alignment.unwritten].concat());
        Ok(Self {
            score,
            confidence,
            warnings: alignment.remarks.clone(),
            transposition: alignment.transposition,
            alignment: Some(alignment),
        })
    }

    /// How far the ensemble lies above the notes' pitches over time. For notes that were given as
    /// aligned this reads the whole `recording`, so call it once.
    pub(crate) fn drift(&self, recording: &Recording) -> Result<PitchDrift> {
        match &self.alignment {
            Some(alignment) => Ok(alignment.drift.clone()),
            None => Ok(PitchDrift::measure(recording, &self.score)?),
        }
    }

    /// Seconds by which `note`'s times may be wrong, beyond the usual tolerances.
    pub(crate) fn uncertainty(&self, note: &Note) -> f64 {
        let index = self.confidence.partition_point(|(passage, _)| passage.end <= note.start);
        let passage = self.confidence.get(index).or(self.confidence.last());
        passage.map_or(0.0, |(_, confidence)| {
            LARGEST_UNCERTAINTY * (1.0 - confidence / TRUSTED).max(0.0)
        })
    }

    fn as_given(recording: &Recording, score: Score) -> Result<Self> {
        let length = recording.duration();
        let notes = score.notes();
        let inside = notes.partition_point(|note| note.start < length);
        if inside == 0 {
            let outside =
                |first: &Note| MismatchError::ScoreOutside { first: first.start, duration: length };
            return Err(notes.first().map_or(MismatchError::NoNotes, outside).into());
        }
        let warning = (inside < notes.len()).then(|| {
            let late = notes.len() - inside;
            format!(
                "{late} of {} notes start after the recording's end at {length:.2} s. If the score's \
                 times are not the recording's, leave out `aligned`",
                notes.len()
            )
        });
        Ok(Self {
            score,
            confidence: Vec::new(),
            warnings: warning.into_iter().collect(),
            transposition: 0,
            alignment: None,
        })
    }
}
