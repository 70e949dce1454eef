//! Projected gradient descent.

use nalgebra::DMatrix;
use unbraid_numeric::{Gradient, inner_product};

use super::Update;
use crate::model::Model;

/// Halvings of the step before a block is left as it is.
const MAX_TRIALS: usize = 40;
/// Armijo's constant: the fraction of the first-order decrease that a step must reach. Set by hand.
const SUFFICIENT_DECREASE: f64 = 0.3;
/// Every loss but the Euclidean is steepest, or infinite, where the model is zero. Keeping this
/// fraction of each entry (set by hand) stops a step from landing there and stalling the rest.
const MIN_STEP_RATIO: f32 = 0.5;
/// What would fall below this becomes zero, before it can become subnormal.
const NEGLIGIBLE: f32 = 1e-18;

const MAX_POWER_STEPS: usize = 200;
const POWER_TOLERANCE: f64 = 1e-6;

impl Update<'_> {
    pub(super) fn descend(&mut self, model: &mut Model) -> f64 {
        let known_rate = match (self.settings.learning_rate, self.penalty) {
            (Some(_), _) => self.rate,
            (None, None) => self.safe_rate(model),
            (None, Some(_)) => None,
        };
        let Some(rate) = known_rate else { return self.search(model) };
        model.step(self.block.side, |x, gradient| {
            let gradient = self.with_priors(x, gradient);
            self.project(x, &gradient, rate);
        });
        self.uniform_rates(rate)
    }

    /// `x ← max(0, x − rate·gradient)` on the free entries.
    pub(super) fn project(&self, x: &mut DMatrix<f32>, gradient: &Gradient, rate: f32) {
        let kept = if self.settings.loss.beta() == 2.0 { 0.0 } else { MIN_STEP_RATIO };
        let slopes = gradient.positive.as_slice().iter().zip(gradient.negative.as_slice());
        let entries = x.as_mut_slice().iter_mut().zip(&self.block.free);
        for ((x, &free), (positive, negative)) in entries.zip(slopes) {
            let moved = (*x - rate * (positive - negative)).max(kept * *x);
            let moved = if moved < NEGLIGIBLE { 0.0 } else { moved };
            *x = if free { moved } else { *x };
        }
    }

    /// One over the gradient's Lipschitz constant, where it has one: `1/‖W‖₂²` for `H`.
    pub(super) fn safe_rate(&self, model: &mut Model) -> Option<f32> {
        let largest = largest_eigenvalue(model.hessian(self.block.side)?, &self.block.components);
        Some(if largest > 0.0 { largest.recip() as f32 } else { 0.0 })
    }

    /// Starts from twice the last step, and halves it until the objective falls enough.
    fn search(&mut self, model: &mut Model) -> f64 {
        let side = self.block.side;
        let objective = |model: &mut Model, next| {
            model.loss(next) + self.penalty.map_or(0.0, |penalty| penalty.value(model.factor(side)))
        };
        let before = model.factor(side).clone();
        let to_beat = objective(model, Some(side));
        let gradient = self.with_priors(&before, model.gradient(side)).into_owned();
        let slopes = &gradient.positive - &gradient.negative;
        let mut rate =
            self.rate.map_or_else(|| self.first_rate(&before, &slopes), |last| 2.0 * last);
        for _ in 0..MAX_TRIALS {
            model.change(side, |x| {
                x.copy_from(&before);
                self.project(x, &gradient, rate);
            });
            let promised = inner_product(&slopes, &(&before - model.factor(side)));
            let required = SUFFICIENT_DECREASE * promised / self.gradient_scale();
            if objective(model, None) < to_beat - required {
                self.rate = Some(rate);
                return self.uniform_rates(rate);
            }
            rate /= 2.0;
        }
        model.change(side, |x| *x = before);
        0.0
    }

    /// The rate at which the step would be as large as the block itself.
    fn first_rate(&self, x: &DMatrix<f32>, slopes: &DMatrix<f32>) -> f32 {
        let free_sum = |matrix: &DMatrix<f32>| {
            let entries = matrix.iter().zip(&self.block.free).filter(|(_, free)| **free);
            entries.map(|(&entry, _)| f64::from(entry.abs())).sum::<f64>()
        };
        let steepness = free_sum(slopes);
        if steepness > 0.0 { (free_sum(x) / steepness) as f32 } else { 0.0 }
    }
}

/// The largest eigenvalue of the `chosen` rows and columns of a symmetric nonnegative matrix, from
/// above: for any positive `x` it is at most the largest ratio of `A·x` to `x`.
fn largest_eigenvalue(matrix: &DMatrix<f32>, chosen: &[bool]) -> f64 {
    let chosen: Vec<usize> = (0..chosen.len()).filter(|&k| chosen[k]).collect();
    let matrix = matrix.select_rows(&chosen).select_columns(&chosen).map(f64::from);
    let mut x = nalgebra::DVector::from_element(chosen.len(), 1.0);
    let mut upper = 0.0;
    for _ in 0..MAX_POWER_STEPS {
        let image = &matrix * &x;
        upper = image.component_div(&x).max();
        let lower = image.dot(&x) / x.norm_squared();
        if upper - lower <= POWER_TOLERANCE * upper {
            break;
        }
        x = image.map(|entry| (entry / upper).max(1e-100));
    }
    upper
}
