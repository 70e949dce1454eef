//! The forward pass, with structured dropout at the code, and backpropagation.

use std::ops::Range;

use nalgebra::DMatrix;
use unbraid_numeric::PackedTemplates;

use crate::batch::Batch;
use crate::layer::{Role, Weights, combine};
use crate::network::Network;
use crate::objective::{Objective, Part};

/// What a forward pass leaves for the backward one.
pub(crate) struct Forward {
    /// The output of each layer but the last.
    outputs: Vec<DMatrix<f32>>,
    /// The index of the layer that gives the code.
    code_layer: usize,
    /// The code after dropout.
    pub(crate) gated: DMatrix<f32>,
    pub(crate) output: DMatrix<f32>,
}

impl Forward {
    /// The code before dropout.
    pub(crate) fn code(&self) -> &DMatrix<f32> {
        &self.outputs[self.code_layer]
    }

    fn input_of<'a>(&'a self, layer: usize, batch: &'a Batch) -> &'a DMatrix<f32> {
        match layer.checked_sub(1) {
            None => &batch.input,
            Some(previous) if previous == self.code_layer => &self.gated,
            Some(previous) => &self.outputs[previous],
        }
    }
}

/// A network whose weights are packed for the products, once for any number of batches.
pub(crate) struct Propagator<'a> {
    pub(crate) network: &'a Network,
    packed: Vec<PackedTemplates>,
}

impl<'a> Propagator<'a> {
    pub(crate) fn new(network: &'a Network) -> Self {
        let packed = network.layers.iter().map(|layer| PackedTemplates::new(&layer.weights.taps));
        Self { network, packed: packed.collect() }
    }

    pub(crate) fn forward(&self, batch: &Batch) -> Forward {
        let code_layer = self.network.side(Role::Encoder).end - 1;
        let mut forward = Forward {
            outputs: Vec::new(),
            code_layer,
            gated: batch.gates.clone(),
            output: DMatrix::default(),
        };
        for (index, layer) in self.network.layers.iter().enumerate() {
            // Dropped units are never computed, unless the activity cost looks at them.
            let wanted = (index == code_layer && batch.forbidden.is_none()).then_some(&batch.gates);
            let output = layer.forward(&self.packed[index], forward.input_of(index, batch), wanted);
            if index == code_layer {
                combine(forward.gated.as_mut_slice(), output.as_slice(), |gate, code| gate * code);
            }
            forward.outputs.push(output);
        }
        forward.output = forward.outputs.pop().unwrap_or_default();
        forward
    }

    pub(crate) fn decode(&self, code: DMatrix<f32>) -> DMatrix<f32> {
        let decoder = self.network.side(Role::Decoder);
        decoder.fold(code, |input, index| {
            self.network.layers[index].forward(&self.packed[index], &input, None)
        })
    }

    /// One `part` of the objective's gradient for the layers in `trained`, given that part of the
    /// gradient before the output's activation.
    pub(crate) fn backward(
        &self,
        (batch, forward): (&Batch, &Forward),
        mut delta: DMatrix<f32>,
        (objective, part): (&Objective, Part),
        trained: Range<usize>,
    ) -> Vec<Weights> {
        let mut gradients = Vec::new();
        for index in (trained.start..self.network.layers.len()).rev() {
            let layer = &self.network.layers[index];
            if trained.contains(&index) {
                gradients.push(layer.weight_gradient(forward.input_of(index, batch), &delta));
            }
            if index == trained.start {
                break;
            }
            let reaches_code = index - 1 == forward.code_layer;
            delta = layer.input_gradient(
                &self.packed[index],
                &delta,
                reaches_code.then_some(&batch.gates),
            );
            if reaches_code {
                objective.through_dropout(&mut delta, batch, forward, part);
            }
            let outputs = forward.outputs[index - 1].as_slice();
            self.network.layers[index - 1].activation.backward(delta.as_mut_slice(), outputs);
        }
        gradients.reverse();
        gradients
    }
}
