//! The single-precision FFT of real samples.
//!
//! The `realfft` crate does the same, but its step between the real and the complex transform is
//! not vectorised and takes several times as long. This is also the one place where such transforms
//! are planned: every crate that calls a planner compiles all of its kernels again.

use std::f64::consts::TAU;
use std::sync::Arc;

use pulp::bytemuck::{cast_slice, cast_slice_mut};
use pulp::{Scalar, Simd, WithSimd};
use rustfft::{Fft, FftDirection, FftPlanner};
use unbraid_numeric::with_simd;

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
    /// `t(k)` for `k < M/2`: `−g·i·e^(−2πik/N)` forwards, and its conjugate backwards. They
    /// are kept as `(re, re)` and `(−im, im)`, the factors of a number and of its swapped parts.
    twiddles: [Vec<Complex32>; 2],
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
        let factors = |t: Complex32| (Complex32::new(t.re, t.re), Complex32::new(-t.im, t.im));
        let twiddles =
            <(Vec<_>, Vec<_>)>::from_iter((0..half.div_ceil(2)).map(twiddle).map(factors)).into();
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
        let Self { gain, ref twiddles, .. } = *self;
        let (low, rest) = bins.split_at_mut(twiddles[0].len());
        let (middle, high) = rest.split_at_mut(rest.len() - low.len());
        middle.iter_mut().for_each(|bin| *bin = bin.conj() * (2.0 * gain));
        with_simd(Butterflies { low, high, twiddles, gain });
    }
}

/// Recombines each bin of `low` with its mirror image in `high`.
struct Butterflies<'a> {
    low: &'a mut [Complex32],
    high: &'a mut [Complex32],
    twiddles: &'a [Vec<Complex32>; 2],
    gain: f32,
}

impl WithSimd for Butterflies<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let (low, last_low) = S::as_mut_simd_c32s(self.low);
        let (real, last_real) = S::as_simd_c32s(&self.twiddles[0]);
        let (imaginary, last_imaginary) = S::as_simd_c32s(&self.twiddles[1]);
        let (last_high, high) = self.high.split_at_mut(last_low.len());
        butterflies(simd, low, S::as_mut_simd_c32s(high).0, [real, imaginary], self.gain);
        butterflies(Scalar::new(), last_low, last_high, [last_real, last_imaginary], self.gain);
    }
}

#[inline(always)]
fn butterflies<S: Simd>(
    simd: S,
    low: &mut [S::c32s],
    high: &mut [S::c32s],
    [real, imaginary]: [&[S::c32s]; 2],
    gain: f32,
) {
    let gain = simd.splat_c32s(Complex32::new(gain, gain));
    let pairs = low.iter_mut().zip(high.iter_mut().rev());
    for ((low, high), (&real, &imaginary)) in pairs.zip(real.iter().zip(imaginary)) {
        let other = mirrored(simd, *high);
        let sum = times::<S>(simd.add_c32s(*low, other), gain);
        let difference = simd.sub_c32s(*low, other);
        let swapped = simd.swap_re_im_c32s(difference);
        let turned = simd.add_c32s(times::<S>(difference, real), times::<S>(swapped, imaginary));
        *low = simd.add_c32s(sum, turned);
        *high = mirrored(simd, simd.sub_c32s(sum, turned));
    }
}

/// Multiplies real parts by real parts, and imaginary by imaginary.
#[inline(always)]
fn times<S: Simd>(a: S::c32s, b: S::c32s) -> S::c32s {
    let mut product = [a];
    for (a, b) in cast_slice_mut::<_, f32>(&mut product).iter_mut().zip(cast_slice::<_, f32>(&[b]))
    {
        *a *= b;
    }
    product[0]
}

/// The conjugates of `bins`, last first.
#[inline(always)]
fn mirrored<S: Simd>(simd: S, bins: S::c32s) -> S::c32s {
    let from = [bins];
    let mut to = from;
    let from = cast_slice::<_, [u8; 8]>(&from).iter().rev();
    for (to, &from) in cast_slice_mut::<_, [u8; 8]>(&mut to).iter_mut().zip(from) {
        *to = from;
    }
    simd.conj_c32s(to[0])
}

#[cfg(test)]
mod tests {
    use rustfft::num_complex::Complex64;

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
