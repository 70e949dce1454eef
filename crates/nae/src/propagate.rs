//! The forward pass, with structured dropout at the code, and backpropagation.

use std::ops::Range;

use nalgebra::DMatrix;
use unbraid_numeric::PackedTemplates;

use crate::batch::Batch;
use crate::gain::{GainLayers, Gains};
use crate::layer::{Layer, Packed, Role, Weights};
use crate::levels;
use crate::network::Network;
use crate::objective::{Objective, Part};

/// What a forward pass leaves for the backward one.
pub(crate) struct Forward {
    /// The output of each encoder layer.
    encoded: Vec<DMatrix<f32>>,
    gains: Option<Gains>,
    /// The code after dropout and the gain layers.
    pub(crate) gated: DMatrix<f32>,
    /// `gated` by level, if there are several.
    split: Option<DMatrix<f32>>,
    /// The output of each decoder layer but the last.
    decoded: Vec<DMatrix<f32>>,
    pub(crate) output: DMatrix<f32>,
}

impl Forward {
    /// The code before dropout.
    pub(crate) fn code(&self) -> &DMatrix<f32> {
        &self.encoded[self.encoded.len() - 1]
    }
}

/// A network whose weights are packed for the products, once for any number of batches.
pub(crate) struct Propagator<'a> {
    pub(crate) network: &'a Network,
    packed: Vec<Packed>,
}

impl<'a> Propagator<'a> {
    pub(crate) fn new(network: &'a Network) -> Self {
        // Dropout leaves zeros only in the layers that touch the code.
        let at_code = network.side(Role::Encoder).end - 1..=network.side(Role::Decoder).start;
        let pack = |(index, layer): (usize, &Layer)| match &layer.weights.taps[..] {
            [_] if !at_code.contains(&index) => Packed::Dense,
            taps => Packed::Tiled(PackedTemplates::new(taps)),
        };
        Self { network, packed: network.layers.iter().enumerate().map(pack).collect() }
    }

    pub(crate) fn forward(&self, batch: &Batch) -> Forward {
        // Dropped units are never computed, unless the activity cost looks at them.
        let wanted = batch.forbidden.is_none().then_some(&batch.gates);
        let encoded = self.outputs(Role::Encoder, &batch.input, wanted);
        let mut gated = batch.gates.component_mul(&encoded[encoded.len() - 1]);
        let gains = self.gain_layers().map(|layers| layers.forward(&mut gated));
        let split = self.split(&gated);
        let mut decoded = self.outputs(Role::Decoder, split.as_ref().unwrap_or(&gated), None);
        let output = decoded.pop().unwrap_or_default();
        Forward { encoded, gains, gated, split, decoded, output }
    }

    pub(crate) fn decode(&self, code: DMatrix<f32>) -> DMatrix<f32> {
        let input = self.split(&code).unwrap_or(code);
        self.outputs(Role::Decoder, &input, None).pop().unwrap_or_default()
    }

    /// The output of each layer of one side. The last need only be right where `wanted` is not zero.
    fn outputs(
        &self,
        role: Role,
        input: &DMatrix<f32>,
        wanted: Option<&DMatrix<f32>>,
    ) -> Vec<DMatrix<f32>> {
        let side = self.network.side(role);
        let mut outputs = Vec::new();
        for index in side.clone() {
            let input = outputs.last().unwrap_or(input);
            let wanted = wanted.filter(|_| index + 1 == side.end);
            outputs.push(self.network.layers[index].forward(&self.packed[index], input, wanted));
        }
        outputs
    }

    fn gain_layers(&self) -> Option<GainLayers<'_>> {
        let indices = self.network.side(Role::Gain);
        let layers = &self.network.layers[indices.clone()];
        (!layers.is_empty()).then(|| GainLayers { layers, packed: &self.packed[indices] })
    }

    fn split(&self, code: &DMatrix<f32>) -> Option<DMatrix<f32>> {
        let count = self.network.levels();
        (count > 1).then(|| levels::split(code, count))
    }

    /// One `part` of the objective's gradient for the layers in `trained`, given that part of the
    /// gradient before the output's activation. `trained` is the decoder, the layers before it, or
    /// both.
    pub(crate) fn backward(
        &self,
        (batch, forward): (&Batch, &Forward),
        delta: DMatrix<f32>,
        (objective, part): (&Objective, Part),
        trained: Range<usize>,
    ) -> Vec<Weights> {
        let decoder = self.network.side(Role::Decoder).start;
        let mut gradients = Vec::new();
        let input = forward.split.as_ref().unwrap_or(&forward.gated);
        let collected = trained.contains(&decoder).then_some(&mut gradients);
        let delta = self.back_through(decoder, (input, &forward.decoded), delta, collected);
        if trained.start < decoder {
            let wanted = forward.split.as_ref().unwrap_or(&batch.gates);
            let mut delta = self.network.layers[decoder].input_gradient(
                &self.packed[decoder],
                &delta,
                Some(wanted),
            );
            if forward.split.is_some() {
                delta = levels::code_gradient(&delta, &forward.gated);
            }
            objective.add_sparsity(&mut delta, batch, &forward.gated, part);
            if let Some((layers, gains)) = self.gain_layers().zip(forward.gains.as_ref()) {
                gradients.extend(layers.backward(gains, &mut delta));
            }
            objective.through_dropout(&mut delta, batch, forward.code(), part);
            let last = forward.encoded.len() - 1;
            let activation = self.network.layers[last].activation;
            activation.backward(delta.as_mut_slice(), forward.code().as_slice());
            self.back_through(
                0,
                (&batch.input, &forward.encoded[..last]),
                delta,
                Some(&mut gradients),
            );
        }
        gradients.reverse();
        gradients
    }

    /// Carries `delta`, the gradient before an activation, from the last layer of a side to its
    /// `first`, and adds each layer's weight gradient to `gradients` on the way.
    fn back_through(
        &self,
        first: usize,
        (input, hidden): (&DMatrix<f32>, &[DMatrix<f32>]),
        mut delta: DMatrix<f32>,
        mut gradients: Option<&mut Vec<Weights>>,
    ) -> DMatrix<f32> {
        let layers = &self.network.layers;
        let mut collect = |index: usize, input: &DMatrix<f32>, delta: &DMatrix<f32>| {
            if let Some(gradients) = &mut gradients {
                gradients.push(layers[index].weight_gradient(&self.packed[index], input, delta));
            }
        };
        for (position, hidden) in hidden.iter().enumerate().rev() {
            let index = first + position + 1;
            collect(index, hidden, &delta);
            delta = layers[index].input_gradient(&self.packed[index], &delta, None);
            layers[index - 1].activation.backward(delta.as_mut_slice(), hidden.as_slice());
        }
        collect(first, input, &delta);
        delta
    }
}
