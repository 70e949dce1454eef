//! Short cross-correlations of long signals, block by block.

use std::sync::Arc;

use nalgebra::DMatrix;
use rayon::prelude::*;
use rustfft::algorithm::Radix4;
use rustfft::num_complex::Complex64;
use rustfft::{Fft, FftDirection, FftPlannerAvx, FftPlannerNeon};

const FFT_SIZE: usize = 8192;
/// The work is cut into this many tasks whatever the thread count, so the sums never differ.
const TASKS: usize = 8;

/// One matrix for each lag `k < lags`, whose entry `(i, j)` is `Σₜ early[i][t] · late[j][t + k]`.
///
/// Two blocks share a transform, as its real and its imaginary part. The real part of their complex
/// correlation is the sum of the two real ones.
pub(crate) fn correlate(early: &[&[f32]], late: &[&[f32]], lags: usize) -> Vec<DMatrix<f64>> {
    let forward = plan(FftDirection::Forward);
    // The zeros after an early block keep the wanted lags from wrapping round.
    let block = FFT_SIZE - lags;
    let samples = early.first().map_or(0, |signal| signal.len());
    let starts: Vec<usize> = (0..samples).step_by(2 * block).collect();
    let runs: Vec<Vec<Complex64>> = starts
        .par_chunks(starts.len().div_ceil(TASKS).max(1))
        .map(|starts| cross_spectra(&*forward, early, late, starts, block))
        .collect();

    let inverse = plan(FftDirection::Inverse);
    let mut by_lag = vec![DMatrix::zeros(early.len(), late.len()); lags];
    for pair in 0..early.len() * late.len() {
        let total = |bin| runs.iter().map(|run| run[pair * FFT_SIZE + bin]).sum();
        let mut values: Vec<Complex64> = (0..FFT_SIZE).map(total).collect();
        inverse.process(&mut values);
        for (matrix, value) in by_lag.iter_mut().zip(&values) {
            matrix[pair] = value.re / FFT_SIZE as f64;
        }
    }
    by_lag
}

/// rustfft's general planner would compile every algorithm for every instruction set.
fn plan(direction: FftDirection) -> Arc<dyn Fft<f64>> {
    if let Ok(mut planner) = FftPlannerAvx::new() {
        planner.plan_fft(FFT_SIZE, direction)
    } else if let Ok(mut planner) = FftPlannerNeon::new() {
        planner.plan_fft(FFT_SIZE, direction)
    } else {
        Arc::new(Radix4::new(FFT_SIZE, direction))
    }
}

/// The summed cross-spectrum of each pair over the two blocks from each of `starts` on, pairs in
/// column-major order.
fn cross_spectra(
    fft: &dyn Fft<f64>,
    early: &[&[f32]],
    late: &[&[f32]],
    starts: &[usize],
    block: usize,
) -> Vec<Complex64> {
    let zeros = |length| vec![Complex64::default(); length];
    let mut scratch = zeros(fft.get_inplace_scratch_len());
    let mut transform = |signal: &[f32], length: usize, spectrum: &mut [Complex64]| {
        spectrum.fill(Complex64::default());
        let second = signal.get(block..).unwrap_or_default();
        spectrum[..length].iter_mut().zip(signal).for_each(|(slot, &x)| slot.re = x.into());
        spectrum[..length].iter_mut().zip(second).for_each(|(slot, &x)| slot.im = x.into());
        fft.process_with_scratch(spectrum, &mut scratch);
    };
    let mut early_spectra = vec![zeros(FFT_SIZE); early.len()];
    let mut late_spectrum = zeros(FFT_SIZE);
    let mut sums = zeros(early.len() * late.len() * FFT_SIZE);
    for &start in starts {
        for (signal, spectrum) in early.iter().zip(&mut early_spectra) {
            transform(&signal[start..], block, spectrum);
        }
        for (signal, column) in late.iter().zip(sums.chunks_mut(early.len() * FFT_SIZE)) {
            transform(&signal[start..], FFT_SIZE, &mut late_spectrum);
            for (sum, early_spectrum) in column.chunks_mut(FFT_SIZE).zip(&early_spectra) {
                for ((sum, a), b) in sum.iter_mut().zip(early_spectrum).zip(&late_spectrum) {
                    *sum += a.conj() * b;
                }
            }
        }
    }
    sums
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn blocks_agree_with_the_direct_sum() {
        let signal = |step: f32| (0..20_011).map(|n| (step * (n * n % 977) as f32).sin()).collect();
        let signals: [Vec<f32>; 3] = [signal(0.3), signal(1.1), signal(2.3)];
        let late = signals.each_ref().map(Vec::as_slice);
        let by_lag = correlate(&late[..2], &late, 512);
        for (lag, i, j) in [(0, 0, 0), (1, 1, 0), (300, 0, 2), (511, 1, 2)] {
            let direct = crate::ratios::dot(&late[i][..20_011 - lag], &late[j][lag..]);
            assert!((by_lag[lag][(i, j)] - direct).abs() < 1e-8, "lag {lag} of {i}, {j}");
        }
    }
}
