//! The onset network: two layers over patches of time and frequency, then residual blocks of
//! dilated convolutions over time. `xtask/recipes/drums/network.py` defines the same layers.

use std::sync::LazyLock;

use nalgebra::DMatrix;
use rayon::prelude::*;

use super::bands::{BANDS, VIEWS};
use super::weights::tensor;
use crate::lineup::CLASSES;

/// The drums' share of the power is estimated for groups of this many bands.
pub(super) const BAND_GROUP: usize = 4;
pub(super) const OUTPUTS: usize = CLASSES + BANDS / BAND_GROUP;
const DILATIONS: [usize; 8] = [1, 2, 4, 8, 16, 32, 3, 12];
/// The block before which each frame learns what the whole chunk holds.
const CONTEXT_BLOCK: usize = 4;
/// Frames that are judged together, and further frames that they see on each side.
const CHUNK: usize = 300;
const MARGIN: usize = 70;

static NETWORK: LazyLock<Network> = LazyLock::new(Network::load);

/// For each frame of `views`: the probability of a hit of each class, then the drums' share of
/// each group of bands.
pub(super) fn run(views: &DMatrix<f32>) -> DMatrix<f32> {
    let (frames, network) = (views.ncols(), &*NETWORK);
    let mut outputs = vec![0.0; OUTPUTS * frames];
    outputs.par_chunks_mut(OUTPUTS * CHUNK).enumerate().for_each(|(index, outputs)| {
        // The first and last chunks look further inwards, so that all have as much context.
        let (start, seen) = (index * CHUNK, frames.min(CHUNK + 2 * MARGIN));
        let first = start.saturating_sub(MARGIN).min(frames - seen);
        let logits =
            network.logits(&views.as_slice()[first * BANDS * VIEWS..][..seen * BANDS * VIEWS]);
        let wanted = &logits.as_slice()[(start - first) * OUTPUTS..];
        outputs
            .iter_mut()
            .zip(wanted)
            .for_each(|(output, logit)| *output = 1.0 / (1.0 + (-logit).exp()));
    });
    DMatrix::from_vec(OUTPUTS, frames, outputs)
}

struct Network {
    patch: Layer,
    region: Layer,
    frame: Layer,
    /// The convolution of each block, and the layer that adds its result to the stream.
    blocks: Vec<(Layer, Layer)>,
    summary: Layer,
    context: Layer,
    head: Layer,
    output: Layer,
}

impl Network {
    fn load() -> Self {
        let block =
            |index| (Layer::load(&format!("look.{index}")), Layer::load(&format!("write.{index}")));
        Self {
            patch: Layer::load("patch"),
            region: Layer::load("region"),
            frame: Layer::load("frame"),
            blocks: (0..DILATIONS.len()).map(block).collect(),
            summary: Layer::load("summary"),
            context: Layer::load("context"),
            head: Layer::load("head"),
            output: Layer::load("output"),
        }
    }

    fn logits(&self, views: &[f32]) -> DMatrix<f32> {
        let x = Patch { frames: 5, dilation: 1, bands: 4, stride: 2 }.gather(views, BANDS, VIEWS);
        let x = self.patch.rectified(&x);
        let x = Patch { frames: 3, dilation: 1, bands: 4, stride: 4 }.gather(
            x.as_slice(),
            BANDS / 2,
            x.nrows(),
        );
        let x = self.region.rectified(&x);
        let (rows, frames) = (x.nrows() * BANDS / 8, x.ncols() / (BANDS / 8));
        let mut x = self.frame.linear(&DMatrix::from_vec(rows, frames, x.data.into()));
        for (index, ((look, write), dilation)) in self.blocks.iter().zip(DILATIONS).enumerate() {
            if index == CONTEXT_BLOCK {
                let context = self.context.linear(&mean_and_max(&self.summary.rectified(&x)));
                add_to_columns(&mut x, context.as_slice(), f32::NEG_INFINITY);
            }
            let patches = Patch { frames: 3, dilation, bands: 1, stride: 1 }.gather(
                x.as_slice(),
                1,
                x.nrows(),
            );
            x += write.linear(&look.rectified(&patches));
        }
        self.output.linear(&self.head.rectified(&x))
    }
}

struct Layer {
    /// Outputs × inputs.
    weight: DMatrix<f32>,
    bias: DMatrix<f32>,
}

impl Layer {
    fn load(name: &str) -> Self {
        Self {
            weight: tensor(&format!("{name}.weight")).transpose(),
            bias: tensor(&format!("{name}.bias")),
        }
    }

    fn linear(&self, x: &DMatrix<f32>) -> DMatrix<f32> {
        self.at_least(x, f32::NEG_INFINITY)
    }

    fn rectified(&self, x: &DMatrix<f32>) -> DMatrix<f32> {
        self.at_least(x, 0.0)
    }

    fn at_least(&self, x: &DMatrix<f32>, floor: f32) -> DMatrix<f32> {
        let mut y = unbraid_numeric::mul(&self.weight, x);
        add_to_columns(&mut y, self.bias.as_slice(), floor);
        y
    }
}

fn add_to_columns(x: &mut DMatrix<f32>, addend: &[f32], floor: f32) {
    for column in x.as_mut_slice().chunks_exact_mut(addend.len()) {
        column.iter_mut().zip(addend).for_each(|(x, addend)| *x = (*x + addend).max(floor));
    }
}

/// One column: the mean of each row, then the maximum of each.
fn mean_and_max(x: &DMatrix<f32>) -> DMatrix<f32> {
    let rows = x.nrows();
    DMatrix::from_fn(2 * rows, 1, |row, _| {
        if row < rows { x.row(row).mean() } else { x.row(row - rows).max() }
    })
}

/// What one output of a convolution sees.
struct Patch {
    frames: usize,
    dilation: usize,
    bands: usize,
    stride: usize,
}

impl Patch {
    /// One column per frame and place in frequency, from `x` ordered by frame, band and channel.
    /// Whatever lies outside `x` is zero.
    fn gather(&self, x: &[f32], bands: usize, channels: usize) -> DMatrix<f32> {
        let (frames, places) = (x.len() / (bands * channels), bands / self.stride);
        let (run, overhang) = (self.bands * channels, (self.bands - self.stride) / 2);
        let mut patches = DMatrix::zeros(self.frames * run, frames * places);
        for (index, patch) in patches.as_mut_slice().chunks_exact_mut(self.frames * run).enumerate()
        {
            let (frame, padded_band) = (index / places, index % places * self.stride);
            let first = padded_band.saturating_sub(overhang);
            let count = (padded_band + self.bands - overhang).min(bands) - first;
            let skipped = (first + overhang - padded_band) * channels;
            for (tap, run) in patch.chunks_exact_mut(run).enumerate() {
                let source =
                    (frame + tap * self.dilation).checked_sub(self.frames / 2 * self.dilation);
                if let Some(source) = source.filter(|&source| source < frames) {
                    let values = &x[(source * bands + first) * channels..][..count * channels];
                    run[skipped..][..values.len()].copy_from_slice(values);
                }
            }
        }
        patches
    }
}

#[cfg(test)]
mod tests {
    use unbraid_dsp::Audio;

    use super::super::bands::{Filterbank, views};
    use super::*;

    /// The recipe stores what PyTorch, in `f64`, makes of the same thump and chirp.
    #[test]
    fn bands_and_layers_give_what_the_training_code_gives() {
        let burst = |time: f64, hertz: f64, sweep: f64| {
            let phase = std::f64::consts::TAU * time * (hertz + sweep * time);
            if time < 0.0 { 0.0 } else { phase.sin() * (-25.0 * time).exp() }
        };
        let sample = |time: f64| {
            (burst(time - 0.1, 90.0, -80.0) + 0.2 * burst(time - 0.3, 300.0, 9e5)) as f32
        };
        let probe = (0..22050).map(|index| sample(f64::from(index) / 44100.0)).collect();
        let probe = Audio::mono_signal(44100, probe).unwrap();
        let outputs = run(&views(&Filterbank::new(44100).unwrap().power(probe, 0)));
        let expected = tensor("probe");
        assert_eq!(outputs.shape(), expected.shape());
        assert!(expected.rows(0, CLASSES).max() > 0.5);
        assert!((outputs - expected).amax() < 0.005);
    }
}
