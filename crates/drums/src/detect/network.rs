//! The onset network: two convolutions over time and frequency, then residual blocks of dilated
//! convolutions over time, with one layer of pooled context and one of self-attention.
//! `xtask/recipes/drums/network.py` defines the same layers.

use std::ops::Range;
use std::sync::LazyLock;

use nalgebra::DMatrix;
use rayon::prelude::*;
use unbraid_network::Activation::{Linear, Relu};
use unbraid_network::{Layer, Windows, add, maximum, softmax};

use super::bands::BANDS;
use super::features::VIEWS;
use super::weights::layer;
use crate::drum_set::CLASSES;

/// The rows of the network's output. The first `CLASSES` are the probabilities of a hit, and the
/// next are the logits of each class's articulations.
pub(super) const ARTICULATIONS: usize = CLASSES;
/// The probabilities that drums, and that other instruments, play within about a second.
pub(super) const HAS_DRUMS: usize = ARTICULATIONS + 11;
pub(super) const HAS_BAND: usize = HAS_DRUMS + 1;
/// For each band, the gain that brings the mixture nearest to the drums.
pub(super) const SHARE: usize = HAS_BAND + 1;
pub(super) const OUTPUTS: usize = SHARE + BANDS;

const WIDTH: usize = 128;
const DILATIONS: [usize; 9] = [1, 2, 4, 8, 16, 32, 3, 12, 1];
const CONTEXT_BLOCK: usize = 4;
const ATTENTION_BLOCK: usize = 6;
const HEADS: usize = 2;
/// Attention looks at the maximum of each run of this many frames.
const POOLED_FRAMES: usize = 4;
/// Frames that are classified together, and further frames that they see on each side. Together
/// they are as long as an example in training.
const CHUNK: usize = 288;
const MARGIN: usize = 48;
/// Frames that go through the first layers at a time, so that their values stay in the cache.
const STRIP: usize = 60;

static NETWORK: LazyLock<Network> = LazyLock::new(Network::load);

/// [`OUTPUTS`] × frames, for the input `views`.
pub(super) fn run(views: &DMatrix<f32>) -> DMatrix<f32> {
    let mut outputs = logits(views);
    for frame in outputs.as_mut_slice().chunks_exact_mut(OUTPUTS) {
        unbraid_numeric::sigmoid(&mut frame[..CLASSES], 0.5);
        unbraid_numeric::sigmoid(&mut frame[HAS_DRUMS..], 0.5);
    }
    outputs
}

fn logits(views: &DMatrix<f32>) -> DMatrix<f32> {
    let network = &*NETWORK;
    let frames = views.ncols();
    let mut embedded = vec![0.0; WIDTH * frames];
    let mut outputs = vec![0.0; OUTPUTS * frames];
    let strips =
        embedded.par_chunks_mut(WIDTH * STRIP).zip(outputs.par_chunks_mut(OUTPUTS * STRIP));
    strips.enumerate().for_each(|(index, (embedded, outputs))| {
        let strip = index * STRIP..frames.min((index + 1) * STRIP);
        embedded.copy_from_slice(&network.embed(views, strip, outputs));
    });
    outputs.par_chunks_mut(OUTPUTS * CHUNK).enumerate().for_each(|(index, outputs)| {
        // The first and last chunks look further inwards, so that all have as much context.
        let seen = frames.min(CHUNK + 2 * MARGIN);
        let first = (index * CHUNK).saturating_sub(MARGIN).min(frames - seen);
        let x = network.relate(embedded[first * WIDTH..][..seen * WIDTH].to_vec());
        let own = &x[(index * CHUNK - first) * WIDTH..][..outputs.len() / OUTPUTS * WIDTH];
        let logits = network.output.map(&network.head.map(own, Relu), Linear);
        let frames = outputs.chunks_exact_mut(OUTPUTS).zip(logits.chunks(network.output.width()));
        frames.for_each(|(outputs, logits)| add(outputs, logits));
    });
    DMatrix::from_vec(OUTPUTS, frames, outputs)
}

/// Values are ordered by frame, then by place in frequency, then by channel.
struct Network {
    patch: Layer,
    detail: Layer,
    region: Layer,
    frame: Layer,
    /// The convolution of each block, and the layer that adds its result to the residual stream.
    blocks: Vec<(Layer, Layer)>,
    summary: Layer,
    context: Layer,
    query: Layer,
    /// Keys, then values.
    memory: Layer,
    recall: Layer,
    head: Layer,
    output: Layer,
}

impl Network {
    fn load() -> Self {
        let block = |index| (layer(&format!("look.{index}")), layer(&format!("write.{index}")));
        Self {
            patch: layer("patch"),
            detail: layer("detail"),
            region: layer("region"),
            frame: layer("frame"),
            blocks: (0..DILATIONS.len()).map(block).collect(),
            summary: layer("summary"),
            context: layer("context"),
            query: layer("query"),
            memory: layer("memory"),
            recall: layer("recall"),
            head: layer("head"),
            output: layer("output"),
        }
    }

    /// [`WIDTH`] values for each frame of `strip`. The first layer's term of the drums' share goes
    /// straight to the strip's `outputs`.
    fn embed(&self, views: &DMatrix<f32>, strip: Range<usize>, outputs: &mut [f32]) -> Vec<f32> {
        // Patches are 5 frames by 4 bands, 2 bands apart; regions are 3 frames by 4 patches.
        const PATCHES: usize = BANDS / 2;
        const PADDED: usize = (BANDS + 2) * VIEWS;
        let mut padded = vec![0.0; (strip.len() + 6) * PADDED];
        for frame in strip.start.saturating_sub(3)..views.ncols().min(strip.end + 3) {
            padded[(frame + 3 - strip.start) * PADDED + VIEWS..][..BANDS * VIEWS]
                .copy_from_slice(views.column(frame).as_slice());
        }
        let start = |n| n / PATCHES * PADDED + n % PATCHES * 2 * VIEWS;
        let windows =
            Windows { count: (strip.len() + 2) * PATCHES, start, taps: 5, tap_stride: PADDED };
        let mut patches = self.patch.convolve(&padded, windows, Relu);
        let per_frame = PATCHES * self.patch.width();
        let own = per_frame..(strip.len() + 1) * per_frame;
        if strip.start == 0 {
            patches[..own.start].fill(0.0);
        }
        if strip.end == views.ncols() {
            patches[own.end..].fill(0.0);
        }

        let details = self.detail.map(&patches[own], Linear);
        let pairs =
            outputs.chunks_exact_mut(OUTPUTS).flat_map(|frame| frame[SHARE..].chunks_mut(2));
        pairs.zip(details.chunks(self.detail.width())).for_each(|(pair, detail)| add(pair, detail));

        let start = |n| n * 4 * self.patch.width();
        let windows =
            Windows { count: strip.len() * PATCHES / 4, start, taps: 3, tap_stride: per_frame };
        self.frame.map(&self.region.convolve(&patches, windows, Relu), Linear)
    }

    /// The residual blocks, over one chunk of frames.
    fn relate(&self, mut x: Vec<f32>) -> Vec<f32> {
        for (index, ((look, write), dilation)) in self.blocks.iter().zip(DILATIONS).enumerate() {
            if index == CONTEXT_BLOCK {
                let context = self.pooled_context(&x);
                x.chunks_exact_mut(WIDTH).for_each(|frame| add(frame, &context));
            }
            if index == ATTENTION_BLOCK {
                let recalled = self.attend(&x);
                add(&mut x, &recalled);
            }
            let padding = vec![0.0; dilation * WIDTH];
            let padded = [&padding[..], &x, &padding].concat();
            let windows = Windows {
                count: x.len() / WIDTH,
                start: |n| n * WIDTH,
                taps: 3,
                tap_stride: padding.len(),
            };
            add(&mut x, &write.map(&look.convolve(&padded, windows, Relu), Linear));
        }
        x
    }

    /// One frame's worth, from the mean and the maximum over time of a summary of `x`.
    fn pooled_context(&self, x: &[f32]) -> Vec<f32> {
        let summary = self.summary.map(x, Relu);
        let mut pooled = vec![0.0; self.summary.width()];
        summary.chunks(self.summary.width()).for_each(|frame| add(&mut pooled, frame));
        pooled.iter_mut().for_each(|sum| *sum /= (x.len() / WIDTH) as f32);
        pooled.extend(maximum(&summary, self.summary.width()));
        self.context.map(&pooled, Linear)
    }

    /// Scaled dot-product attention (Vaswani et al., *Attention Is All You Need*) of every frame to
    /// the pooled frames, so that a doubtful stroke is compared with clearer ones.
    fn attend(&self, x: &[f32]) -> Vec<f32> {
        let mut x = x.to_vec();
        for frame in x.chunks_exact_mut(WIDTH) {
            let scale = (frame.iter().map(|x| x * x).sum::<f32>() / WIDTH as f32 + 1e-6).sqrt();
            frame.iter_mut().for_each(|x| *x /= scale);
        }
        let hidden = self.query.width();
        let size = hidden / HEADS;
        let queries = self.query.map(&x, Linear);
        let memory = self.memory.map(&x, Linear);
        let memory: Vec<_> =
            memory.chunks(POOLED_FRAMES * 2 * hidden).map(|run| maximum(run, 2 * hidden)).collect();
        let mut attended = vec![0.0; queries.len()];
        for first in (0..hidden).step_by(size) {
            let scale = (size as f32).sqrt().recip();
            let keys = Layer::from_fn(size, memory.len(), |i, n| scale * memory[n][first + i]);
            let values = Layer::from_fn(memory.len(), size, |n, o| memory[n][hidden + first + o]);
            let mut weights = keys.map_every(&queries[first..], hidden, Linear);
            weights
                .chunks_exact_mut(keys.width())
                .for_each(|row| softmax(&mut row[..memory.len()]));
            let head = values.map_every(&weights, keys.width(), Linear);
            for (frame, head) in attended.chunks_exact_mut(hidden).zip(head.chunks(size)) {
                frame[first..][..size].copy_from_slice(head);
            }
        }
        self.recall.map(&attended, Linear)
    }
}

#[cfg(test)]
mod tests {
    use unbraid_dsp::Audio;

    use super::super::bands::Filterbank;
    use super::super::features::views;
    use super::super::weights::tensor;
    use super::*;

    /// The recipe stores what PyTorch, in `f64`, makes of the same thump and chirp.
    #[test]
    fn bands_and_layers_give_what_the_training_code_gives() {
        let burst = |time: f64, hertz: f64, sweep: f64| {
            let phase = std::f64::consts::TAU * time * (hertz + sweep * time);
            if time < 0.0 { 0.0 } else { phase.sin() * (-25.0 * time).exp() }
        };
        let sample = |time: f64| {
            (burst(time - 0.1, 90.0, -80.0) + 0.2 * burst(time - 0.55, 300.0, 9e5)) as f32
        };
        let probe = (0..75 * 441).map(|index| sample(f64::from(index) / 44100.0)).collect();
        let probe = Audio::mono_signal(44100, probe).unwrap();
        let outputs = logits(&views(&Filterbank::new(44100).unwrap().analyse(probe, 0)));
        let expected = tensor("probe");
        assert_eq!(outputs.shape(), expected.shape());
        assert!(expected.rows(0, CLASSES).max() > -1.0);
        // The expected values are stored with eight bits of precision.
        for (output, expected) in outputs.iter().zip(&expected) {
            assert!(
                (output - expected).abs() < 0.01 + 0.005 * expected.abs(),
                "{output} {expected}"
            );
        }
    }
}
