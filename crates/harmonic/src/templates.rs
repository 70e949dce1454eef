//! The parts that keep fixed templates, within the same fit.

use std::ops::ControlFlow;

use nalgebra::DMatrix;
use unbraid_numeric::Factors;

use crate::{Error, Templates};

/// An NMF that is fitted to its share of the spectrogram, an iteration at a time.
pub(crate) struct TemplateFit {
    pub(crate) factors: Factors,
    /// `W·H` before a sweep, which replaces it by its share of `V`.
    pub(crate) magnitudes: DMatrix<f32>,
    settings: unbraid_nmf::Settings,
}

impl TemplateFit {
    /// For a spectrogram whose `shape` is bins × frames.
    pub(crate) fn new(templates: Templates<'_>, shape: (usize, usize)) -> Result<Self, Error> {
        let factors = templates.start;
        let model = (factors.bins(), factors.frames());
        if model != shape {
            return Err(unbraid_nmf::Error::Mismatch { data: shape, model }.into());
        }
        let mut settings = templates.settings.clone();
        settings.iterations = 1;
        Ok(Self { magnitudes: factors.reconstruct(), factors, settings })
    }

    /// Follows a sweep.
    pub(crate) fn update(self) -> Result<Self, Error> {
        let Self { factors, magnitudes: share, settings } = self;
        let fit = unbraid_nmf::fit(&share, factors, &settings, &mut |_| ControlFlow::Continue(()))?;
        drop(share);
        Ok(Self { magnitudes: fit.factors.reconstruct(), factors: fit.factors, settings })
    }
}
