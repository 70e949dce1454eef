//! One layer of a network: an affine map of windows into its input.

use crate::product::Product;

/// Outputs are padded to a multiple of the widest vector, which is also a cache line.
const LANES: usize = 16;

/// An affine map from a fixed number of inputs to [`width`](Self::width) outputs.
pub struct Layer {
    /// For each input, its weight in every output: the order in which the kernel reads them.
    weights: Vec<f32>,
    /// Values before the first weight, so that no vector of weights straddles two cache lines.
    lead: usize,
    bias: Vec<f32>,
}

/// Where a layer finds its inputs. Each window is the same number of runs of values.
#[derive(Clone, Copy)]
pub struct Windows<F> {
    /// The number of windows.
    pub count: usize,
    /// Gives the index at which a window's first run begins.
    pub start: F,
    /// The number of runs in a window, which divides the layer's inputs.
    pub taps: usize,
    /// The distance from the beginning of one run to that of the next.
    pub tap_stride: usize,
}

/// What is done to a layer's outputs.
#[derive(Clone, Copy, Debug)]
pub enum Activation {
    /// Nothing.
    Linear,
    /// Negative values become 0.
    Relu,
}

impl Layer {
    /// A layer without bias, from the `weight` of each input in each output.
    pub fn from_fn(inputs: usize, outputs: usize, weight: impl Fn(usize, usize) -> f32) -> Self {
        let width = outputs.max(1).next_multiple_of(LANES);
        let mut weights = Vec::<f32>::with_capacity(LANES + inputs * width);
        let lead = weights.as_ptr().align_offset(LANES * size_of::<f32>()) % LANES;
        weights.resize(lead + inputs * width, 0.0);
        for (input, row) in weights[lead..].chunks_exact_mut(width).enumerate() {
            (0..outputs).for_each(|output| row[output] = weight(input, output));
        }
        Self { weights, lead, bias: vec![0.0; width] }
    }

    pub(crate) fn with_bias(mut self, bias: &[f32]) -> Self {
        self.bias[..bias.len()].copy_from_slice(bias);
        self
    }

    /// The values that a window gives: the outputs, then zeros up to a multiple of 16.
    pub fn width(&self) -> usize {
        self.bias.len()
    }

    fn inputs(&self) -> usize {
        (self.weights.len() - self.lead) / self.width()
    }

    /// Maps each run of as many values of `x` as the layer has inputs.
    ///
    /// # Panics
    /// If the last run is incomplete.
    pub fn map(&self, x: &[f32], activation: Activation) -> Vec<f32> {
        self.map_every(x, self.inputs(), activation)
    }

    /// Maps the runs of `x` that begin every `stride` values.
    ///
    /// # Panics
    /// If the last run is incomplete.
    pub fn map_every(&self, x: &[f32], stride: usize, activation: Activation) -> Vec<f32> {
        let count = x.len().div_ceil(stride);
        let windows = Windows { count, start: |n| n * stride, taps: 1, tap_stride: 0 };
        self.convolve(x, windows, activation)
    }

    /// [`width`](Self::width) values for each of the `windows` into `x`.
    ///
    /// # Panics
    /// If a window reaches past the end of `x`.
    pub fn convolve(
        &self,
        x: &[f32],
        windows: Windows<impl Fn(usize) -> usize>,
        activation: Activation,
    ) -> Vec<f32> {
        let mut y = vec![0.0; windows.count * self.width()];
        self.convolve_into(x, windows, activation, &mut y);
        y
    }

    /// Like [`convolve`](Self::convolve), but writes over the beginning of `y`.
    ///
    /// # Panics
    /// If a window reaches past the end of `x`, or `y` is too short.
    pub fn convolve_into(
        &self,
        x: &[f32],
        windows: Windows<impl Fn(usize) -> usize>,
        activation: Activation,
        y: &mut [f32],
    ) {
        let Windows { count, start, taps, tap_stride } = windows;
        let floor = match activation {
            Activation::Linear => f32::NEG_INFINITY,
            Activation::Relu => 0.0,
        };
        let (weights, bias) = (&self.weights[self.lead..], &self.bias);
        Product { weights, bias, x, start: &start, taps, tap_stride, floor }
            .write(&mut y[..count * self.width()]);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_convolution_matches_the_plain_sum() {
        let weight = |input: usize, output: usize| ((input * 7 + output * 3) as f32).sin();
        let x: Vec<f32> = (0..200).map(|n| (n as f32 * 0.7).cos()).collect();
        for (outputs, count) in [(1, 1), (16, 6), (33, 7), (48, 8), (64, 13), (80, 5)] {
            let layer = Layer::from_fn(15, outputs, weight);
            let windows = Windows { count, start: |n| 4 * n, taps: 3, tap_stride: 11 };
            let y = layer.convolve(&x, windows, Activation::Relu);
            assert_eq!(y.len(), count * layer.width());
            for (n, y) in y.chunks(layer.width()).enumerate() {
                for (output, &y) in y[..outputs].iter().enumerate() {
                    let term = |i: usize| {
                        f64::from(x[4 * n + i / 5 * 11 + i % 5]) * f64::from(weight(i, output))
                    };
                    assert!((f64::from(y) - (0..15).map(term).sum::<f64>().max(0.0)).abs() < 1e-5);
                }
            }
        }
    }
}
