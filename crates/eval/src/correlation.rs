//! Short cross-correlations of long signals, block by block.

use nalgebra::DMatrix;
use rayon::prelude::*;
use realfft::num_complex::Complex64;
use realfft::{RealFftPlanner, RealToComplex};

const FFT_SIZE: usize = 8192;
const BINS: usize = FFT_SIZE / 2 + 1;
/// The work is cut into this many tasks whatever the thread count, so the sums never differ.
const TASKS: usize = 8;

/// One matrix for each lag `k < lags`, whose entry `(i, j)` is `Σₜ early[i][t] · late[j][t + k]`.
/// The samples are finite.
pub(crate) fn correlate(early: &[&[f32]], late: &[&[f32]], lags: usize) -> Vec<DMatrix<f64>> {
    let mut planner = RealFftPlanner::new();
    let forward = planner.plan_fft_forward(FFT_SIZE);
    // The zeros after an early block keep the wanted lags from wrapping round.
    let block = FFT_SIZE - lags;
    let samples = early.first().map_or(0, |signal| signal.len());
    let starts: Vec<usize> = (0..samples).step_by(block).collect();
    let runs: Vec<Vec<Complex64>> = starts
        .par_chunks(starts.len().div_ceil(TASKS).max(1))
        .map(|starts| cross_spectra(&*forward, early, late, starts, block))
        .collect();

    let inverse = planner.plan_fft_inverse(FFT_SIZE);
    let mut values = inverse.make_output_vec();
    let mut by_lag = vec![DMatrix::zeros(early.len(), late.len()); lags];
    for pair in 0..early.len() * late.len() {
        let total = |bin| runs.iter().map(|run| run[pair * BINS + bin]).sum();
        let mut spectrum: Vec<Complex64> = (0..BINS).map(total).collect();
        inverse.process(&mut spectrum, &mut values).expect("the end bins of real signals are real");
        for (matrix, value) in by_lag.iter_mut().zip(&values) {
            matrix[pair] = value / FFT_SIZE as f64;
        }
    }
    by_lag
}

/// The summed cross-spectrum of each pair over the blocks at `starts`, pairs in column-major order.
fn cross_spectra(
    fft: &dyn RealToComplex<f64>,
    early: &[&[f32]],
    late: &[&[f32]],
    starts: &[usize],
    block: usize,
) -> Vec<Complex64> {
    let mut samples = fft.make_input_vec();
    let mut scratch = fft.make_scratch_vec();
    let mut transform = |signal: &[f32], length: usize, spectrum: &mut [Complex64]| {
        samples.clear();
        samples.extend(signal.iter().take(length).map(|&x| f64::from(x)));
        samples.resize(FFT_SIZE, 0.0);
        fft.process_with_scratch(&mut samples, spectrum, &mut scratch).expect("the lengths fit");
    };
    let mut early_spectra = vec![fft.make_output_vec(); early.len()];
    let mut late_spectrum = fft.make_output_vec();
    let mut sums = vec![Complex64::default(); early.len() * late.len() * BINS];
    for &start in starts {
        for (signal, spectrum) in early.iter().zip(&mut early_spectra) {
            transform(&signal[start..], block, spectrum);
        }
        for (signal, column) in late.iter().zip(sums.chunks_mut(early.len() * BINS)) {
            transform(&signal[start..], FFT_SIZE, &mut late_spectrum);
            for (sum, early_spectrum) in column.chunks_mut(BINS).zip(&early_spectra) {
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
            let direct = unbraid_numeric::dot_f64(&late[i][..20_011 - lag], &late[j][lag..]);
            assert!((by_lag[lag][(i, j)] - direct).abs() < 1e-8, "lag {lag} of {i}, {j}");
        }
    }
}
