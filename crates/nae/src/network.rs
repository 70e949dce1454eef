//! A stack of layers with structured dropout at the code: forward pass and backpropagation.

use std::ops::Range;

use nalgebra::DMatrix;

use crate::batch::Batch;
use crate::checks::{MAX_CONTEXT_FRAMES, MAX_UNITS, MAX_WEIGHTS};
use crate::layer::{Layer, Role, Weights};
use crate::objective::{Objective, Part};
use crate::{Activation, Error, Settings};

/// The sizes at a network's edges.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Shape {
    pub(crate) bins: usize,
    /// Rows of the mask.
    pub(crate) rank: usize,
    /// Rows of the code: the rank and the free units.
    pub(crate) units: usize,
    /// Frames that one frame of code sounds for.
    pub(crate) lags: usize,
    /// Frames before and after its own that the encoder sees.
    pub(crate) past: usize,
    pub(crate) future: usize,
}

impl Shape {
    /// `settings` must be valid. The weights are counted here, before any is allocated.
    pub(crate) fn new(
        bins: usize,
        rank: usize,
        lags: usize,
        settings: &Settings,
    ) -> Result<Self, Error> {
        for (size, what) in [(bins, "bins"), (rank, "components"), (lags, "template frames")] {
            if size == 0 {
                return Err(Error::Empty(what));
            }
        }
        within("components", rank, MAX_UNITS)?;
        within("template frames", lags, MAX_CONTEXT_FRAMES)?;
        let future = settings.future_frames;
        let past = settings.past_frames.unwrap_or((lags - 1).saturating_sub(future));
        let shape = Self { bins, rank, units: rank + settings.free_units, lags, past, future };
        // A deep network begins as a shallow one, which must fit too.
        let shallow = bins.saturating_mul((lags + shape.window()) * shape.units);
        let weights = shape.plan(settings).iter().map(Plan::weights).fold(0, usize::saturating_add);
        within("weights", weights.max(shallow), MAX_WEIGHTS)?;
        Ok(shape)
    }

    pub(crate) fn window(self) -> usize {
        self.past + 1 + self.future
    }

    /// Columns that a run of frames needs besides its own.
    pub(crate) fn halo(self) -> usize {
        self.lags - 1 + self.window() - 1
    }

    /// Every layer, from the input to the output.
    pub(crate) fn plan(self, settings: &Settings) -> Vec<Plan> {
        let width = if settings.width == 0 { self.units } else { settings.width };
        let sides = [
            (Role::Encoder, &settings.encoder, self.window()),
            (Role::Decoder, &settings.decoder, self.lags),
        ];
        let mut layers = Vec::new();
        for (role, side, outer_taps) in sides {
            let hidden = side.hidden_layers;
            for position in 0..=hidden {
                let depth = if role == Role::Encoder { position } else { hidden - position };
                let rows = if depth == 0 { self.bins } else { width };
                let columns = if depth == hidden { self.units } else { width };
                let outputs = if role == Role::Encoder { columns } else { rows };
                layers.push(Plan {
                    role,
                    activation: if position == hidden {
                        side.activation
                    } else {
                        settings.hidden_activation
                    },
                    taps: if depth == 0 { outer_taps } else { 1 },
                    rows,
                    columns,
                    bias: side.bias.then_some(outputs),
                });
            }
        }
        layers
    }
}

fn within(what: &'static str, count: usize, limit: usize) -> Result<(), Error> {
    if count <= limit { Ok(()) } else { Err(Error::TooLarge { what, count, limit }) }
}

/// A layer before it has weights.
#[derive(Clone, Copy)]
pub(crate) struct Plan {
    pub(crate) role: Role,
    pub(crate) activation: Activation,
    pub(crate) taps: usize,
    pub(crate) rows: usize,
    pub(crate) columns: usize,
    pub(crate) bias: Option<usize>,
}

impl Plan {
    fn weights(&self) -> usize {
        self.taps.saturating_mul(self.rows).saturating_mul(self.columns)
    }

    /// The layer with these taps, and zeros for a bias.
    pub(crate) fn with_taps(&self, taps: Vec<DMatrix<f32>>) -> Layer {
        let bias = self.bias.map(|outputs| DMatrix::zeros(outputs, 1));
        Layer { role: self.role, activation: self.activation, weights: Weights { taps, bias } }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Network {
    pub(crate) shape: Shape,
    /// The encoder's layers, then the decoder's.
    pub(crate) layers: Vec<Layer>,
}

/// What a forward pass leaves for the backward one.
pub(crate) struct Forward {
    /// Each layer's output.
    outputs: Vec<DMatrix<f32>>,
    /// The index of the layer that gives the code.
    code_layer: usize,
    /// The code after dropout.
    pub(crate) gated: DMatrix<f32>,
}

impl Forward {
    /// The code before dropout.
    pub(crate) fn code(&self) -> &DMatrix<f32> {
        &self.outputs[self.code_layer]
    }

    pub(crate) fn output(&self) -> &DMatrix<f32> {
        &self.outputs[self.outputs.len() - 1]
    }

    fn input_of<'a>(&'a self, layer: usize, batch: &'a Batch) -> &'a DMatrix<f32> {
        match layer.checked_sub(1) {
            None => &batch.input,
            Some(previous) if previous == self.code_layer => &self.gated,
            Some(previous) => &self.outputs[previous],
        }
    }
}

impl Network {
    /// The indices of one side's layers.
    pub(crate) fn side(&self, role: Role) -> Range<usize> {
        let split = self.layers.partition_point(|layer| layer.role == Role::Encoder);
        if role == Role::Encoder { 0..split } else { split..self.layers.len() }
    }

    pub(crate) fn output_activation(&self) -> Activation {
        self.layers[self.layers.len() - 1].activation
    }

    pub(crate) fn forward(&self, batch: &Batch) -> Forward {
        let code_layer = self.side(Role::Encoder).end - 1;
        let mut forward = Forward { outputs: Vec::new(), code_layer, gated: batch.gates.clone() };
        for (index, layer) in self.layers.iter().enumerate() {
            // Dropped units are never computed, unless the activity cost looks at them.
            let wanted = (index == code_layer && batch.forbidden.is_none()).then_some(&batch.gates);
            let output = layer.forward(forward.input_of(index, batch), wanted);
            if index == code_layer {
                let gates = forward.gated.as_mut_slice().iter_mut();
                gates.zip(output.as_slice()).for_each(|(gate, code)| *gate *= code);
            }
            forward.outputs.push(output);
        }
        forward
    }

    pub(crate) fn decode(&self, code: DMatrix<f32>) -> DMatrix<f32> {
        let decoder = &self.layers[self.side(Role::Decoder)];
        decoder.iter().fold(code, |input, layer| layer.forward(&input, None))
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
        for index in (trained.start..self.layers.len()).rev() {
            let layer = &self.layers[index];
            if trained.contains(&index) {
                gradients.push(layer.weight_gradient(forward.input_of(index, batch), &delta));
            }
            if index == trained.start {
                break;
            }
            let reaches_code = index - 1 == forward.code_layer;
            delta = layer.input_gradient(&delta, reaches_code.then_some(&batch.gates));
            if reaches_code {
                objective.through_dropout(&mut delta, batch, forward, part);
            }
            let outputs = forward.outputs[index - 1].as_slice();
            self.layers[index - 1].activation.pull_back(delta.as_mut_slice(), outputs);
        }
        gradients.reverse();
        gradients
    }
}
