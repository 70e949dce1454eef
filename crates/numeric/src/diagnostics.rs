//! The measures of convergence in section 2.3 of Tim Zunner's thesis.

use nalgebra::DMatrix;
use serde::{Deserialize, Serialize};

use crate::singular::{random_directions, subspace_step};
use crate::{Trace, inner_product};

/// Series that a fit can record beside the loss, one entry per iteration. All are off by default,
/// and then cost nothing. Below, `X` stands for `templates` and `activations`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Diagnostics {
    /// `loss_after_X`: the loss once that factor has been updated.
    pub half_steps: bool,
    /// `cauchy_X` and `cauchy_model`: the Frobenius norm of the change (Zunner 2.26, 2.27).
    pub cauchy: bool,
    /// `learning_rate_X`: the norm of the step sizes that make the update additive (2.28).
    pub learning_rates: bool,
    /// `sign_changes_X`: entries that reversed their direction (2.29).
    pub sign_changes: bool,
    /// `large_updates_X`: entries that changed by more than this (2.30).
    pub update_threshold: Option<f32>,
    /// `spectral_norm`: the largest singular value of `V − V̂`. Unlike the loss, it can rise.
    pub spectral_norm: bool,
}

impl Diagnostics {
    /// Everything, with the thesis's threshold of 0.01.
    pub fn all() -> Self {
        Self {
            half_steps: true,
            cauchy: true,
            learning_rates: true,
            sign_changes: true,
            update_threshold: Some(0.01),
            spectral_norm: true,
        }
    }
}

/// Records how one matrix changes from iteration to iteration.
#[derive(Clone, Debug)]
pub struct Movement {
    name: String,
    wanted: Diagnostics,
    values: Vec<f32>,
    last_steps: Vec<f32>,
}

impl Movement {
    /// Tracks the entries `start`, recording what is `wanted` of `cauchy_<name>`,
    /// `sign_changes_<name>` and `large_updates_<name>`. `None` if none of them is.
    pub fn new(name: &str, start: &[f32], wanted: &Diagnostics) -> Option<Self> {
        (wanted.cauchy || wanted.sign_changes || wanted.update_threshold.is_some()).then(|| Self {
            name: name.to_owned(),
            wanted: wanted.clone(),
            values: start.to_vec(),
            last_steps: vec![0.0; if wanted.sign_changes { start.len() } else { 0 }],
        })
    }

    /// Records the step from the last entries seen to `now`.
    pub fn record(&mut self, now: &[f32], trace: &mut Trace) {
        let steps = || now.iter().zip(&self.values).map(|(now, before)| now - before);
        let mut push = |series: &str, value| trace.push(&format!("{series}_{}", self.name), value);
        if self.wanted.cauchy {
            push("cauchy", steps().map(|step| f64::from(step).powi(2)).sum::<f64>().sqrt());
        }
        if self.wanted.sign_changes {
            let pairs = steps().zip(&self.last_steps);
            let reversed = pairs.filter(|&(step, &last)| f64::from(step) * f64::from(last) < 0.0);
            push("sign_changes", reversed.count() as f64);
            self.last_steps = steps().collect();
        }
        if let Some(threshold) = self.wanted.update_threshold {
            push("large_updates", steps().filter(|step| step.abs() > threshold).count() as f64);
        }
        now.clone_into(&mut self.values);
    }
}

/// Measures the spectral norm of a slowly changing matrix, by subspace iteration from the last
/// call's singular vectors.
#[derive(Clone, Debug, Default)]
pub struct SpectralNorm {
    directions: Option<DMatrix<f64>>,
}

impl SpectralNorm {
    // Set by hand, not tuned; the tolerance is about the precision of the `f32` data.
    const DIRECTIONS: usize = 8;
    const MAX_ITERATIONS: usize = 100;
    const TOLERANCE: f64 = 2e-7;

    /// The largest singular value of `matrix`; not a number if an entry is not finite.
    pub fn of(&mut self, matrix: &DMatrix<f32>) -> f64 {
        let energy = inner_product(matrix, matrix);
        if !energy.is_normal() {
            return if energy == 0.0 { 0.0 } else { f64::NAN };
        }
        let fresh = random_directions(matrix, Self::DIRECTIONS);
        let known = self.directions.take().filter(|known| known.shape() == fresh.shape());
        let mut found = subspace_step(matrix, &known.unwrap_or(fresh));
        for _ in 1..Self::MAX_ITERATIONS {
            let before = found.values[0];
            found = subspace_step(matrix, &found.right);
            if found.values[0] - before <= Self::TOLERANCE * before {
                break;
            }
        }
        self.directions = Some(found.right);
        found.values[0]
    }
}
