//! What a job found out, beside the stems.

use std::ops::Range;

use unbraid_align::Alignment;
use unbraid_numeric::{Factors, Loss, Trace};
use unbraid_score::Score;

use crate::intonation::{MeasuredPitch, pitches_csv};
use crate::spectrogram::Spectrogram;

/// What a job found out about a recording. A long recording is modelled in segments: the notes
/// cover all of it, and the model is that of the first segment.
#[derive(Clone, Debug, Default)]
pub struct Analysis {
    pub(crate) notes: Option<Score>,
    pub(crate) confidence: Vec<(Range<f64>, f64)>,
    pub(crate) model: Option<FittedModel>,
    pub(crate) pitches: Vec<MeasuredPitch>,
    pub(crate) warnings: Vec<String>,
}

/// The model of one segment, before and after fitting.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FittedModel {
    /// What was fitted.
    pub spectrogram: Spectrogram,
    /// The initial factors, whose zeros are the constraints.
    pub start: Factors,
    /// The final factors.
    pub fitted: Factors,
    /// The loss by iteration, and any diagnostics that were asked for.
    pub trace: Trace,
    /// One per component, such as `E4 onset`.
    pub labels: Vec<String>,
    /// The loss that the trace holds, if the product of the factors is the whole model.
    pub(crate) loss: Option<Loss>,
}

impl FittedModel {
    /// The part of the loss that no iteration can change: that of the bins and frames where the
    /// constraints hold the model at zero. `None` if the model is more than its factors.
    pub fn constant_loss(&self) -> Option<f64> {
        let loss = self.loss?;
        let model = self.fitted.reconstruct();
        let data = &self.spectrogram.magnitude;
        // Zero against zero costs nothing, so this leaves the entries that the fit can reach.
        let reached = data.zip_map(&model, |v, y| if y > 0.0 { v } else { 0.0 });
        Some((self.trace.loss().last()? - loss.between(&reached, &model)).max(0.0))
    }
}

impl Analysis {
    /// The name under which [`pitches_csv`](Self::pitches_csv) is written.
    pub const PITCHES_FILE: &str = "pitches.csv";

    /// The notes or drum hits, at the times at which they sound in the recording.
    pub fn notes(&self) -> Option<&Score> {
        self.notes.as_ref()
    }

    /// Passages in seconds, each with the confidence of its alignment from 0 to 1. There are none
    /// if nothing was aligned.
    pub fn confidence(&self) -> &[(Range<f64>, f64)] {
        &self.confidence
    }

    /// `None` if nothing had to be fitted, as for silence.
    pub fn model(&self) -> Option<&FittedModel> {
        self.model.as_ref()
    }

    /// The fitted templates and activations. Notes whose pitch was followed are summarised as one
    /// component per pitch.
    pub fn factors(&self) -> Option<&Factors> {
        self.model().map(|model| &model.fitted)
    }

    /// What each component of the [factors](Self::factors) stands for, such as `E4 onset`.
    pub fn labels(&self) -> &[String] {
        self.model().map_or(&[], |model| &model.labels)
    }

    /// The loss by iteration, and any diagnostics that were asked for.
    pub fn trace(&self) -> Option<&Trace> {
        self.model().map(|model| &model.trace)
    }

    /// The notes whose pitch the method `harmonic` followed, over the whole recording.
    pub fn pitches(&self) -> &[MeasuredPitch] {
        &self.pitches
    }

    /// The [`pitches`](Self::pitches) as CSV, a row for each note. `pitch` is the written one and
    /// `cents` the measured one above it, at A = 440 Hz. `ensemble_cents` is the same for all parts
    /// around that time. The measured cells of a note that is not heard are empty.
    pub fn pitches_csv(&self) -> String {
        pitches_csv(&self.pitches, self.notes().map_or(&[], Score::parts))
    }

    /// The name and contents of each file that goes beside the stems: `pitches.csv`, if any pitch
    /// was measured.
    pub fn files(&self) -> Vec<(&'static str, Vec<u8>)> {
        Vec::from_iter(
            (!self.pitches.is_empty()).then(|| (Self::PITCHES_FILE, self.pitches_csv().into())),
        )
    }

    /// What the user should know about the result, as sentences.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}

impl From<&Alignment> for Analysis {
    fn from(alignment: &Alignment) -> Self {
        Self {
            notes: Some(alignment.score.clone()),
            confidence: confidence_by_passage(alignment),
            warnings: alignment.remarks.clone(),
            ..Self::default()
        }
    }
}

pub(crate) fn confidence_by_passage(alignment: &Alignment) -> Vec<(Range<f64>, f64)> {
    let passages = alignment.passages.iter();
    passages.map(|passage| (passage.start..passage.end, passage.confidence.into())).collect()
}
