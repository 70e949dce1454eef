//! A Kalman smoother that splits each bin's sequence of frames between the parts.
//!
//! Part `p` is `σ·gₚ·nₚ`, where `Σ g² = 1` and `nₚ` is a complex autoregressive process of unit
//! variance: `nₚ(t) = aₚ(t)·nₚ(t − 1) + noise`. The parts' sum is observed exactly. With `a = 0`
//! the result is the Wiener mask `g²`. The recursions are the fast state smoother of Durbin and
//! Koopman, *Time Series Analysis by State Space Methods*.

use unbraid_numeric::Lanes;

use super::complex_lanes::ComplexLanes;

/// One block of bins over a run of frames. Every vector is laid out frame by frame.
pub(super) struct Smoother {
    parts: usize,
    /// `gₚ`.
    pub(super) amplitudes: Vec<Lanes>,
    /// `aₚ`, with `|a| < 1`, and zero in the first frame.
    pub(super) transitions: Vec<ComplexLanes>,
    /// The Kalman gain of each part.
    gains: Vec<ComplexLanes>,
    /// One over the variance of the prediction error.
    precisions: Vec<Lanes>,
    /// The prediction errors, times their precision.
    errors: Vec<ComplexLanes>,
    /// Parts × parts, for one frame.
    covariance: Vec<ComplexLanes>,
    /// One value per part, for one frame.
    state: Vec<ComplexLanes>,
}

impl Smoother {
    pub(super) fn new(parts: usize, frames: usize) -> Self {
        let zeros = |length| vec![ComplexLanes::default(); length];
        Self {
            parts,
            amplitudes: vec![Lanes::default(); parts * frames],
            transitions: zeros(parts * frames),
            gains: zeros(parts * frames),
            precisions: vec![Lanes::default(); frames],
            errors: zeros(frames),
            covariance: zeros(parts * parts),
            state: zeros(parts),
        }
    }

    /// Computes the gains from the amplitudes and transitions. They serve every channel.
    #[inline(always)]
    pub(super) fn prepare(&mut self) {
        let parts = self.parts;
        self.covariance.fill(ComplexLanes::default());
        for (frame, gains) in self.gains.chunks_exact_mut(parts).enumerate() {
            let g = &self.amplitudes[frame * parts..][..parts];
            let a = &self.transitions[frame * parts..][..parts];
            let mut variance = Lanes::default();
            for (p, row) in self.covariance.chunks_exact_mut(parts).enumerate() {
                for (entry, other) in row.iter_mut().zip(a) {
                    *entry = *entry * (a[p] * other.conj());
                }
                row[p].re = row[p].re + Lanes::splat(1.0) - a[p].norm_sqr();
                let mut with_sum = ComplexLanes::default();
                for (&entry, &g) in row.iter().zip(g) {
                    with_sum = with_sum + entry * g;
                }
                self.state[p] = with_sum;
                variance = variance + with_sum.re * g[p];
            }
            let precision = variance.map(f32::recip);
            self.precisions[frame] = precision;
            for (p, row) in self.covariance.chunks_exact_mut(parts).enumerate() {
                gains[p] = self.state[p] * precision;
                for (entry, other) in row.iter_mut().zip(&self.state) {
                    *entry = *entry - gains[p] * other.conj();
                }
            }
        }
    }

    /// Writes the posterior mean of every `gₚ·nₚ` to `means`, given their sums `observed`.
    #[inline(always)]
    pub(super) fn smooth(&mut self, observed: &[ComplexLanes], means: &mut [ComplexLanes]) {
        let parts = self.parts;
        let Self { amplitudes: g, transitions: a, gains, state, .. } = self;
        state.fill(ComplexLanes::default());
        for (frame, &sum) in observed.iter().enumerate() {
            let mut error = sum;
            for (state, at) in state.iter_mut().zip(frame * parts..) {
                *state = *state * a[at];
                error = error - *state * g[at];
            }
            for (state, at) in state.iter_mut().zip(frame * parts..) {
                *state = *state + gains[at] * error;
            }
            self.errors[frame] = error * self.precisions[frame];
        }
        // Backwards, `means` takes the weighted sum of the errors from each frame on.
        state.fill(ComplexLanes::default());
        for frame in (0..observed.len()).rev() {
            let mut error = self.errors[frame];
            for (state, at) in state.iter().zip(frame * parts..) {
                error = error - gains[at].conj() * *state;
            }
            for (state, at) in state.iter_mut().zip(frame * parts..) {
                means[at] = *state + error * g[at];
                *state = means[at] * a[at].conj();
            }
        }
        state.fill(ComplexLanes::default());
        for frame in 0..observed.len() {
            for (state, at) in state.iter_mut().zip(frame * parts..) {
                *state = *state * a[at] + means[at] * (Lanes::splat(1.0) - a[at].norm_sqr());
                means[at] = *state * g[at];
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::{Complex, DMatrix, DVector};

    use super::*;
    use crate::Complex32;

    #[test]
    fn the_smoother_gives_the_gaussian_posterior_mean() {
        const PARTS: usize = 3;
        const FRAMES: usize = 12;
        let level = |p: usize, t: usize| ((3 * p + 5 * t) % 7) as f64;
        let g = |p, t| level(p, t) / (0..PARTS).map(|p| level(p, t).powi(2)).sum::<f64>().sqrt();
        let a = |p: usize, t: usize| {
            let size = if t == 0 { 0.0 } else { 0.96 - 0.2 * ((p + t) % 3) as f64 };
            Complex::from_polar(size, 0.7 * p as f64 + 0.1 * t as f64)
        };
        let x = DVector::from_fn(FRAMES, |t, _| Complex::from_polar(1.0, (t * t) as f64));
        let covariance = |p| {
            let lower = |t, s| (s + 1..=t).map(|t| a(p, t)).product::<Complex<f64>>();
            DMatrix::from_fn(FRAMES, FRAMES, |t, s| {
                g(p, t) * g(p, s) * if s <= t { lower(t, s) } else { lower(s, t).conj() }
            })
        };
        let total: DMatrix<_> = (0..PARTS).map(covariance).sum();
        let solved = total.try_inverse().unwrap() * &x;

        let narrow = |z: Complex<f64>| Complex32::new(z.re as f32, z.im as f32);
        let mut smoother = Smoother::new(PARTS, FRAMES);
        for at in 0..PARTS * FRAMES {
            smoother.amplitudes[at] = Lanes::splat(g(at % PARTS, at / PARTS) as f32);
            smoother.transitions[at] = ComplexLanes::splat(narrow(a(at % PARTS, at / PARTS)));
        }
        smoother.prepare();
        let observed: Vec<_> = x.iter().map(|&x| ComplexLanes::splat(narrow(x))).collect();
        let mut means = vec![ComplexLanes::default(); PARTS * FRAMES];
        smoother.smooth(&observed, &mut means);
        for p in 0..PARTS {
            for (t, &plain) in (covariance(p) * &solved).iter().enumerate() {
                let fast = means[t * PARTS + p].to_array()[5];
                assert!((fast - narrow(plain)).norm_sqr() < 1e-9, "{fast} is not {plain}");
            }
        }
    }
}
