//! The convolutive product and its two adjoints. One lag gives the plain products.
//!
//! Each call prepares its operands anew; a loop does better to keep a [`TiledActivations`].

use std::ops::Range;

use nalgebra::DMatrix;

use crate::{PackedTemplates, TiledActivations};

/// `Y[:, n] = Σ_τ W_τ · H[:, n − τ]`, bins × frames. Zeros of `h` are skipped.
///
/// # Panics
/// If `templates` is empty or the shapes disagree.
pub fn convolve(templates: &[DMatrix<f32>], h: &DMatrix<f32>) -> DMatrix<f32> {
    convolve_frames(templates, h, 0..h.ncols())
}

pub(crate) fn convolve_frames(
    templates: &[DMatrix<f32>],
    h: &DMatrix<f32>,
    frames: Range<usize>,
) -> DMatrix<f32> {
    PackedTemplates::new(templates).convolve_frames(h, templates.len(), frames)
}

impl PackedTemplates {
    /// [`Factors::reconstruct_frames`](crate::Factors::reconstruct_frames) for templates of `lags`
    /// frames that are packed already.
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
}

/// `G[:, n] = Σ_τ W_τᵀ · X[:, n + τ]`, rank × frames: the gradient of `⟨X, convolve(W, H)⟩` with
/// respect to `H`. Where `mask` (rank × frames) is zero, so is the result, at no cost.
///
/// # Panics
/// If `templates` is empty or the shapes disagree.
pub fn adjoint_activations(
    templates: &[DMatrix<f32>],
    x: &DMatrix<f32>,
    mask: Option<&DMatrix<f32>>,
) -> DMatrix<f32> {
    let mut result = DMatrix::from_element(templates[0].ncols(), x.ncols(), 1.0);
    let support = TiledActivations::new(mask.unwrap_or(&result), templates.len());
    support.with(x).adjoint_activations(&PackedTemplates::new(templates), &mut result);
    result
}

/// `G_τ = Σ_n X[:, n + τ] · H[:, n]ᵀ`, one bins × rank matrix per lag: the gradient of
/// `⟨X, convolve(W, H)⟩` with respect to `W`. Zeros of `h` are skipped.
///
/// # Panics
/// If `x` and `h` differ in their number of frames.
pub fn adjoint_templates(x: &DMatrix<f32>, h: &DMatrix<f32>, lags: usize) -> Vec<DMatrix<f32>> {
    let mut result = vec![DMatrix::zeros(x.nrows(), h.nrows()); lags];
    TiledActivations::new(h, lags).with(x).adjoint_templates(&mut result);
    result
}
