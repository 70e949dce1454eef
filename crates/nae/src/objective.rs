//! What is minimised in each stage of training.

use crate::{Dropout, Settings};

/// The objective of one stage of training.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Objective {
    pub(crate) is_kl: bool,
    pub(crate) kl_epsilon: f32,
    pub(crate) dropout: Dropout,
    pub(crate) dropout_exponent: f32,
    /// Whether dropout is off, so that masked units pass too.
    pub(crate) is_lifted: bool,
    pub(crate) activity_cost: f32,
    pub(crate) sparsity: f32,
}

/// The gradient is `Positive − Negative`. In a nonnegative network both are nonnegative, and a
/// multiplicative update is their ratio.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Part {
    Whole,
    Negative,
    Positive,
}

impl Objective {
    /// The objective of `epoch`, from 0.
    pub(crate) fn at(settings: &Settings, epoch: usize) -> Self {
        let is_lifted = settings.refinement_epochs > 0 && epoch >= settings.epochs;
        let has_cost = is_lifted || settings.refinement_epochs == 0;
        Self {
            is_lifted,
            activity_cost: if has_cost { settings.activity_cost } else { 0.0 },
            sparsity: settings.sparsity,
            ..Self::for_decoding(settings)
        }
    }

    /// Dropout without penalties: how a trained network is used.
    pub(crate) fn for_decoding(settings: &Settings) -> Self {
        let is_kl = settings.is_kl();
        let &Settings { kl_epsilon, dropout, dropout_exponent, .. } = settings;
        Self {
            is_kl,
            kl_epsilon,
            dropout,
            dropout_exponent,
            is_lifted: false,
            activity_cost: 0.0,
            sparsity: 0.0,
        }
    }

    /// The factor from a loss at unit level to the loss at `level`.
    pub(crate) fn loss_scale(&self, level: f32) -> f64 {
        f64::from(level).powi(if self.is_kl { 1 } else { 2 })
    }

    pub(crate) fn has_penalty(&self) -> bool {
        self.sparsity > 0.0 || self.activity_cost > 0.0
    }
}
