//! Drummers repeat themselves, so a doubtful hit is compared with the same place in other bars.
//!
//! Repeats are found by self-similarity, as in Rafii and Pardo's REPET-SIM, but of the network's
//! probabilities, and need no tempo. The constants were chosen on the tuning recordings of
//! `docs/evaluation.md`.

use nalgebra::DMatrix;
use rayon::prelude::*;
use unbraid_dsp::pick_peaks;
use unbraid_network::{Activation, Layer, Windows};

/// Frames that share their repeats, and the frames to each side of their middle that are compared.
const STEP: usize = 100;
const RADIUS: usize = 150;
/// The nearest and the farthest repeat, in frames.
const MIN_LAG: usize = 16;
const MAX_LAG: usize = 800;
/// Frames to each side within which only the most similar lag counts.
const LAG_RADIUS: usize = 10;
const MIN_SIMILARITY: f32 = 0.5;
const REPEATS: usize = 4;
/// Repeats that lack a hit lower it less the more certain it is, from a probability of two thirds.
const DOUBT: f32 = 3.0;
/// Lags that one window of the correlation covers.
const LAGS_AT_ONCE: usize = 16;

/// For each step, the lags in frames at which its surroundings recur, and their cosine similarity.
pub(super) struct Repetitions(Vec<Vec<(isize, f32)>>);

impl Repetitions {
    /// In `curves`, classes × frames.
    pub(super) fn find(curves: &DMatrix<f32>) -> Self {
        let steps = (0..curves.ncols().div_ceil(STEP)).into_par_iter();
        Self(steps.map(|step| repeats(curves, step * STEP + STEP / 2)).collect())
    }

    /// The `probability` in `frame`, moved towards the weighted mean over its repeats.
    pub(super) fn revise(&self, frame: usize, probability: impl Fn(usize) -> f32) -> f32 {
        let own = probability(frame);
        let mut sum = own;
        let mut weights = 1.0;
        for &(lag, similarity) in &self.0[frame / STEP] {
            sum += similarity.powi(2) * probability(frame.saturating_add_signed(lag));
            weights += similarity.powi(2);
        }
        let change = sum / weights - own;
        own + if change < 0.0 { change * (DOUBT * (1.0 - own)).min(1.0) } else { change }
    }
}

fn repeats(curves: &DMatrix<f32>, middle: usize) -> Vec<(isize, f32)> {
    let (classes, frames) = curves.shape();
    let values =
        |first: usize, end: usize| &curves.as_slice()[first * classes..frames.min(end) * classes];
    let start = middle.saturating_sub(RADIUS);
    let first = start.saturating_sub(MAX_LAG);
    let similarities = similarities(
        values(start, middle + RADIUS),
        values(first, middle + RADIUS + MAX_LAG),
        classes,
    );
    let peaks = pick_peaks(&similarities, LAG_RADIUS).into_iter();
    let mut repeats: Vec<_> = peaks
        .map(|peak| ((first + peak.frame) as isize - start as isize, peak.height))
        .filter(|&(lag, similarity)| lag.unsigned_abs() >= MIN_LAG && similarity > MIN_SIMILARITY)
        .collect();
    repeats.sort_by(|a, b| b.1.total_cmp(&a.1));
    repeats.truncate(REPEATS);
    repeats
}

/// The cosine similarity of `pattern` with the runs of `values` that begin every `stride` values.
fn similarities(pattern: &[f32], values: &[f32], stride: usize) -> Vec<f32> {
    let count = (values.len() - pattern.len()) / stride + 1;
    // Each output of this layer is the pattern at one more lag.
    let shifted = |input: usize, lag: usize| {
        input.checked_sub(lag * stride).and_then(|index| pattern.get(index)).map_or(0.0, |&x| x)
    };
    let layer = Layer::from_fn(pattern.len() + LAGS_AT_ONCE * stride, LAGS_AT_ONCE, shifted);
    let padded = [values, &vec![0.0; LAGS_AT_ONCE * stride]].concat();
    let windows = Windows {
        count: count.div_ceil(LAGS_AT_ONCE),
        start: |n| n * LAGS_AT_ONCE * stride,
        taps: 1,
        tap_stride: 0,
    };
    let products = layer.convolve(&padded, windows, Activation::Linear);

    let mut energies = vec![0.0];
    energies.extend(values.iter().scan(0.0, |sum, &x| {
        *sum += f64::from(x * x);
        Some(*sum)
    }));
    let own: f32 = pattern.iter().map(|x| x * x).sum();
    let energy =
        |lag: usize| (energies[lag * stride + pattern.len()] - energies[lag * stride]) as f32;
    (0..count).map(|lag| products[lag] / (own * energy(lag) + 1e-9).sqrt()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn similarities_match_the_formula() {
        let values: Vec<f32> = (0..200).map(|n| (n as f32 * 0.37).sin().abs()).collect();
        let pattern = &values[35..95];
        let dot = |a: &[f32], b: &[f32]| -> f64 {
            a.iter().zip(b).map(|(&a, &b)| f64::from(a) * f64::from(b)).sum()
        };
        let found = similarities(pattern, &values, 5);
        assert_eq!(found.len(), 29);
        for (run, found) in values.windows(60).step_by(5).zip(found) {
            let exact = dot(pattern, run) / (dot(pattern, pattern) * dot(run, run)).sqrt();
            assert!((f64::from(found) - exact).abs() < 1e-5);
        }
    }

    #[test]
    fn other_bars_settle_a_doubtful_hit_and_leave_a_certain_one() {
        let mut curves =
            DMatrix::from_fn(1, 1000, |_, frame| if frame % 50 == 0 { 0.9 } else { 0.0 });
        curves[500] = 0.4;
        curves[520] = 0.6;
        curves[730] = 0.95;
        let repetitions = Repetitions::find(&curves);
        let revised = |frame| repetitions.revise(frame, |frame| curves[frame]);
        assert!(revised(500) > 0.7 && revised(520) < 0.3 && revised(730) > 0.8);
    }
}
