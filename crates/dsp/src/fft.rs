//! The single-precision FFT of real samples.
//!
//! The `realfft` crate does the same, but its step between the real and the complex transform is
//! not vectorised and takes over twice as long. This is also the one place where such transforms
//! are planned: every crate that calls a planner compiles all of its kernels again.

use std::f64::consts::TAU;
use std::sync::Arc;

use bytemuck::cast_slice_mut;
use rustfft::{Fft, FftDirection, FftPlanner};
use unbraid_numeric::vectorized;

use crate::Complex32;

/// `X(k) = Σₜ x(t)·e^(−2πikt/N)` for the bins `k ≤ N/2`.
#[derive(Clone)]
pub struct ForwardFft(HalfLength);

/// `N` times the inverse of [`ForwardFft`].
#[derive(Clone)]
pub struct InverseFft(HalfLength);

impl ForwardFft {
    /// For an even `length` of samples.
    pub fn new(length: usize) -> Self {
        Self(HalfLength::new(length, FftDirection::Forward))
    }

    /// `samples` are overwritten, and `scratch` grows as needed.
    ///
    /// # Panics
    /// If the lengths are not `N` and `N/2 + 1`.
    pub fn run(
        &self,
        samples: &mut [f32],
        spectrum: &mut [Complex32],
        scratch: &mut Vec<Complex32>,
    ) {
        let half = spectrum.len() - 1;
        self.0.transform(cast_slice_mut(samples), &mut spectrum[..half], scratch);
        spectrum[half] = spectrum[0];
        self.0.recombine(spectrum);
    }
}

impl InverseFft {
    /// For an even `length` of samples.
    pub fn new(length: usize) -> Self {
        Self(HalfLength::new(length, FftDirection::Inverse))
    }

    /// `N`, the number of samples.
    pub fn length(&self) -> usize {
        2 * self.0.fft.len()
    }

    /// `spectrum` is overwritten, and the imaginary parts of its end bins are ignored.
    ///
    /// # Panics
    /// If the lengths are not `N/2 + 1` and `N`.
    pub fn run(
        &self,
        spectrum: &mut [Complex32],
        samples: &mut [f32],
        scratch: &mut Vec<Complex32>,
    ) {
        let half = spectrum.len() - 1;
        spectrum[0].im = 0.0;
        spectrum[half].im = 0.0;
        self.0.recombine(spectrum);
        self.0.transform(&mut spectrum[..half], cast_slice_mut(samples), scratch);
    }
}

/// The complex transform of `M = N/2` pairs of samples, and the step between it and the real one:
/// with `a = z(k)` and `b = z(M − k)*`, these become `g·(a + b) ± t(k)·(a − b)`.
#[derive(Clone)]
struct HalfLength {
    fft: Arc<dyn Fft<f32>>,
    /// `g`: ½ forwards, 1 backwards.
    gain: f32,
    /// `t(k)` for `k < M/2`: `−g·i·e^(−2πik/N)` forwards, and its conjugate backwards.
    twiddles: Vec<Complex32>,
}

impl HalfLength {
    fn new(length: usize, direction: FftDirection) -> Self {
        let half = length / 2;
        let (gain, sign) =
            if direction == FftDirection::Forward { (0.5, -1.0) } else { (1.0, 1.0) };
        let twiddle = |k: usize| {
            let (sin, cos) = (TAU * k as f64 / length as f64).sin_cos();
            Complex32::new(-sin as f32, sign * cos as f32) * gain
        };
        let twiddles = (0..half.div_ceil(2)).map(twiddle).collect();
        Self { fft: FftPlanner::new().plan_fft(half, direction), gain, twiddles }
    }

    fn transform(
        &self,
        from: &mut [Complex32],
        to: &mut [Complex32],
        scratch: &mut Vec<Complex32>,
    ) {
        scratch.resize(scratch.len().max(self.fft.get_outofplace_scratch_len()), Complex32::ZERO);
        self.fft.process_outofplace_with_scratch(from, to, scratch);
    }

    /// `bins` are `z(0)` to `z(M)`.
    fn recombine(&self, bins: &mut [Complex32]) {
        let gain = self.gain;
        let (low, rest) = bins.split_at_mut(self.twiddles.len());
        let (middle, high) = rest.split_at_mut(rest.len() - low.len());
        middle.iter_mut().for_each(|bin| *bin = bin.conj() * (2.0 * gain));
        let twiddles = &self.twiddles;
        vectorized(
            #[inline(always)]
            move || {
                for ((low, high), &t) in low.iter_mut().zip(high.iter_mut().rev()).zip(twiddles) {
                    (*low, *high) = butterfly(*low, *high, t, gain);
                }
            },
        );
    }
}

#[inline(always)]
fn butterfly(
    low: Complex32,
    high: Complex32,
    twiddle: Complex32,
    gain: f32,
) -> (Complex32, Complex32) {
    let sum = (low + high.conj()) * gain;
    let turned = (low - high.conj()) * twiddle;
    (sum + turned, (sum - turned).conj())
}

#[cfg(test)]
mod tests {
    use num_complex::Complex64;

    use super::*;

    #[test]
    fn both_directions_match_the_formula() {
        for length in [2, 4, 6, 30, 32, 34, 100, 384] {
            let signal: Vec<f32> = (0..length).map(|t| ((t * t + 1) as f32).sin()).collect();
            let mut spectrum = vec![Complex32::ZERO; length / 2 + 1];
            let mut samples = signal.clone();
            ForwardFft::new(length).run(&mut samples, &mut spectrum, &mut Vec::new());
            for (k, fast) in spectrum.iter().enumerate() {
                let turn = |t: usize| Complex64::cis(-TAU * (k * t) as f64 / length as f64);
                let plain: Complex64 = (0..length).map(|t| turn(t) * f64::from(signal[t])).sum();
                let error = plain - Complex64::new(fast.re.into(), fast.im.into());
                assert!(error.norm() < 2e-5, "bin {k} of {length} samples");
            }
            InverseFft::new(length).run(&mut spectrum, &mut samples, &mut Vec::new());
            let mut errors = samples.iter().zip(&signal).map(|(y, x)| y / length as f32 - x);
            assert!(errors.all(|error| error.abs() < 1e-6), "{length} samples");
        }
    }
}
