//! Filling the trace with the diagnostics that were asked for.

use std::borrow::Cow;

use nalgebra::DMatrix;
use unbraid_numeric::{Diagnostics, Movement, SpectralNorm, Trace};

use crate::model::Model;
use crate::scale::{Scale, scaled};
use crate::side::Side;

const NAMES: [&str; 2] = ["templates", "activations"];

/// Records in the units of the caller's matrices, whatever the fit's [`Scale`].
pub(crate) struct Recorder<'a> {
    wanted: &'a Diagnostics,
    scale: Scale,
    factors: [Option<Movement>; 2],
    reconstruction: Option<Movement>,
    spectral_norm: SpectralNorm,
    /// Of the running iteration, for each factor that it has updated.
    half_step_losses: [Option<f64>; 2],
    squared_rates: [f64; 2],
}

impl<'a> Recorder<'a> {
    pub(crate) fn new(wanted: &'a Diagnostics, scale: Scale, model: &Model) -> Self {
        let follow = |side| {
            Movement::new(NAMES[side as usize], factor(model, side, scale).as_slice(), wanted)
        };
        let mut cauchy_only = Diagnostics::default();
        cauchy_only.cauchy = true;
        let start = wanted.cauchy.then(|| unscaled(model.reconstruct(), scale));
        Self {
            wanted,
            scale,
            factors: Side::BOTH.map(follow),
            reconstruction: start
                .and_then(|it| Movement::new("model", it.as_slice(), &cauchy_only)),
            spectral_norm: SpectralNorm::default(),
            half_step_losses: [None; 2],
            squared_rates: [0.0; 2],
        }
    }

    pub(crate) fn after_update(&mut self, model: &mut Model, side: Side, squared_rates: f64) {
        self.squared_rates[side as usize] += squared_rates;
        if self.wanted.half_steps {
            self.half_step_losses[side as usize] = Some(model.loss(None) / self.scale.of_loss());
        }
    }

    pub(crate) fn after_iteration(&mut self, model: &Model, trace: &mut Trace) {
        for (index, side) in Side::BOTH.into_iter().enumerate() {
            if let Some(loss) = self.half_step_losses[index].take() {
                trace.push(&format!("loss_after_{}", NAMES[index]), loss);
            }
            let rate = std::mem::take(&mut self.squared_rates[index]).sqrt();
            if self.wanted.learning_rates {
                let name = format!("learning_rate_{}", NAMES[index]);
                trace.push(&name, rate / self.scale.of_learning_rate(side));
            }
            if let Some(movement) = &mut self.factors[index] {
                movement.record(factor(model, side, self.scale).as_slice(), trace);
            }
        }
        if self.reconstruction.is_none() && !self.wanted.spectral_norm {
            return;
        }
        let reconstruction = model.reconstruct();
        if self.wanted.spectral_norm {
            let norm = self.spectral_norm.of(&(model.data() - &reconstruction));
            trace.push("spectral_norm", norm / self.scale.of_data());
        }
        if let Some(movement) = &mut self.reconstruction {
            movement.record(unscaled(reconstruction, self.scale).as_slice(), trace);
        }
    }
}

fn factor<'m>(model: &'m Model, side: Side, scale: Scale) -> Cow<'m, DMatrix<f32>> {
    scaled(Cow::Borrowed(model.factor(side)), scale.of_factor(side).recip())
}

fn unscaled(reconstruction: DMatrix<f32>, scale: Scale) -> DMatrix<f32> {
    scaled(Cow::Owned(reconstruction), scale.of_data().recip()).into_owned()
}
