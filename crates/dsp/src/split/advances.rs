//! Measuring how the phase of each template advances from frame to frame, mostly where the template
//! sounds alone.

use std::ops::Range;
use std::sync::Arc;

use nalgebra::DMatrix;
use rayon::prelude::*;
use unbraid_numeric::{
    Factors, LANES, Lanes, PackedTemplates, TiledActivations, adjoint_templates, vectorized,
};

use super::complex_lanes::ComplexLanes;
use super::mixture::{FAINTEST, Mixture, Model, frames_per_task};
use crate::Error;

/// Levels below this fraction of the highest are not told apart, which keeps their powers normal.
const DYNAMIC_RANGE: f32 = 1e-3;
/// The measurement is cut into this many tasks whatever the thread count, so its sums never differ.
const TASKS: usize = 8;
/// The advances (2 MB) that are multiplied at a time.
const PRODUCT_VALUES: usize = 1 << 19;

/// The phase advance of every template, and each part's share of the templates.
pub(super) struct TemplateAdvances<'a> {
    pub(super) rotated: Arc<RotatedTemplates>,
    pub(super) shares: Box<Model<'a>>,
}

pub(super) struct RotatedTemplates {
    pub(super) bins: usize,
    rank: usize,
    lags: usize,
    /// `W ⊙ U`, real parts above imaginary ones, where `U` is the mean of the phase advances as
    /// unit vectors. `|U|` is near 1 for a steady partial and near 0 for noise.
    templates: PackedTemplates,
}

impl RotatedTemplates {
    /// Of the lowest `bins` bins of `factors`, which were fitted to the `mixture`.
    pub(super) fn measure(
        mixture: &Mixture,
        factors: &Factors,
        bins: usize,
    ) -> Result<Self, Error> {
        let sums = sum_advances(mixture, factors, bins)?;
        let rotated = |w: &DMatrix<f32>| {
            let mut entries = Vec::with_capacity(2 * bins * w.ncols());
            for (w, sums) in w.as_slice().chunks(w.nrows()).zip(sums.as_slice().chunks(3 * bins)) {
                let (parts, sizes) = sums.split_at(2 * bins);
                for part in parts.chunks(bins) {
                    let rotated =
                        w.iter().zip(part).zip(sizes).map(|((w, z), size)| w * (z / size));
                    entries
                        .extend(rotated.map(|entry| if entry.is_normal() { entry } else { 0.0 }));
                }
            }
            DMatrix::from_vec(2 * bins, w.ncols(), entries)
        };
        let templates: Vec<_> = factors.templates().iter().map(rotated).collect();
        let templates = PackedTemplates::new(&templates);
        Ok(Self { bins, rank: factors.rank(), lags: factors.lags(), templates })
    }
}

impl TemplateAdvances<'_> {
    /// A function from each of `parts` to its `(W ⊙ U)·H` in `frames`.
    pub(super) fn within(
        &self,
        parts: usize,
        frames: Range<usize>,
    ) -> Result<impl Fn(usize) -> DMatrix<f32>, Error> {
        let RotatedTemplates { bins, rank, lags, ref templates, .. } = *self.rotated;
        // Earlier activations still sound through the later frames of their templates.
        let first = frames.start.saturating_sub(lags - 1);
        let shares = (self.shares)(first..frames.end);
        let shape = (rank, frames.end - first);
        if shares.len() != parts || shares.iter().any(|share| share.shape() != shape) {
            return Err(Error::Invalid(format!(
                "the shares must be {parts} matrices of {shape:?}"
            )));
        }
        Ok(move |part: usize| {
            let mut product = DMatrix::zeros(2 * bins, shape.1);
            TiledActivations::new(&shares[part], lags).convolve(templates, &mut product);
            product.remove_columns(0, frames.start - first)
        })
    }
}

/// For each bin and template, `Σ w·z` and `Σ w·|z|` over the frames: real parts, imaginary parts
/// and magnitudes, one above the other. `z = x(t)·x(t − 1)*`, summed over the channels, and `w` is
/// proportional to the fourth power of the template's share of the model.
fn sum_advances(mixture: &Mixture, factors: &Factors, bins: usize) -> Result<DMatrix<f32>, Error> {
    let h = factors.activations();
    let mut peaks = vec![f32::MIN_POSITIVE; h.nrows()];
    for column in h.as_slice().chunks_exact(h.nrows()) {
        peaks.iter_mut().zip(column).for_each(|(peak, &h)| *peak = peak.max(h));
    }
    let mut ceilings = vec![FAINTEST; bins];
    for w in factors.templates() {
        for (column, peak) in w.as_slice().chunks_exact(w.nrows()).zip(&peaks) {
            ceilings.iter_mut().zip(column).for_each(|(top, w)| *top = top.max(w * peak));
        }
    }
    let scales: Vec<f32> = ceilings.into_iter().map(f32::recip).collect();
    let run = frames_per_task(mixture.stft);
    // Each product writes all of the sums, so it takes as many runs as memory allows.
    let length = run * (PRODUCT_VALUES / (3 * bins * run)).max(1);
    let per_task = (h.ncols() - 1).div_ceil(TASKS).max(1);
    let sum_task = |start: usize| {
        let end = h.ncols().min(start + per_task);
        let products = (start..end).step_by(length).map(|first| {
            let frames = first..end.min(first + length);
            let mut weights = h.columns_range(frames.clone()).into_owned();
            for column in weights.as_mut_slice().chunks_exact_mut(h.nrows()) {
                for (h, peak) in column.iter_mut().zip(&peaks) {
                    *h = if *h > DYNAMIC_RANGE * peak { (*h / peak).powi(4) } else { 0.0 };
                }
            }
            let mut advances = DMatrix::zeros(3 * bins, frames.len());
            let runs = advances.as_mut_slice().chunks_mut(3 * bins * run);
            for (first, advances) in frames.step_by(run).zip(runs) {
                write_advances_of_mixture(mixture, first, &scales, advances)?;
            }
            Ok(adjoint_templates(&advances, &weights, 1).swap_remove(0))
        });
        sum_of(products)
    };
    let sums: Vec<_> = (1..h.ncols()).into_par_iter().step_by(per_task).map(sum_task).collect();
    let total = sum_of(sums.into_iter().filter_map(Result::transpose))?;
    Ok(total.unwrap_or_else(|| DMatrix::zeros(3 * bins, h.nrows())))
}

/// `None` if there are no `terms`.
fn sum_of(
    mut terms: impl Iterator<Item = Result<DMatrix<f32>, Error>>,
) -> Result<Option<DMatrix<f32>>, Error> {
    let Some(first) = terms.next().transpose()? else { return Ok(None) };
    terms.try_fold(first, |sum, term| Ok(sum + term?)).map(Some)
}

/// Writes `z / V̂⁴` to `advances`, a column for each frame from `first` on, which is not frame 0.
/// Each bin is first multiplied by its `scales`.
fn write_advances_of_mixture(
    mixture: &Mixture,
    first: usize,
    scales: &[f32],
    advances: &mut [f32],
) -> Result<(), Error> {
    let bins = scales.len();
    let frames = first..first + advances.len() / (3 * bins);
    let channels = mixture.audio.channels.len();
    let magnitudes = mixture.magnitudes(frames.clone())?;
    let blocks = bins.min(magnitudes.bins()) / LANES;
    let mut workspace = mixture.stft.workspace();
    let mut spectra = mixture.empty_spectra(channels);
    let mut previous = spectra.clone();
    mixture.analyse(0..channels, frames.start - 1, &mut workspace, &mut previous);
    for (column, out) in advances.chunks_exact_mut(3 * bins).enumerate() {
        mixture.analyse(0..channels, frames.start + column, &mut workspace, &mut spectra);
        vectorized(
            #[inline(always)]
            || {
                for block in 0..blocks {
                    let scale = Lanes::load(scales, block * LANES);
                    let mut model = Lanes::default();
                    for &part in &magnitudes.sounding[column] {
                        model = model + magnitudes.block(part, column, block) * scale;
                    }
                    let mut z = ComplexLanes::default();
                    for (now, before) in spectra.iter().zip(&previous) {
                        let before = ComplexLanes::load(before, block).conj() * scale;
                        z = z + ComplexLanes::load(now, block) * scale * before;
                    }
                    let square = model.map(|model| model.max(DYNAMIC_RANGE).recip());
                    let square = square * square;
                    let z = z * (square * square);
                    for (term, lanes) in
                        [z.re, z.im, z.norm_sqr().map(f32::sqrt)].iter().enumerate()
                    {
                        lanes.store(out, term * bins + block * LANES);
                    }
                }
            },
        );
        std::mem::swap(&mut spectra, &mut previous);
    }
    Ok(())
}
