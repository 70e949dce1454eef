//! Update rules and the constraints that follow each step.

use std::ops::Range;

use unbraid_numeric::{Gradient, parallel_map, vectorized};

use crate::layer::{Layer, Role, Weights};
use crate::network::Network;
use crate::objective::Objective;
use crate::pass::Totals;
use crate::{Settings, Side, Update};

/// The least size of a weight that is not masked out. Zero is thereby left to mean "masked".
const TINY: f32 = 1e-15;
/// A relative step treats every weight as at least this share of its layer's mean size, so that
/// it can leave zero. Set by hand, not tuned.
const RELATIVE_FLOOR: f32 = 0.03;
/// Weights that one task steps.
const CHUNK: usize = 1 << 15;
// The usual values for RMSprop and Adam.
const RMSPROP_DECAY: f32 = 0.9;
const ADAM_DECAYS: (f32, f32) = (0.9, 0.999);
const EPSILON: f32 = 1e-8;

/// The state of RMSprop and Adam.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Optimiser {
    /// Additive steps taken.
    pub(crate) steps: u64,
    /// For each layer, running means of the gradient and of its square; empty until the first
    /// additive step.
    pub(crate) moments: Vec<[Weights; 2]>,
}

impl Optimiser {
    /// One update of `layers`, from their gradient (additive) or its two parts (multiplicative).
    pub(crate) fn step(
        &mut self,
        network: &mut Network,
        layers: Range<usize>,
        mut totals: Totals,
        (settings, objective): (&Settings, &Objective),
    ) {
        if let [gradients] = &totals.gradients[..] {
            self.steps = self.steps.saturating_add(1);
            if self.moments.is_empty() {
                let zeros = |layer: &Layer| [layer.weights.zeroed(), layer.weights.zeroed()];
                self.moments = network.layers.iter().map(zeros).collect();
            }
            let last = network.layers.len() - 1;
            for (index, gradient) in layers.zip(gradients) {
                let layer = &mut network.layers[index];
                let side = &side_of(layer.role, settings);
                let is_masked = side.masked && (index == 0 || index == last);
                let step = Additive { side, is_masked, steps: self.steps, frames: totals.frames };
                step.apply(&mut layer.weights, gradient, &mut self.moments[index]);
            }
        } else if let [negative, positive] = &mut totals.gradients[..] {
            let layer = &mut network.layers[layers.start];
            // With a quadratic penalty, only the ratio's root is sure to lower a KL objective.
            let take_root =
                objective.is_kl && objective.activity_cost > 0.0 && layer.role == Role::Encoder;
            multiply(
                &mut layer.weights,
                negative.remove(0),
                positive.remove(0),
                if take_root { 0.5 } else { 1.0 },
            );
        }
        normalise(network, settings, settings.is_multiplicative());
    }
}

pub(crate) fn side_of(role: Role, settings: &Settings) -> Side {
    match role {
        Role::Encoder => settings.encoder.clone(),
        Role::Gain => Side {
            rate: settings.gain_rate,
            nonnegative: false,
            relative: false,
            ..settings.encoder.clone()
        },
        Role::Decoder => settings.decoder.clone(),
    }
}

fn multiply(weights: &mut Weights, negative: Weights, positive: Weights, exponent: f32) {
    let parts = negative.into_tensors().zip(positive.into_tensors());
    for (tensor, (negative, positive)) in weights.tensors_mut().zip(parts) {
        Gradient { negative, positive }.multiply(tensor, exponent);
    }
}

struct Additive<'a> {
    side: &'a Side,
    is_masked: bool,
    steps: u64,
    frames: usize,
}

impl Additive<'_> {
    fn apply(&self, weights: &mut Weights, gradient: &Weights, moments: &mut [Weights; 2]) {
        match self.side.update {
            Update::Sgd => self.descend(weights, gradient, moments, |g, _, _| g),
            Update::Rmsprop => self.descend(weights, gradient, moments, |g, _, square| {
                *square = blend(*square, g * g, RMSPROP_DECAY);
                g / (square.sqrt() + EPSILON)
            }),
            Update::Adam => {
                let unbias =
                    |decay: f32| (1.0 - f64::from(decay).powf(self.steps as f64)).recip() as f32;
                let gains = (unbias(ADAM_DECAYS.0), unbias(ADAM_DECAYS.1));
                self.descend(weights, gradient, moments, move |g, mean, square| {
                    *mean = blend(*mean, g, ADAM_DECAYS.0);
                    *square = blend(*square, g * g, ADAM_DECAYS.1);
                    *mean * gains.0 / ((*square * gains.1).sqrt() + EPSILON)
                });
            }
            Update::Multiplicative | Update::Fixed => {}
        }
    }

    /// Steps against `direction(gradient, mean, mean square)`, then projects.
    fn descend(
        &self,
        weights: &mut Weights,
        gradient: &Weights,
        [means, squares]: &mut [Weights; 2],
        direction: impl Fn(f32, &mut f32, &mut f32) -> f32 + Copy + Sync,
    ) {
        let Side { rate, relative, nonnegative, .. } = *self.side;
        let (slope, floor) =
            if relative { (rate, rate * RELATIVE_FLOOR * mean_size(weights)) } else { (0.0, rate) };
        let taps = weights.taps.len();
        let per_frame = (self.frames as f32).recip();
        let state = gradient.tensors().zip(means.tensors_mut().zip(squares.tensors_mut()));
        for (index, (tensor, (gradient, (mean, square)))) in
            weights.tensors_mut().zip(state).enumerate()
        {
            let is_masked = self.is_masked && index < taps;
            let zero = if is_masked { TINY } else { 0.0 };
            let lowest = if nonnegative && index < taps { zero } else { f32::NEG_INFINITY };
            let moments =
                mean.as_mut_slice().chunks_mut(CHUNK).zip(square.as_mut_slice().chunks_mut(CHUNK));
            let chunks =
                tensor.as_mut_slice().chunks_mut(CHUNK).zip(gradient.as_slice().chunks(CHUNK));
            parallel_map(chunks.zip(moments), |((weights, gradient), (means, squares))| {
                let entries = weights.iter_mut().zip(gradient).zip(means.iter_mut().zip(squares));
                vectorized(
                    #[inline(always)]
                    move || {
                        for ((weight, g), (mean, square)) in entries {
                            let size = slope * weight.abs() + floor;
                            let next = *weight - size * direction(g * per_frame, mean, square);
                            let next = if (next < lowest) | (next == 0.0) { zero } else { next };
                            *weight = if is_masked & (*weight == 0.0) { 0.0 } else { next };
                        }
                    },
                );
            });
        }
    }
}

/// A running mean that reaches zero without passing through the subnormal numbers.
#[inline(always)]
fn blend(mean: f32, value: f32, decay: f32) -> f32 {
    let next = decay * mean + (1.0 - decay) * value;
    if next.abs() < TINY * TINY { 0.0 } else { next }
}

fn mean_size(weights: &Weights) -> f32 {
    // A sum per row vectorises, where one running sum would not.
    let mut sums = vec![0.0_f32; weights.taps[0].nrows()];
    for column in weights.taps.iter().flat_map(|tap| tap.as_slice().chunks(tap.nrows())) {
        sums.iter_mut().zip(column).for_each(|(sum, weight)| *sum += weight.abs());
    }
    sums.iter().sum::<f32>() / (weights.taps.len() * weights.taps[0].len()) as f32
}

/// Gives the units of normalised outer layers a norm of 1. With `keep_output`, the other layer of
/// a shallow network takes up the scale.
pub(crate) fn normalise(network: &mut Network, settings: &Settings, keep_output: bool) {
    let last = network.layers.len() - 1;
    let sides =
        [(0, &settings.encoder, &settings.decoder), (last, &settings.decoder, &settings.encoder)];
    for (index, _, other) in sides.into_iter().filter(|(_, side, _)| side.normalised) {
        for unit in 0..network.layers[index].weights.taps[0].ncols() {
            let norm = network.layers[index].weights.unit_norm(unit);
            if norm.is_normal() {
                network.layers[index].scale_unit(unit, norm.recip());
                if keep_output && last == 1 && !other.normalised {
                    network.layers[last - index].scale_unit(unit, norm);
                }
            }
        }
    }
}
