//! The one door to every model: each method takes the same problem and gives the same result.

use std::ops::Range;

use nalgebra::DMatrix;
use serde::{Deserialize, Serialize};
use unbraid_numeric::{Factors, Fit, Step};

use crate::{Progress, Result};

/// The model that is fitted to a spectrogram.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Method {
    /// Nonnegative matrix factorisation: a template is one spectrum.
    #[default]
    Nmf,
    /// Nonnegative matrix factor deconvolution: a template lasts several frames.
    Nmfd,
}

/// A method with the settings of each family, borrowed from a pipeline's settings.
#[derive(Clone, Copy)]
pub(crate) struct Solver<'a> {
    pub(crate) method: Method,
    pub(crate) nmf: &'a unbraid_nmf::Settings,
}

/// A fitted model of any method.
pub(crate) struct Fitted {
    pub(crate) fit: Fit,
}

impl Solver<'_> {
    /// Fits `v` (bins × frames) from `start`, whose zeros are the constraints and whose templates
    /// have as many frames as the method should use.
    pub(crate) fn fit(
        &self,
        v: &DMatrix<f32>,
        start: Factors,
        progress: &dyn Progress,
    ) -> Result<Fitted> {
        let mut observer = |step: &Step| {
            progress.report("fitting", step.iteration as f64 / step.iterations as f64)
        };
        let fitted = match self.method {
            Method::Nmf | Method::Nmfd => {
                Fitted { fit: unbraid_nmf::fit(v, start, self.nmf, &mut observer)? }
            }
        };
        progress.checkpoint("fitting", 1.0)?;
        Ok(fitted)
    }
}

impl Fitted {
    /// The magnitudes of each stem over `frames`. `shares` splits any range of frames of the
    /// fitted activations into one rank × frames matrix per stem.
    pub(crate) fn decode(
        &self,
        frames: Range<usize>,
        shares: impl FnOnce(Range<usize>) -> Vec<DMatrix<f32>>,
    ) -> Vec<DMatrix<f32>> {
        // Earlier activations still sound through the later frames of their templates.
        let first = frames.start.saturating_sub(self.fit.factors.lags() - 1);
        let wanted = frames.start - first..frames.end - first;
        let decode =
            |share: &DMatrix<f32>| self.fit.factors.reconstruct_frames(share, wanted.clone());
        shares(first..frames.end).iter().map(decode).collect()
    }
}
