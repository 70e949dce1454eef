//! Estimating each part's spatial covariance per frequency.
//!
//! The masks give first images `yₚ` of the parts, and `Rₚ` is `Σ yₚ·yₚᴴ` over the frames, scaled to a
//! mean diagonal of 1. The Wiener filter then gives better images, and so on. This is the EM
//! algorithm of Duong, Vincent and Gribonval with the masks held fixed and without the posterior
//! covariance, which separated worse when it was included.
//!
//! The constants were chosen on two Bach10 quartets in simulated rooms.

use nalgebra::DMatrix;
use rayon::prelude::*;
use unbraid_numeric::{LANES, Lanes, vectorized};

use super::complex_lanes::ComplexLanes;
use super::observations::Observations;
use super::wiener::WienerFilter;
use crate::Complex32;

/// Estimates from filtered images, after the one from the masks.
const PASSES: usize = 2;
/// A bin's sum is added to the mean of those within about this many hertz. The bin knows the
/// room's response, and the band supplies the direction where a part seldom sounds.
const BAND_HZ: f64 = 200.0;
/// Added to the diagonal of every covariance, which bounds the filter's gain.
const LOADING: f32 = 0.005;
/// The weight of the mixture's covariance in each part's. It decides only where a part is silent.
const MIXTURE_WEIGHT: f32 = 1e-6;
/// The [`Sums::contrast`] below which the filter is not worth its time. Set by hand.
const MIN_CONTRAST: f32 = 0.01;

/// Whether the `observations` have sound, and all of it comes from one position.
pub(super) fn shows_one_position(observations: &Observations, bin_hz: f64) -> bool {
    Sums::new(observations, None, bin_hz).contrast().is_some_and(|value| value < MIN_CONTRAST)
}

/// The filter, unless there is no sound or all parts sit in one position.
pub(super) fn estimate(observations: &Observations, bin_hz: f64) -> Option<WienerFilter> {
    let sums = Sums::new(observations, None, bin_hz);
    sums.contrast().filter(|&contrast| contrast >= MIN_CONTRAST)?;
    let mut filter = sums.into_filter();
    for _ in 0..PASSES {
        filter = Sums::new(observations, Some(&filter), bin_hz).into_filter();
    }
    Some(filter)
}

/// `Σ yₚ·yₚᴴ` over the frames, for each block of bins.
struct Sums {
    channels: usize,
    /// Each part's matrix, row by row.
    by_bin: Vec<Vec<ComplexLanes>>,
    /// The mean over the band around the block: entries of the matrix × parts.
    by_band: Vec<DMatrix<Complex32>>,
}

impl Sums {
    /// Of the images that `filter` gives, or else the masks.
    fn new(observations: &Observations, filter: Option<&WienerFilter>, bin_hz: f64) -> Self {
        let channels = observations.channels.len();
        let blocks = observations.blocks();
        let sum_block = |block| {
            let sums = vectorized(
                #[inline(always)]
                || sum_outer_products(observations, filter, block),
            );
            let totals = sums.iter().map(|entry| entry.to_array().iter().sum());
            let totals = DMatrix::from_iterator(channels * channels, observations.parts, totals);
            (sums, totals)
        };
        let (by_bin, by_block): (Vec<_>, Vec<DMatrix<Complex32>>) =
            (0..blocks).into_par_iter().map(sum_block).unzip();
        let reach = (BAND_HZ / (bin_hz * LANES as f64)).round() as usize;
        let band_mean = |block: usize| {
            let band = &by_block[block.saturating_sub(reach)..blocks.min(block + reach + 1)];
            band.iter().sum::<DMatrix<Complex32>>().unscale((band.len() * LANES) as f32)
        };
        Self { channels, by_bin, by_band: (0..blocks).map(band_mean).collect() }
    }

    /// How far apart the parts sit: half the mean squared distance between two parts' band
    /// covariances, each scaled to a trace of 1 and weighted by its trace. It is 0 for one position
    /// and 1 for opposite sides. `None` unless two parts sound in one band.
    fn contrast(&self) -> Option<f32> {
        let trace = |matrix: &[Complex32]| -> f32 {
            matrix.iter().step_by(self.channels + 1).map(|entry| entry.re).sum()
        };
        let mut distance = 0.0;
        let mut weight = 0.0;
        for band in &self.by_band {
            let mixture = band.column_sum();
            let mixture_trace = trace(mixture.as_slice());
            for part in band.as_slice().chunks_exact(band.nrows()) {
                let part_trace = trace(part);
                if part_trace != 0.0 {
                    let pairs = part.iter().zip(&mixture);
                    let squares =
                        pairs.map(|(a, b)| (a / part_trace - b / mixture_trace).norm_sqr());
                    distance += part_trace * squares.sum::<f32>();
                    weight += part_trace * (1.0 - part_trace / mixture_trace);
                }
            }
        }
        Some(distance / weight).filter(|contrast| contrast.is_finite())
    }

    fn into_filter(mut self) -> WienerFilter {
        let channels = self.channels;
        let contrast = self.contrast().unwrap_or(0.0);
        self.by_bin.par_iter_mut().zip(&self.by_band).for_each(|(sums, band)| {
            let mixture = band.column_sum().scale(MIXTURE_WEIGHT);
            for (matrix, band) in sums.chunks_exact_mut(band.nrows()).zip(band.column_iter()) {
                for (entry, (band, mixture)) in matrix.iter_mut().zip(band.iter().zip(&mixture)) {
                    *entry = *entry + ComplexLanes::splat(band + mixture);
                }
                normalise(matrix, channels);
            }
        });
        WienerFilter { channels, blocks: self.by_bin, contrast }
    }
}

/// Scales `matrix` to a mean diagonal of 1, or to zero if it is silent, and adds [`LOADING`].
fn normalise(matrix: &mut [ComplexLanes], channels: usize) {
    let diagonal = matrix.iter().step_by(channels + 1);
    let trace = diagonal.fold(Lanes::default(), |trace, entry| trace + entry.re);
    let scale = trace.map(|trace| if trace > 1e-30 { channels as f32 / trace } else { 0.0 });
    for entry in matrix.iter_mut() {
        *entry = *entry * scale;
    }
    for entry in matrix.iter_mut().step_by(channels + 1) {
        entry.re = entry.re + Lanes::splat(LOADING);
    }
}

/// Each part's `Σ yₚ·yₚᴴ` in one block of bins.
#[inline(always)]
fn sum_outer_products(
    observations: &Observations,
    filter: Option<&WienerFilter>,
    block: usize,
) -> Vec<ComplexLanes> {
    let channels = observations.channels.len();
    let parts = observations.parts;
    let zeros = |length| vec![ComplexLanes::default(); length];
    let mut sums = zeros(parts * channels * channels);
    let mut matrix = zeros(channels * channels);
    let mut solved = zeros(channels);
    let mut image = zeros(channels);
    for frame in &observations.frames {
        solved.copy_from_slice(&frame.spectra[block * channels..][..channels]);
        if let Some(filter) = filter {
            filter.solve(block, frame.masks(block), &mut matrix, &mut solved);
        }
        for (part, mask) in frame.masks(block).filter(|(_, mask)| !mask.is_zero()) {
            let sum = &mut sums[part * channels * channels..];
            for (channel, y) in image.iter_mut().enumerate() {
                let unmasked = match filter {
                    Some(filter) => filter.project(block, part, channel, &solved),
                    None => solved[channel],
                };
                *y = unmasked * mask;
            }
            for (row, &left) in sum.chunks_exact_mut(channels).zip(&image) {
                for (entry, right) in row.iter_mut().zip(&image) {
                    *entry = *entry + left * right.conj();
                }
            }
        }
    }
    sums
}
