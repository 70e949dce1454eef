//! The continuity and sparseness priors of Becker and Rohlfing, *Component-Adaptive Priors for NMF*.

use nalgebra::DMatrix;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use unbraid_numeric::Gradient;

use crate::Components;
use crate::side::Side;

/// Added to a component's cost before its logarithm is taken, as a flat one costs nothing.
/// Set by hand, not tuned.
const COST_FLOOR: f64 = 1e-6;

/// Penalties added to the loss, in any combination. All are off by default.
///
/// Each is a sum of one cost per component, over its `n` entries `x` with root mean square `σ`.
/// No cost depends on the scale of `x`, but the loss grows with the data's scale to the power β,
/// so a weight suits one level of the data only.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Priors {
    /// `Σ (x_i − x_{i−1})² / σ²` along each row of `H` (Becker and Rohlfing, 3).
    pub temporal_continuity: Prior,
    /// The same along each column of `W`.
    pub spectral_continuity: Prior,
    /// `Σ x_i / σ` over each column of `W` (9).
    pub sparse_templates: Prior,
    /// The same over each row of `H`.
    pub sparse_activations: Prior,
}

/// How strongly, and on which components, a prior acts.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Prior {
    /// The paper's α; 0 turns the prior off.
    pub weight: f32,
    /// Takes the logarithm of each component's cost, so that the prior acts most on the
    /// components whose cost is already low (section 4.3).
    pub adaptive: bool,
    /// The components that it acts on; all by default.
    pub components: Components,
}

impl Prior {
    /// Acts on all components alike.
    pub fn plain(weight: f32) -> Self {
        Self { weight, adaptive: false, components: Components::All }
    }

    /// Acts most on the components whose cost is already low.
    pub fn adaptive(weight: f32) -> Self {
        Self { adaptive: true, ..Self::plain(weight) }
    }
}

impl Default for Prior {
    fn default() -> Self {
        Self::plain(0.0)
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Cost {
    Roughness,
    Density,
}

#[derive(Clone, Copy)]
pub(crate) struct Kind(Side, Cost);

impl Kind {
    pub(crate) fn key(self) -> &'static str {
        match self {
            Self(Side::Activations, Cost::Roughness) => "priors.temporal_continuity",
            Self(Side::Templates, Cost::Roughness) => "priors.spectral_continuity",
            Self(Side::Templates, Cost::Density) => "priors.sparse_templates",
            Self(Side::Activations, Cost::Density) => "priors.sparse_activations",
        }
    }
}

impl Priors {
    pub(crate) fn each(&self) -> impl Iterator<Item = (Kind, &Prior)> {
        [
            (Kind(Side::Activations, Cost::Roughness), &self.temporal_continuity),
            (Kind(Side::Templates, Cost::Roughness), &self.spectral_continuity),
            (Kind(Side::Templates, Cost::Density), &self.sparse_templates),
            (Kind(Side::Activations, Cost::Density), &self.sparse_activations),
        ]
        .into_iter()
    }
}

/// The priors on one factor.
pub(crate) struct Penalty {
    side: Side,
    /// For each component: the costs that act on it, their weights, and whether they adapt.
    terms: Vec<Vec<(Cost, f64, bool)>>,
}

impl Penalty {
    /// `None` if no prior acts on this side. The weights are multiplied by `scale`.
    pub(crate) fn new(priors: &Priors, side: Side, rank: usize, scale: f64) -> Option<Self> {
        let mut terms = vec![Vec::new(); rank];
        let acting = priors.each().filter(|(kind, prior)| kind.0 == side && prior.weight > 0.0);
        for (Kind(_, cost), prior) in acting {
            let chosen = terms.iter_mut().zip(prior.components.flags(rank));
            for (terms, _) in chosen.filter(|(_, chosen)| *chosen) {
                terms.push((cost, f64::from(prior.weight) * scale, prior.adaptive));
            }
        }
        terms.iter().any(|terms| !terms.is_empty()).then_some(Self { side, terms })
    }

    pub(crate) fn value(&self, x: &DMatrix<f32>) -> f64 {
        let of_component = |(component, terms): (usize, &Vec<(Cost, f64, bool)>)| {
            let Some(entries) = self.entries(x, component) else { return 0.0 };
            let weighted_cost = |&(cost, weight, adaptive): &(Cost, f64, bool)| {
                let cost = entries.cost(cost);
                weight * if adaptive { (cost + COST_FLOOR).ln() } else { cost }
            };
            terms.iter().map(weighted_cost).sum()
        };
        self.terms.par_iter().enumerate().map(of_component).collect::<Vec<f64>>().iter().sum()
    }

    /// Adds `share` times the penalty's gradient at `x` to `gradient`.
    pub(crate) fn add_gradient(&self, x: &DMatrix<f32>, share: f64, gradient: &mut Gradient) {
        let of_component = |(component, terms): (usize, &Vec<(Cost, f64, bool)>)| {
            let Some(entries) = self.entries(x, component) else { return Vec::new() };
            let mut parts = vec![[0.0; 2]; entries.values.len()];
            for &(cost, weight, adaptive) in terms {
                let damping = if adaptive { entries.cost(cost) + COST_FLOOR } else { 1.0 };
                entries.add_gradient(cost, share * weight / damping, &mut parts);
            }
            parts
        };
        let lines: Vec<_> = self.terms.par_iter().enumerate().map(of_component).collect();
        for (component, parts) in lines.iter().enumerate() {
            self.positions(x, component).zip(parts).for_each(|(position, [negative, positive])| {
                gradient.negative[position] += negative;
                gradient.positive[position] += positive;
            });
        }
    }

    /// Where a component's entries lie in `x`: its row of `H`, or its column of every lag.
    fn positions(&self, x: &DMatrix<f32>, component: usize) -> impl Iterator<Item = usize> {
        let run = if self.side == Side::Templates { x.nrows() } else { 1 };
        (component * run..x.len()).step_by(run * self.terms.len()).flat_map(move |at| at..at + run)
    }

    /// `None` if the component is silent or no prior acts on it.
    fn entries(&self, x: &DMatrix<f32>, component: usize) -> Option<ComponentEntries> {
        self.terms[component].first()?;
        let mut values = Vec::with_capacity(x.len() / self.terms.len());
        self.positions(x, component).for_each(|position| values.push(f64::from(x[position])));
        let energy: f64 = values.iter().map(|x| x * x).sum();
        let run = if self.side == Side::Templates { x.nrows() } else { x.ncols() };
        (energy > 0.0).then_some(ComponentEntries { values, run, energy })
    }
}

/// One component's entries, in runs of neighbours.
struct ComponentEntries {
    values: Vec<f64>,
    run: usize,
    energy: f64,
}

impl ComponentEntries {
    /// `1/σ²`.
    fn precision(&self) -> f64 {
        self.values.len() as f64 / self.energy
    }

    fn cost(&self, cost: Cost) -> f64 {
        match cost {
            Cost::Roughness => {
                let pairs = self.values.chunks(self.run).flat_map(|run| run.windows(2));
                self.precision() * pairs.map(|pair| (pair[1] - pair[0]).powi(2)).sum::<f64>()
            }
            Cost::Density => self.precision().sqrt() * self.values.iter().sum::<f64>(),
        }
    }

    /// Adds `weight` times the cost's negative and positive gradient terms (4, 5) to `parts`.
    fn add_gradient(&self, cost: Cost, weight: f64, parts: &mut [[f32; 2]]) {
        let precision = self.precision();
        let through_sigma = self.cost(cost) / self.energy;
        for (run, parts) in self.values.chunks(self.run).zip(parts.chunks_mut(self.run)) {
            for (i, (&x, [negative, positive])) in run.iter().zip(parts).enumerate() {
                let (down, up) = match cost {
                    Cost::Roughness => {
                        let beside = [run.get(i.wrapping_sub(1)), run.get(i + 1)];
                        let beside = beside.into_iter().flatten();
                        let count = beside.clone().count() as f64;
                        let sum = beside.sum::<f64>();
                        (2.0 * (precision * sum + through_sigma * x), 2.0 * precision * count * x)
                    }
                    Cost::Density => (through_sigma * x, precision.sqrt()),
                };
                *negative += (weight * down) as f32;
                *positive += (weight * up) as f32;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn gradients_match_finite_differences() {
        let x =
            DMatrix::from_fn(4, 8, |row, column| 0.25 + ((row * 5 + column * column) % 7) as f32);
        let mut on_half = Prior::plain(0.7);
        on_half.components = Components::SecondHalf;
        for prior in [Prior::plain(2.0), Prior::adaptive(3.0), on_half] {
            for continuity in [true, false] {
                let on = || prior.clone();
                let off = Prior::default;
                let priors = Priors {
                    temporal_continuity: if continuity { on() } else { off() },
                    spectral_continuity: if continuity { on() } else { off() },
                    sparse_templates: on(),
                    sparse_activations: on(),
                };
                // As templates, `x` has four components of two lags.
                for side in Side::BOTH {
                    assert_gradient(&Penalty::new(&priors, side, 4, 1.0).unwrap(), &x);
                }
            }
        }
    }

    fn assert_gradient(penalty: &Penalty, x: &DMatrix<f32>) {
        const STEP: f32 = 1.0 / 1024.0;
        let mut gradient = Gradient::zeros(x.nrows(), x.ncols());
        penalty.add_gradient(x, 1.0, &mut gradient);
        assert!(gradient.negative.min() >= 0.0 && gradient.positive.min() >= 0.0);
        for position in 0..x.len() {
            let moved = |by| {
                let mut x = x.clone();
                x[position] += by;
                penalty.value(&x)
            };
            let slope = (moved(STEP) - moved(-STEP)) / f64::from(2.0 * STEP);
            let claimed = f64::from(gradient.positive[position] - gradient.negative[position]);
            assert!((slope - claimed).abs() < 1e-4, "{claimed} is not {slope}");
        }
    }

    #[test]
    fn costs_are_the_papers() {
        let h = DMatrix::from_row_slice(1, 4, &[1.0, 3.0, 3.0, 9.0]);
        let value = |priors| Penalty::new(&priors, Side::Activations, 1, 1.0).unwrap().value(&h);
        // σ is 5.
        let rough = value(Priors { temporal_continuity: Prior::plain(1.0), ..Priors::default() });
        let dense = value(Priors { sparse_activations: Prior::adaptive(2.0), ..Priors::default() });
        assert!((rough - 40.0 / 25.0).abs() < 1e-9);
        assert!((dense - 2.0 * 3.2f64.ln()).abs() < 1e-5);
    }
}
