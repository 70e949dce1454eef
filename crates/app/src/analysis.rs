//! What a pipeline found out, beside the stems.

use unbraid_numeric::{Factors, Trace};
use unbraid_score::Score;

use crate::spectrogram::Spectrogram;

/// What a job found out about a recording. A long recording is modelled in stretches: the notes
/// cover all of it, and the factors and the trace are those of the first stretch.
#[derive(Clone, Debug)]
pub struct Analysis {
    /// The notes or hits, at the recording's times.
    pub(crate) notes: Option<Score>,
    /// Passages in seconds, each with how surely it was aligned, from 0 to 1.
    pub(crate) confidence: Vec<(std::ops::Range<f64>, f64)>,
    /// `None` if nothing had to be fitted, as for silence.
    pub(crate) model: Option<ModelView>,
    pub(crate) warnings: Vec<String>,
}

/// One fitted stretch, with what is needed to draw it.
#[derive(Clone, Debug)]
pub(crate) struct ModelView {
    pub(crate) spectrogram: Spectrogram,
    /// The starting point, whose zeros are the constraints.
    pub(crate) start: Factors,
    pub(crate) fitted: Factors,
    pub(crate) trace: Trace,
    /// One per component, such as `E4 onset`.
    pub(crate) labels: Vec<String>,
}

impl Analysis {
    /// The notes or drum hits, at the times at which they sound in the recording.
    pub fn notes(&self) -> Option<&Score> {
        self.notes.as_ref()
    }

    /// The fitted templates and activations.
    pub fn factors(&self) -> Option<&Factors> {
        self.model.as_ref().map(|model| &model.fitted)
    }

    /// The loss by iteration, and any diagnostics that were asked for.
    pub fn trace(&self) -> Option<&Trace> {
        self.model.as_ref().map(|model| &model.trace)
    }

    /// What the user should know about the result, as sentences.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}
