//! Moving very large or very small data into the range that `f32` arithmetic is safe in.

use std::borrow::Cow;

use nalgebra::DMatrix;

use crate::side::Side;

/// Below `2^this`, the ε that guards divisions would matter.
const MIN_LOG2: f64 = -10.0;
/// The data, raised to β or squared, stays below `2^this`.
const MAX_LOG2: f64 = 56.0;

/// The powers of two that the fit's matrices are multiplied by. They are 1 for ordinary data.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Scale {
    data: f64,
    templates: f64,
    beta: f64,
}

impl Scale {
    /// Takes the largest entries of `V`, `W` and `H`.
    pub(crate) fn new(largest: [f32; 3], beta: f32) -> Self {
        let octave = |entry: f32| if entry > 0.0 { f64::from(entry).log2() } else { 0.0 };
        let [v, w, h] = largest.map(octave);
        let beta = f64::from(beta);
        if v >= MIN_LOG2 && v * beta.abs().max(2.0) <= MAX_LOG2 {
            return Self { data: 1.0, templates: 1.0, beta };
        }
        // The data's largest entry becomes about 1, and those of the factors about equal.
        Self { data: (-v).round().exp2(), templates: ((h - w - v) / 2.0).round().exp2(), beta }
    }

    pub(crate) fn of_data(self) -> f64 {
        self.data
    }

    pub(crate) fn of_factor(self, side: Side) -> f64 {
        match side {
            Side::Templates => self.templates,
            Side::Activations => self.data / self.templates,
        }
    }

    pub(crate) fn of_loss(self) -> f64 {
        self.data.powf(self.beta)
    }

    pub(crate) fn of_learning_rate(self, side: Side) -> f64 {
        self.of_factor(side).powi(2) / self.of_loss()
    }
}

/// `matrix·by`, which is only copied if that changes it.
pub(crate) fn scaled(matrix: Cow<'_, DMatrix<f32>>, by: f64) -> Cow<'_, DMatrix<f32>> {
    if by == 1.0 { matrix } else { Cow::Owned(matrix.map(|entry| (f64::from(entry) * by) as f32)) }
}
