//! One layer and its derivatives.
//!
//! A decoder layer is the convolutive product of NMFD and an encoder layer is its adjoint, so
//! three products serve every layer, forwards and backwards. A dense layer has one tap.

use nalgebra::DMatrix;
use unbraid_numeric::{
    PackedTemplates, adjoint_templates, mul, mul_tr, sigmoid, tr_mul, vectorized,
};

use crate::Activation;

/// `x ← f(x, y)`, entry by entry, in the widest vectors.
pub(crate) fn combine(x: &mut [f32], y: &[f32], f: impl Fn(f32, f32) -> f32) {
    vectorized(
        #[inline(always)]
        move || {
            for (x, &y) in x.iter_mut().zip(y) {
                *x = f(*x, y);
            }
        },
    );
}

/// A layer's weights, or anything of their shape: a gradient, an optimiser's moment.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Weights {
    /// One matrix per frame of the window. Rows face the spectrum and columns face the code.
    pub(crate) taps: Vec<DMatrix<f32>>,
    /// Outputs × 1.
    pub(crate) bias: Option<DMatrix<f32>>,
}

impl Weights {
    pub(crate) fn tensors(&self) -> impl Iterator<Item = &DMatrix<f32>> {
        self.taps.iter().chain(&self.bias)
    }

    pub(crate) fn tensors_mut(&mut self) -> impl Iterator<Item = &mut DMatrix<f32>> {
        self.taps.iter_mut().chain(&mut self.bias)
    }

    pub(crate) fn into_tensors(self) -> impl Iterator<Item = DMatrix<f32>> {
        self.taps.into_iter().chain(self.bias)
    }

    pub(crate) fn zeroed(&self) -> Self {
        let zeros = |like: &DMatrix<f32>| DMatrix::zeros(like.nrows(), like.ncols());
        Self { taps: self.taps.iter().map(zeros).collect(), bias: self.bias.as_ref().map(zeros) }
    }

    pub(crate) fn add(&mut self, other: &Self) {
        for (sum, term) in self.tensors_mut().zip(other.tensors()) {
            combine(sum.as_mut_slice(), term.as_slice(), |sum, term| sum + term);
        }
    }

    pub(crate) fn scale(&mut self, gain: f32) {
        self.tensors_mut().for_each(|tensor| *tensor *= gain);
    }

    /// The Euclidean norm of column `unit` over all taps.
    pub(crate) fn unit_norm(&self, unit: usize) -> f32 {
        self.taps.iter().map(|tap| tap.column(unit).norm_squared()).sum::<f32>().sqrt()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Role {
    /// `z[:, n] = Σ_τ W_τᵀ·x[:, n + τ]`.
    Encoder,
    /// The same product, in one of the [gain layers](crate::gain).
    Gain,
    /// `z[:, n] = Σ_τ W_τ·x[:, n − τ]`: causal and not flipped (Suárez (B.1)).
    Decoder,
}

/// How a layer is multiplied.
pub(crate) enum Packed {
    /// By the kernels that skip zeros, which need the weights in their own layout.
    Tiled(PackedTemplates),
    /// By the dense product, which is faster for one tap when there are no zeros to skip.
    Dense,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Layer {
    pub(crate) role: Role,
    pub(crate) activation: Activation,
    pub(crate) weights: Weights,
}

impl Layer {
    /// The layer's output. An encoder layer need only be right where `wanted` is not zero.
    pub(crate) fn forward(
        &self,
        packed: &Packed,
        input: &DMatrix<f32>,
        wanted: Option<&DMatrix<f32>>,
    ) -> DMatrix<f32> {
        let mut output = match self.role {
            Role::Encoder | Role::Gain => self.towards_code(packed, input, wanted),
            Role::Decoder => self.towards_spectrum(packed, input),
        };
        if let Some(bias) = &self.weights.bias {
            for column in output.as_mut_slice().chunks_mut(bias.len()) {
                combine(column, bias.as_slice(), |z, bias| z + bias);
            }
        }
        self.activation.apply(output.as_mut_slice());
        output
    }

    /// The gradient of the weights, from `delta`, the gradient before the activation.
    pub(crate) fn weight_gradient(
        &self,
        packed: &Packed,
        input: &DMatrix<f32>,
        delta: &DMatrix<f32>,
    ) -> Weights {
        let (spectrum_side, code_side) = match self.role {
            Role::Encoder | Role::Gain => (input, delta),
            Role::Decoder => (delta, input),
        };
        let taps = match packed {
            Packed::Tiled(_) => {
                adjoint_templates(spectrum_side, code_side, self.weights.taps.len())
            }
            Packed::Dense => vec![mul_tr(spectrum_side, code_side)],
        };
        let bias = self.weights.bias.as_ref().map(|bias| {
            let mut sum = vec![0.0; bias.len()];
            for column in delta.as_slice().chunks(bias.len()) {
                combine(&mut sum, column, |sum, term| sum + term);
            }
            DMatrix::from_vec(bias.len(), 1, sum)
        });
        Weights { taps, bias }
    }

    /// The gradient of the input. A decoder layer need only be right where `wanted` is not zero.
    pub(crate) fn input_gradient(
        &self,
        packed: &Packed,
        delta: &DMatrix<f32>,
        wanted: Option<&DMatrix<f32>>,
    ) -> DMatrix<f32> {
        match self.role {
            Role::Encoder | Role::Gain => self.towards_spectrum(packed, delta),
            Role::Decoder => self.towards_code(packed, delta, wanted),
        }
    }

    fn towards_code(
        &self,
        packed: &Packed,
        x: &DMatrix<f32>,
        wanted: Option<&DMatrix<f32>>,
    ) -> DMatrix<f32> {
        let taps = &self.weights.taps;
        let Packed::Tiled(packed) = packed else { return tr_mul(&taps[0], x) };
        packed.adjoint_activations(x, taps.len(), wanted)
    }

    fn towards_spectrum(&self, packed: &Packed, h: &DMatrix<f32>) -> DMatrix<f32> {
        let taps = &self.weights.taps;
        let Packed::Tiled(packed) = packed else { return mul(&taps[0], h) };
        packed.convolve_frames(h, taps.len(), 0..h.ncols())
    }

    /// Multiplies what passes through the code-facing `unit` by `gain`.
    pub(crate) fn scale_unit(&mut self, unit: usize, gain: f32) {
        self.weights.taps.iter_mut().for_each(|tap| tap.column_mut(unit).scale_mut(gain));
        if let (Role::Encoder, Some(bias)) = (self.role, &mut self.weights.bias) {
            bias[unit] *= gain;
        }
    }
}

impl Activation {
    fn apply(self, values: &mut [f32]) {
        match self {
            Self::Linear => {}
            // Unlike `max`, this keeps a NaN, by which divergence is noticed.
            Self::Relu => vectorized(
                #[inline(always)]
                move || {
                    for z in values {
                        *z = if *z < 0.0 { 0.0 } else { *z };
                    }
                },
            ),
            Self::Sigmoid => sigmoid(values, 0.5),
            Self::CentredSigmoid => sigmoid(values, 0.0),
        }
    }

    /// Turns the gradient of `outputs` into the gradient before the activation.
    pub(crate) fn backward(self, gradient: &mut [f32], outputs: &[f32]) {
        match self {
            Self::Linear => {}
            Self::Relu => combine(gradient, outputs, |g, y| if y > 0.0 { g } else { 0.0 }),
            Self::Sigmoid => combine(gradient, outputs, |g, y| g * y * (1.0 - y)),
            Self::CentredSigmoid => combine(gradient, outputs, |g, y| g * (0.25 - y * y)),
        }
    }

    /// The value and the slope for a small positive input.
    pub(crate) fn tangent(self) -> (f32, f32) {
        match self {
            Self::Linear | Self::Relu => (0.0, 1.0),
            Self::Sigmoid => (0.5, 0.25),
            Self::CentredSigmoid => (0.0, 0.25),
        }
    }
}
