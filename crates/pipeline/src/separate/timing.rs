//! The notes at the recording's times, with the uncertainty of those times and the drift in pitch.

use std::ops::Range;

use unbraid_align::{Alignment, PitchDrift, Verdict, align, align_heard, check_times};
use unbraid_audio::Recording;
use unbraid_score::{Note, Score};
use unbraid_transcribe::Hearing;

use super::SeparateSettings;
use super::listen::{Comparison, Corrections, Rest, raises_doubt};
use crate::analysis::confidence_by_passage;
use crate::heard_notes::listen;
use crate::{MismatchError, Progress, Result};

/// The alignment confidence from which notes get no more room than exact ones. Both
/// constants were set by hand, not tuned.
const TRUSTED: f64 = 0.5;
/// Seconds of extra room on each side of a note where the confidence is 0.
pub(super) const LARGEST_UNCERTAINTY: f64 = 0.5;

/// The same for a note that was heard and not written. Chosen on the songs of `docs/evaluation.md`.
const HEARD_UNCERTAINTY: f64 = 0.1;

pub(crate) struct Timing {
    pub(crate) score: Score,
    pub(crate) confidence: Vec<(Range<f64>, f64)>,
    pub(crate) warnings: Vec<String>,
    /// The semitones that the alignment added to the written pitches.
    pub(crate) transposition: i32,
    /// `None` for notes that were given as aligned, unless they had to be aligned after all.
    pub(super) alignment: Option<Alignment>,
    /// What the recording holds beyond the score.
    pub(super) rest: Option<Rest>,
}

impl Timing {
    /// Aligns `score`, and corrects and completes it by what is heard.
    pub(crate) fn find(
        recording: &Recording,
        score: &Score,
        settings: &SeparateSettings,
        progress: &dyn Progress,
    ) -> Result<Self> {
        // Hearing is a small part of the job, and whether all of it is needed is not yet known.
        let listening: &dyn Progress = &progress.within(0.0..0.0);
        if !settings.listen.is_on() || !score.is_single_line() {
            let timing = Self::place(recording, None, score, settings, progress)?;
            if !settings.listen.is_on() || !raises_doubt(recording, &timing.score, listening)? {
                return Ok(timing);
            }
        }
        let hearing = listen(recording, listening)?;
        let place = |score| Self::place(recording, Some(&hearing), score, settings, progress);
        let mut timing = place(score)?;
        let corrections = settings.listen.correct.then(|| {
            let comparison = Comparison::new(&hearing, timing.score.notes());
            Corrections::find(&comparison, score, timing.transposition, settings)
        });
        if let Some(corrections) = corrections.flatten() {
            timing = place(&corrections.apply(score, settings.group_by)?)?;
            timing.warnings.splice(0..0, corrections.remarks(score));
        }
        Ok(timing.completed(&hearing, settings))
    }

    /// For notes that were taken from the `hearing` itself.
    pub(super) fn of_heard(
        recording: &Recording,
        score: Score,
        hearing: &Hearing,
        settings: &SeparateSettings,
    ) -> Result<Self> {
        Ok(Self::as_given(recording, score)?.completed(hearing, settings))
    }

    fn place(
        recording: &Recording,
        hearing: Option<&Hearing>,
        score: &Score,
        settings: &SeparateSettings,
        progress: &dyn Progress,
    ) -> Result<Self> {
        if settings.aligned {
            return Self::checked(recording, score, settings);
        }
        progress.checkpoint("aligning", 0.0)?;
        Ok(Self::of_alignment(match hearing {
            Some(hearing) => align_heard(recording, hearing, score, &settings.align)?,
            None => align(recording, score, &settings.align)?,
        }))
    }

    fn completed(mut self, hearing: &Hearing, settings: &SeparateSettings) -> Self {
        if !settings.listen.complete {
            return self;
        }
        let (written, ornaments) = match &self.alignment {
            Some(alignment) => (&alignment.score, &alignment.unwritten[..]),
            None => (&self.score, &[][..]),
        };
        self.rest = Rest::find(hearing, written.notes(), ornaments);
        // Where notes are missing, those beside a written one are more likely another player's.
        if let Some(rest) = &self.rest {
            let own = ornaments.iter().filter(|note| !rest.has_notes_at(note.start));
            self.score = written.with_notes(written.notes().iter().chain(own).copied().collect());
        }
        self
    }

    fn of_alignment(alignment: Alignment) -> Self {
        let confidence = confidence_by_passage(&alignment);
        // Trills and slips sound too, and would otherwise be shared out among the written notes.
        let score =
            alignment.score.with_notes([alignment.score.notes(), &alignment.unwritten].concat());
        Self {
            score,
            confidence,
            warnings: alignment.remarks.clone(),
            transposition: alignment.transposition,
            alignment: Some(alignment),
            rest: None,
        }
    }

    /// How far the ensemble lies above the notes' pitches over time. For notes that were given as
    /// aligned, or that have a rest to help, this reads the whole `recording`, so call it once.
    pub(crate) fn drift(&self, recording: &Recording) -> Result<PitchDrift> {
        match &self.alignment {
            Some(alignment) if self.rest.is_none() => Ok(alignment.drift.clone()),
            _ => Ok(PitchDrift::measure(recording, &self.score)?),
        }
    }

    /// Seconds by which `note`'s times may be wrong, beyond the usual tolerances.
    pub(crate) fn uncertainty(&self, note: &Note) -> f64 {
        if note.is_heard {
            return HEARD_UNCERTAINTY;
        }
        let index = self.confidence.partition_point(|(passage, _)| passage.end <= note.start);
        let passage = self.confidence.get(index).or(self.confidence.last());
        passage.map_or(0.0, |(_, confidence)| {
            LARGEST_UNCERTAINTY * (1.0 - confidence / TRUSTED).max(0.0)
        })
    }

    /// For a `score` whose times are said to be the recording's. Wrong ones are corrected.
    fn checked(recording: &Recording, score: &Score, settings: &SeparateSettings) -> Result<Self> {
        let verdict = match check_times(recording, score, &settings.align) {
            // With a rest, the notes may be too small a part of the sound to be found in it.
            Err(unbraid_align::Error::Mismatch { .. }) if settings.model.rest_components > 0 => {
                Verdict::Doubtful
            }
            other => other?,
        };
        let as_given = |score| Self::as_given(recording, score);
        let (mut timing, warning) = match verdict {
            Verdict::Right => return as_given(score.as_played()?),
            Verdict::Doubtful => {
                let warning = "some of the notes are not heard at their times; check that they \
                               belong to this recording";
                (as_given(score.as_played()?)?, warning.to_owned())
            }
            Verdict::Shifted { score, seconds } => {
                let side = if seconds > 0.0 { "early" } else { "late" };
                let warning = format!(
                    "the notes were all {:.2} s {side}, so they were moved to the recording's times",
                    seconds.abs()
                );
                (as_given(score)?, warning)
            }
            Verdict::Transposed { score, semitones } => {
                let warning = format!(
                    "the recording is in another key, so the notes were transposed by {semitones:+} \
                     semitones"
                );
                (Self { transposition: semitones, ..as_given(score)? }, warning)
            }
            Verdict::Aligned(alignment) => {
                let warning = "the notes' times are not the recording's, so they were aligned; \
                               leave out `aligned` for this score";
                (Self::of_alignment(*alignment), warning.to_owned())
            }
        };
        timing.warnings.insert(0, warning);
        Ok(timing)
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
            rest: None,
        })
    }
}
