//! How the phase of each partial turns from frame to frame, which follows from its note's pitch.

use std::f32::consts::TAU;
use std::ops::Range;

use nalgebra::DMatrix;
use pulp::{Simd, WithSimd};
use unbraid_numeric::with_simd;

use crate::Model;
use crate::comb::{Comb, PARTIALS, Peaks, PerPartial};
use crate::model::Choice;
use crate::pitch::{BLUR, CENT, cents_of};
use crate::spectrum::padded;

/// The error of the pitch between two frames, as a share of its spread within one. Tuned.
const PITCH_ERROR: f32 = 0.75;
/// The loss of coherence per unit of blur beyond a steady partial's, as at an attack. Tuned.
const BLUR_LOSS: f32 = 0.1;

impl Model {
    /// For a filter that splits shared partials by their phase: the magnitudes, in the lowest `bins`
    /// bins, of the notes that are `chosen` by their index, times `E[exp(iθ)]`, where `θ` is the turn
    /// of their phase since the frame before. It is `2·bins × frames.len()`, real parts above
    /// imaginary ones.
    pub fn phase_advances(
        &self,
        chosen: &dyn Fn(usize) -> bool,
        bins: usize,
        frames: Range<usize>,
    ) -> DMatrix<f32> {
        with_simd(Advances { model: self, chosen, bins, frames })
    }
}

struct Advances<'a> {
    model: &'a Model,
    chosen: Choice<'a>,
    bins: usize,
    frames: Range<usize>,
}

impl WithSimd for Advances<'_> {
    type Output = DMatrix<f32>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        let Self { model, chosen, bins, frames } = self;
        let tracks = model.tracks_of(chosen, &frames);
        let radians_per_bin = TAU * (model.axes.bin_hz * model.axes.hop) as f32;
        let mut advances = DMatrix::zeros(2 * bins, frames.len());
        let mut sums = [(); 3].map(|()| vec![0.0; padded(bins)]);
        let unit = model.scale.recip();
        for (frame, column) in frames.zip(advances.as_mut_slice().chunks_mut(2 * bins.max(1))) {
            sums.iter_mut().for_each(|sum| sum.fill(0.0));
            for track in tracks.iter().filter(|track| track.frames.contains(&frame)) {
                let index = frame - track.frames.start;
                let comb = &track.combs[index];
                let before = &track.combs[index.saturating_sub(1)];
                let [real, imaginary] =
                    turned(&track.timbre, [before, comb], radians_per_bin, bins);
                for (sum, timbre) in sums.iter_mut().zip([&track.timbre, &real, &imaginary]) {
                    Peaks::new(comb, timbre, bins).add_to(simd, sum);
                }
            }
            let [power, real, imaginary] = &sums;
            for (half, sum) in column.chunks_mut(bins).zip([real, imaginary]) {
                for ((advance, sum), power) in half.iter_mut().zip(sum).zip(power) {
                    *advance = sum / (power + f32::MIN_POSITIVE).sqrt() * unit;
                }
            }
        }
        advances
    }
}

/// The real and imaginary parts of each partial's power times `E[exp(iθ)]`, between two frames.
fn turned(
    timbre: &PerPartial,
    [before, comb]: [&Comb; 2],
    radians_per_bin: f32,
    bins: usize,
) -> [PerPartial; 2] {
    let turn = 0.5 * (before.fundamental + comb.fundamental) * radians_per_bin;
    // The error of the turn is Gaussian, and grows with the spread of the pitch within a frame.
    let deviation = turn * CENT * PITCH_ERROR * cents_of(0.5 * (before.spread + comb.spread));
    let mut parts = [[0.0; PARTIALS]; 2];
    let count = (bins as f32 / comb.fundamental) as usize;
    for (index, power) in timbre.iter().enumerate().take(count) {
        let number = (index + 1) as f32;
        let coherence = (-0.5 * (number * deviation).powi(2).min(20.0)
            - BLUR_LOSS * (comb.blur - BLUR[0]))
            .exp();
        let (sine, cosine) = (number * turn).sin_cos();
        parts[0][index] = power * coherence * cosine;
        parts[1][index] = power * coherence * sine;
    }
    parts
}
