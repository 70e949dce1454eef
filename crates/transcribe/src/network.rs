//! The note network: residual blocks of convolutions over time and over keys, whose weights all keys
//! share. It takes one step for every two frames, and answers for both.
//! `xtask/recipes/notes/network.py` defines the same layers.

use std::ops::Range;
use std::sync::LazyLock;

use unbraid_network::Activation::{Linear, Relu};
use unbraid_network::{Error, Layer, Weights, Windows, add, maximum};

use crate::grid::KEYS;
use crate::spectrum::VIEWS;

/// The outputs for a key and a frame. `LEVEL` is in units of 20 dB, and the others are logits.
pub(crate) const ONSET: usize = 0;
pub(crate) const DECAYING: usize = 1;
pub(crate) const SUSTAINED: usize = 2;
pub(crate) const PIANO: usize = 3;
pub(crate) const SUNG: usize = 4;
pub(crate) const LEVEL: usize = 5;
pub(crate) const DRUMS: usize = 6;
pub(crate) const NOISE: usize = 7;
pub(crate) const OUTPUTS: usize = 8;
pub(crate) const FRAMES_PER_STEP: usize = 2;

const WIDTH: usize = 48;
/// How far each block looks, in steps and then in keys.
const REACHES: [(usize, usize); 8] =
    [(1, 1), (2, 12), (4, 19), (1, 2), (8, 24), (2, 7), (4, 28), (1, 12)];
/// The blocks before which every key learns what the whole keyboard holds.
const CONTEXT_BLOCKS: [usize; 2] = [2, 6];
/// The values of one step, by key and then by channel.
const ROW: usize = KEYS * WIDTH;

const WEIGHTS: &[u8] = include_bytes!("weights.safetensors");

static NETWORK: LazyLock<Network> =
    LazyLock::new(|| Network::load().expect("the built-in weights have every layer"));

/// Runs the network on `steps` of a recording that has `total` steps. `write_views` gives the views
/// of a frame, and `take` is handed the outputs of each frame in turn.
///
/// Every step that bears on these is computed too, so the outputs are the same however the recording
/// is divided.
pub(crate) fn run(
    steps: Range<usize>,
    total: usize,
    write_views: impl FnMut(usize, &mut [f32]),
    mut take: impl FnMut(&[[f32; OUTPUTS]; KEYS]),
) {
    let network = &*NETWORK;
    let margin = REACHES.iter().map(|reach| reach.0).sum::<usize>() + CONTEXT_BLOCKS.len();
    let mut values = vec![0.0; (steps.len() + 2 * margin) * ROW];
    let first = steps.start as isize - margin as isize;
    let mut rows = Rows { values: &mut values, first, recording: 0..total as isize };
    network.embed(&mut rows, write_views);
    for block in &network.blocks {
        if let Some(context) = &block.context {
            rows = context.apply(rows);
        }
        rows = block.apply(rows);
    }
    for row in rows.values.chunks_exact_mut(ROW) {
        rectify(row);
        let outputs = network.output.map(row, Linear);
        let outputs = outputs.as_chunks().0;
        for frame in 0..FRAMES_PER_STEP {
            take(&std::array::from_fn(|key| outputs[key * FRAMES_PER_STEP + frame]));
        }
    }
}

/// Consecutive steps. Those outside the recording are zeros, as the padding was in training.
struct Rows<'a> {
    values: &'a mut [f32],
    first: isize,
    recording: Range<isize>,
}

impl Rows<'_> {
    fn count(&self) -> usize {
        self.values.len() / ROW
    }

    /// The step in row `index`, if the recording has it.
    fn step(&self, index: usize) -> Option<usize> {
        let step = self.first + index as isize;
        self.recording.contains(&step).then_some(step as usize)
    }

    /// Drops `reach` steps at each end. Those that remain lie from row `from` on.
    fn narrowed(self, reach: usize, from: usize) -> Self {
        let length = self.values.len() - 2 * reach * ROW;
        let values = &mut self.values[from * ROW..][..length];
        Self { values, first: self.first + reach as isize, recording: self.recording }
    }
}

struct Network {
    embed: Layer,
    /// A bias for each key.
    register: Vec<f32>,
    blocks: Vec<Block>,
    output: Layer,
}

struct Block {
    context: Option<Context>,
    over_steps: Layer,
    over_keys: Layer,
    reach: (usize, usize),
}

struct Context {
    summary: Layer,
    write: Layer,
}

impl Network {
    fn load() -> Result<Self, Error> {
        let weights = Weights::from_bytes(WEIGHTS)?;
        let layer = |name: &str, index: usize| weights.layer(&format!("{name}.{index}"));
        let context = |index| {
            Ok::<_, Error>(Context {
                summary: layer("summary", index)?,
                write: layer("context", index)?,
            })
        };
        let block = |(index, reach)| {
            let place = CONTEXT_BLOCKS.iter().position(|&block| block == index);
            Ok::<_, Error>(Block {
                context: place.map(context).transpose()?,
                over_steps: layer("steps", index)?,
                over_keys: layer("keys", index)?,
                reach,
            })
        };
        Ok(Self {
            embed: weights.layer("embed")?,
            register: weights.tensor("register")?.data.into(),
            blocks: REACHES.into_iter().enumerate().map(block).collect::<Result<_, _>>()?,
            output: weights.layer("output")?,
        })
    }

    /// Each step sees its own two frames and one to either side.
    fn embed(&self, rows: &mut Rows, mut write_views: impl FnMut(usize, &mut [f32])) {
        const FRAME: usize = KEYS * VIEWS;
        let frames = FRAMES_PER_STEP * rows.recording.len();
        let mut views = vec![0.0; 4 * FRAME];
        let mut known = 0;
        for index in 0..rows.count() {
            let Some(step) = rows.step(index) else { continue };
            views.copy_within(2 * FRAME.., 0);
            for (tap, views) in views.chunks_exact_mut(FRAME).enumerate().skip(known) {
                match (FRAMES_PER_STEP * step + tap).checked_sub(1) {
                    Some(frame) if frame < frames => write_views(frame, views),
                    _ => views.fill(0.0),
                }
            }
            known = 2;
            let row = &mut rows.values[index * ROW..][..ROW];
            let windows =
                Windows { count: KEYS, start: |key| key * VIEWS, taps: 4, tap_stride: FRAME };
            self.embed.convolve_into(&views, windows, Linear, row);
            add(row, &self.register);
            rectify(row);
        }
    }
}

impl Block {
    /// A step's result takes the place of the earliest step that it sees, which no later one needs.
    fn apply<'a>(&self, rows: Rows<'a>) -> Rows<'a> {
        let (steps, keys) = self.reach;
        let windows =
            |tap_stride| Windows { count: KEYS, start: |key| key * WIDTH, taps: 3, tap_stride };
        let mut hidden = vec![0.0; ROW + 2 * keys * WIDTH];
        for index in 0..rows.count() - 2 * steps {
            let is_inside = rows.step(index + steps).is_some();
            let seen = &mut rows.values[index * ROW..];
            if is_inside {
                let between_padding = &mut hidden[keys * WIDTH..];
                self.over_steps.convolve_into(seen, windows(steps * ROW), Relu, between_padding);
                let (result, own) = seen.split_at_mut(steps * ROW);
                self.over_keys.convolve_into(&hidden, windows(keys * WIDTH), Linear, result);
                add(&mut result[..ROW], own);
            } else {
                seen[..ROW].fill(0.0);
            }
        }
        rows.narrowed(steps, 0)
    }
}

impl Context {
    fn apply<'a>(&self, rows: Rows<'a>) -> Rows<'a> {
        let greatest: Vec<f32> =
            rows.values.chunks_exact(ROW).flat_map(|row| maximum(row, WIDTH)).collect();
        let rows = rows.narrowed(1, 1);
        let windows =
            Windows { count: rows.count(), start: |n| n * WIDTH, taps: 3, tap_stride: WIDTH };
        let terms = self.write.map(&self.summary.convolve(&greatest, windows, Relu), Linear);
        for (index, terms) in terms.chunks_exact(WIDTH).enumerate() {
            if rows.step(index).is_some() {
                let keys = rows.values[index * ROW..][..ROW].chunks_exact_mut(WIDTH);
                keys.for_each(|key| add(key, terms));
            }
        }
        rows
    }
}

fn rectify(values: &mut [f32]) {
    values.iter_mut().for_each(|value| *value = value.max(0.0));
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;
    use crate::grid::HOP;
    use crate::spectrum::{Spectrum, Transforms};

    /// The recipe stores what PyTorch, in `f64`, makes of the same two tones.
    #[test]
    fn bands_and_layers_give_what_the_training_code_gives() {
        let sample = |time: f64| {
            let begun = [(110.0, 0.1), (587.33, 0.2)].into_iter().filter(|tone| time >= tone.1);
            let partials = |(hertz, _): (f64, f64)| {
                (1..6).map(f64::from).map(move |n| (TAU * n * hertz * time).sin() / n)
            };
            begun.flat_map(partials).sum::<f64>() as f32
        };
        let signal: Vec<f32> = (0..20 * HOP).map(|n| sample(n as f64 / 16_000.0)).collect();
        let transforms = Transforms::new();
        let mut spectrum = Spectrum::new(&transforms, &signal);
        let mut outputs = Vec::new();
        let write_views = |frame, views: &mut [f32]| spectrum.write_views(frame, 1.0, 0.0, views);
        run(0..10, 10, write_views, |frame| outputs.extend_from_slice(frame.as_flattened()));
        let expected = Weights::from_bytes(WEIGHTS).unwrap().tensor("probe").unwrap();
        assert_eq!(outputs.len(), expected.len());
        // The expected values are stored with eight bits of precision.
        for (output, expected) in outputs.iter().zip(&expected) {
            assert!(
                (output - expected).abs() < 0.01 + 0.005 * expected.abs(),
                "{output} {expected}"
            );
        }
    }

    #[test]
    fn the_outputs_do_not_depend_on_where_a_recording_is_divided() {
        let outputs = |edges: &[usize]| {
            let write_views = |frame: usize, views: &mut [f32]| {
                (frame * 7919..)
                    .zip(views)
                    .for_each(|(n, view)| *view = (n * n % 101) as f32 / 40.0);
            };
            let mut outputs = Vec::new();
            for &[first, end] in edges.array_windows() {
                run(first..end, 70, write_views, |frame| outputs.push(*frame));
            }
            outputs
        };
        let whole = outputs(&[0, 70]);
        assert_eq!(whole.len(), 140);
        assert!(whole == outputs(&[0, 1, 33, 36, 70]));
    }
}
