//! The reconstruction loss and the penalties on the code, with their derivatives.
//!
//! `code` is the encoder's output, and `gated` is what dropout and the gain layers leave of it.

use nalgebra::DMatrix;
use unbraid_numeric::{kl_ratio, squared_residual};

use crate::Activation;
use crate::batch::{Batch, column_of, column_of_mut};
use crate::layer::combine;
use crate::objective::{Objective, Part};

impl Objective {
    /// Replaces `output` by one `part` of the loss's gradient before the output's `activation`,
    /// and returns the loss. The positive part comes without it.
    pub(crate) fn at_output(
        &self,
        batch: &Batch,
        output: &mut DMatrix<f32>,
        activation: Activation,
        part: Part,
    ) -> f64 {
        let mut loss = 0.0;
        let mut error_term = vec![0.0; output.nrows()];
        // A network that is updated multiplicatively never reaches the rectifier's flat side.
        let flat_up_to = if activation == Activation::Relu { 0.0 } else { f32::NEG_INFINITY };
        for (column, &is_own) in batch.is_own.iter().enumerate() {
            let y = column_of_mut(output, column);
            if !is_own {
                y.fill(0.0);
                continue;
            }
            let v = batch.target(column);
            if part != Part::Positive {
                loss += if self.is_kl {
                    kl_ratio(v, y, self.kl_epsilon, &mut error_term)
                } else {
                    squared_residual(v, y, &mut error_term)
                };
            }
            let unless_flat = |y: f32, slope: f32| if y > flat_up_to { slope } else { 0.0 };
            match (self.is_kl, part) {
                (true, Part::Whole) => {
                    combine(y, &error_term, |y, ratio| unless_flat(y, 1.0 - ratio))
                }
                (true, Part::Negative) => y.copy_from_slice(&error_term),
                (true, Part::Positive) => y.fill(1.0),
                (false, Part::Whole) => {
                    combine(y, &error_term, |y, residual| unless_flat(y, 2.0 * residual))
                }
                (false, Part::Negative) => combine(y, v, |_, v| 2.0 * v),
                (false, Part::Positive) => combine(y, v, |y, _| 2.0 * y),
            }
        }
        loss
    }

    pub(crate) fn penalty(&self, batch: &Batch, code: &DMatrix<f32>, gated: &DMatrix<f32>) -> f64 {
        let mut penalty = 0.0;
        if self.sparsity > 0.0 {
            let own = batch.own_columns().flat_map(|column| column_of(gated, column));
            penalty += f64::from(self.sparsity) * own.map(|h| f64::from(h.abs())).sum::<f64>();
        }
        if let Some(forbidden) = &batch.forbidden {
            let pairs = forbidden.as_slice().iter().zip(code.as_slice());
            let activity: f64 = pairs.map(|(flag, h)| f64::from(flag * h * h)).sum();
            penalty += f64::from(self.activity_cost) * activity;
        }
        penalty
    }

    /// Adds the sparsity penalty to the gradient of the code that the decoder is given.
    pub(crate) fn add_sparsity(
        &self,
        gradient: &mut DMatrix<f32>,
        batch: &Batch,
        gated: &DMatrix<f32>,
        part: Part,
    ) {
        // Penalties only ever shrink the code.
        if part != Part::Negative && self.sparsity > 0.0 {
            for column in batch.own_columns() {
                let pairs =
                    column_of_mut(gradient, column).iter_mut().zip(column_of(gated, column));
                pairs.for_each(|(g, h)| *g += self.sparsity.copysign(*h));
            }
        }
    }

    /// Turns the gradient after dropout into that before it, and adds the activity cost.
    pub(crate) fn through_dropout(
        &self,
        gradient: &mut DMatrix<f32>,
        batch: &Batch,
        code: &DMatrix<f32>,
        part: Part,
    ) {
        let gradient = gradient.as_mut_slice();
        combine(gradient, batch.gates.as_slice(), |g, gate| g * gate);
        if let Some(forbidden) = batch.forbidden.as_ref().filter(|_| part != Part::Negative) {
            let pairs = forbidden.as_slice().iter().zip(code.as_slice());
            gradient
                .iter_mut()
                .zip(pairs)
                .for_each(|(g, (flag, h))| *g += 2.0 * self.activity_cost * flag * h);
        }
    }
}
