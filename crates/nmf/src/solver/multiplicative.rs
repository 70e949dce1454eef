//! Multiplicative updates.

use super::Update;
use crate::model::Model;

impl Update<'_> {
    pub(super) fn multiply(&self, model: &mut Model) -> f64 {
        let is_plain = self.penalty.is_none() && self.epsilon == 0.0 && self.block.is_whole();
        if is_plain && !self.settings.diagnostics.learning_rates {
            model.multiply(self.block.side, self.settings.loss.damping());
            return 0.0;
        }
        let mut squared_rates = 0.0;
        model.step(self.block.side, |x, gradient| {
            let mut gradient = self.with_priors(x, gradient);
            if self.epsilon > 0.0 {
                gradient.to_mut().positive.add_scalar_mut(self.epsilon);
            }
            if self.settings.diagnostics.learning_rates {
                let entries = x.iter().zip(&gradient.positive).zip(&self.block.free);
                let moving = entries.filter(|&((_, &positive), &free)| free && positive > 0.0);
                squared_rates =
                    moving.map(|((x, positive), _)| f64::from(x / positive).powi(2)).sum();
            }
            let before = (!self.block.is_whole()).then(|| x.clone());
            gradient.multiply(x, self.settings.loss.damping());
            if let Some(before) = before {
                self.block.restore(x, &before);
            }
        });
        squared_rates
    }
}
