//! The optimal gradient method: algorithm 2 of Foster and Webber, *Keep the beat going*.

use super::Update;
use crate::model::Model;

impl Update<'_> {
    /// The model holds `Y_k` between the steps, and `H_K` after the last. The products with `V`
    /// are kept throughout, so a step costs rank² per frame.
    pub(super) fn accelerate(&self, model: &mut Model) -> f64 {
        let rate = self.safe_rate(model).unwrap_or(0.0);
        let mut previous = model.factor(self.block.side).clone();
        let mut alpha: f32 = 1.0;
        for remaining in (0..self.settings.inner_iterations).rev() {
            let next_alpha = (1.0 + (4.0 * alpha * alpha + 1.0).sqrt()) / 2.0;
            let momentum = if remaining == 0 { 0.0 } else { (alpha - 1.0) / next_alpha };
            model.step(self.block.side, |x, gradient| {
                self.project(x, gradient, rate);
                for (x, previous) in x.as_mut_slice().iter_mut().zip(previous.as_mut_slice()) {
                    (*x, *previous) = (*x + momentum * (*x - *previous), *x);
                }
            });
            alpha = next_alpha;
        }
        self.uniform_rates(rate)
    }
}
