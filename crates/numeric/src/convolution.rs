//! The convolutive product and its two adjoints. One lag gives the plain products.

use std::ops::Range;

use nalgebra::DMatrix;

use crate::{mul, mul_tr, tr_mul};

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
    mul(&side_by_side(templates), &shifted_copies(h, templates.len(), frames))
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
    let rank = templates[0].ncols();
    let stacked = tr_mul(&side_by_side(templates), x);
    DMatrix::from_fn(rank, x.ncols(), |k, n| {
        if mask.is_some_and(|mask| mask[(k, n)] == 0.0) {
            return 0.0;
        }
        (0..templates.len().min(x.ncols() - n)).map(|lag| stacked[(lag * rank + k, n + lag)]).sum()
    })
}

/// `G_τ = Σ_n X[:, n + τ] · H[:, n]ᵀ`, one bins × rank matrix per lag: the gradient of
/// `⟨X, convolve(W, H)⟩` with respect to `W`. Zeros of `h` are skipped.
///
/// # Panics
/// If `x` and `h` differ in their number of frames.
pub fn adjoint_templates(x: &DMatrix<f32>, h: &DMatrix<f32>, lags: usize) -> Vec<DMatrix<f32>> {
    let stacked = mul_tr(x, &shifted_copies(h, lags, 0..h.ncols()));
    (0..lags).map(|lag| stacked.columns(lag * h.nrows(), h.nrows()).into_owned()).collect()
}

fn side_by_side(templates: &[DMatrix<f32>]) -> DMatrix<f32> {
    let (bins, rank) = templates[0].shape();
    let data = templates.iter().map(DMatrix::as_slice).collect::<Vec<_>>().concat();
    DMatrix::from_vec(bins, rank * templates.len(), data)
}

fn shifted_copies(h: &DMatrix<f32>, lags: usize, frames: Range<usize>) -> DMatrix<f32> {
    DMatrix::from_fn(h.nrows() * lags, frames.len(), |row, column| {
        let source = (frames.start + column).checked_sub(row / h.nrows());
        source.and_then(|n| h.get((row % h.nrows(), n))).copied().unwrap_or(0.0)
    })
}
