//! One layer of the network: an affine map of windows into its input.

use pulp::{Simd, WithSimd};

use super::weights::tensor;

/// Outputs are padded to a multiple of the widest vector.
const LANES: usize = 16;
/// Windows that are multiplied together. With two vectors of outputs, their sums and the operands
/// fill AVX2's 16 registers.
const TILE: usize = 6;

pub(super) struct Layer {
    /// For each input, its weight in every output: the order in which the kernel reads them.
    weights: Vec<f32>,
    bias: Vec<f32>,
}

/// Where a layer finds its inputs. Window `n` is `taps` runs of values, the first at `start(n)` and
/// the others `tap_stride` apart.
#[derive(Clone, Copy)]
pub(super) struct Windows<F> {
    pub(super) count: usize,
    pub(super) start: F,
    pub(super) taps: usize,
    pub(super) tap_stride: usize,
}

#[derive(Clone, Copy)]
pub(super) enum Activation {
    Linear,
    Relu,
}

impl Layer {
    pub(super) fn load(name: &str) -> Self {
        let weight = tensor(&format!("{name}.weight"));
        let mut layer = Self::from_fn(weight.nrows(), weight.ncols(), |i, o| weight[(i, o)]);
        layer.bias[..weight.ncols()].copy_from_slice(tensor(&format!("{name}.bias")).as_slice());
        layer
    }

    /// A layer without bias, from the `weight` of each input in each output.
    pub(super) fn from_fn(
        inputs: usize,
        outputs: usize,
        weight: impl Fn(usize, usize) -> f32,
    ) -> Self {
        let width = outputs.next_multiple_of(LANES);
        let mut weights = vec![0.0; inputs * width];
        for (input, row) in weights.chunks_exact_mut(width).enumerate() {
            (0..outputs).for_each(|output| row[output] = weight(input, output));
        }
        Self { weights, bias: vec![0.0; width] }
    }

    /// The values that a window gives: the outputs, then zeros up to a multiple of 16.
    pub(super) fn width(&self) -> usize {
        self.bias.len()
    }

    fn inputs(&self) -> usize {
        self.weights.len() / self.width()
    }

    /// Maps each run of as many values of `x` as the layer has inputs.
    pub(super) fn map(&self, x: &[f32], activation: Activation) -> Vec<f32> {
        self.map_every(x, self.inputs(), activation)
    }

    /// Maps the runs of `x` that begin every `stride` values.
    pub(super) fn map_every(&self, x: &[f32], stride: usize, activation: Activation) -> Vec<f32> {
        let count = x.len().div_ceil(stride);
        self.convolve(
            x,
            Windows { count, start: |n| n * stride, taps: 1, tap_stride: 0 },
            activation,
        )
    }

    /// [`width`](Self::width) values for each of the `windows` into `x`.
    pub(super) fn convolve(
        &self,
        x: &[f32],
        windows: Windows<impl Fn(usize) -> usize>,
        activation: Activation,
    ) -> Vec<f32> {
        let floor = match activation {
            Activation::Linear => f32::NEG_INFINITY,
            Activation::Relu => 0.0,
        };
        unbraid_numeric::with_simd(Product { layer: self, x, windows, floor })
    }
}

struct Product<'a, F> {
    layer: &'a Layer,
    x: &'a [f32],
    windows: Windows<F>,
    floor: f32,
}

impl<F: Fn(usize) -> usize> WithSimd for Product<'_, F> {
    type Output = Vec<f32>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Vec<f32> {
        let count = self.windows.count;
        let width = self.layer.width();
        let mut y = vec![0.0; count.next_multiple_of(TILE) * width];
        for (tile, y) in y.chunks_exact_mut(TILE * width).enumerate() {
            let starts =
                std::array::from_fn(|n| (self.windows.start)((tile * TILE + n).min(count - 1)));
            let y = S::as_mut_simd_f32s(y).0;
            let vectors = y.len() / TILE;
            for pair in 0..vectors / 2 {
                self.tile::<S, 2>(simd, starts, 2 * pair, y);
            }
            if vectors % 2 == 1 {
                self.tile::<S, 1>(simd, starts, vectors - 1, y);
            }
        }
        y.truncate(count * width);
        y
    }
}

impl<F> Product<'_, F> {
    /// Writes `N` vectors of outputs, from vector `first` on, for the windows at `starts`.
    #[inline(always)]
    fn tile<S: Simd, const N: usize>(
        &self,
        simd: S,
        starts: [usize; TILE],
        first: usize,
        y: &mut [S::f32s],
    ) {
        let weights = S::as_simd_f32s(&self.layer.weights).0;
        let bias = S::as_simd_f32s(&self.layer.bias).0;
        let vectors = bias.len();
        let run = self.layer.inputs() / self.windows.taps;
        let mut sums = [std::array::from_fn::<_, N, _>(|n| bias[first + n]); TILE];
        for tap in 0..self.windows.taps {
            let mut runs = [&self.x[..0]; TILE];
            for (values, start) in runs.iter_mut().zip(starts) {
                *values = &self.x[start + tap * self.windows.tap_stride..][..run];
            }
            #[allow(clippy::needless_range_loop, reason = "one index serves all the runs")]
            for input in 0..run {
                let row = &weights[(tap * run + input) * vectors + first..][..N];
                for window in 0..TILE {
                    let value = simd.splat_f32s(runs[window][input]);
                    for n in 0..N {
                        sums[window][n] = simd.mul_add_e_f32s(value, row[n], sums[window][n]);
                    }
                }
            }
        }
        for (y, sums) in y.chunks_exact_mut(vectors).zip(sums) {
            for (y, sum) in y[first..].iter_mut().zip(sums) {
                *y = simd.max_f32s(sum, simd.splat_f32s(self.floor));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_convolution_matches_the_plain_sum() {
        let weight = |input: usize, output: usize| ((input * 7 + output * 3) as f32).sin();
        let x: Vec<f32> = (0..200).map(|n| (n as f32 * 0.7).cos()).collect();
        for (outputs, count) in [(1, 1), (16, 6), (33, 7), (64, 13)] {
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
