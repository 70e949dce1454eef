//! realfft's transforms in single precision. Each crate that plans its own compiles rustfft again.

use std::sync::Arc;

use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};

/// The discrete Fourier transform of a real signal and its inverse. Neither is normalised.
#[derive(Clone)]
pub struct RealFft {
    /// From `length` samples to `length / 2 + 1` bins.
    pub forward: Arc<dyn RealToComplex<f32>>,
    /// From those bins to `length` times the samples.
    pub inverse: Arc<dyn ComplexToReal<f32>>,
}

impl RealFft {
    /// Plans for signals of `length` samples.
    pub fn new(length: usize) -> Self {
        let mut planner = RealFftPlanner::new();
        Self {
            forward: planner.plan_fft_forward(length),
            inverse: planner.plan_fft_inverse(length),
        }
    }
}
