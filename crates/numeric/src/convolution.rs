//! The convolutive product and its two adjoints. One lag gives the plain products.
//!
//! Each call prepares the activations anew; a loop does better to keep a [`TiledActivations`].

use std::ops::Range;

use nalgebra::DMatrix;

use crate::{PackedTemplates, TiledActivations};

impl PackedTemplates {
    /// Columns `frames` of `Y[:, n] = Σ_τ W_τ · H[:, n − τ]`, for templates of `lags` frames. Zeros
    /// of `h` are skipped, and frames past its end count as zero.
    ///
    /// # Panics
    /// If the shapes disagree.
    pub fn convolve_frames(
        &self,
        h: &DMatrix<f32>,
        lags: usize,
        frames: Range<usize>,
    ) -> DMatrix<f32> {
        let mut model = DMatrix::zeros(self.bins, frames.len());
        TiledActivations::of_frames(h, lags, frames).convolve(self, &mut model);
        model
    }

    /// `G[:, n] = Σ_τ W_τᵀ · X[:, n + τ]`, rank × frames: the gradient of `⟨X, Y⟩` with respect to
    /// `H`. Where `mask` (rank × frames) is zero, so is the result, at no cost.
    ///
    /// # Panics
    /// If `lags` is 0 or the shapes disagree.
    pub fn adjoint_activations(
        &self,
        x: &DMatrix<f32>,
        lags: usize,
        mask: Option<&DMatrix<f32>>,
    ) -> DMatrix<f32> {
        let mut result = DMatrix::from_element(self.atoms / lags, x.ncols(), 1.0);
        let support = TiledActivations::new(mask.unwrap_or(&result), lags);
        support.with(x).adjoint_activations(self, &mut result);
        result
    }
}

/// `G_τ = Σ_n X[:, n + τ] · H[:, n]ᵀ`, one bins × rank matrix per lag: the gradient of
/// `⟨X, Y⟩` with respect to `W`, where `Y` is the model. Zeros of `h` are skipped.
///
/// # Panics
/// If `x` and `h` differ in their number of frames.
pub fn adjoint_templates(x: &DMatrix<f32>, h: &DMatrix<f32>, lags: usize) -> Vec<DMatrix<f32>> {
    let mut result = vec![DMatrix::zeros(x.nrows(), h.nrows()); lags];
    TiledActivations::new(h, lags).with(x).adjoint_templates(&mut result);
    result
}
