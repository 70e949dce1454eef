//! The network that tells a note's hand, from `cargo xtask hands-network`. Each block reads the
//! notes forwards and backwards with an LSTM, and then compares each note with those near it.
//! `xtask/recipes/hands/network.py` defines the same layers.

use std::sync::LazyLock;

use unbraid_network::Activation::{Linear, Relu};
use unbraid_network::{Error, Layer, Weights, add};
use unbraid_numeric::{dot, sigmoid};

use super::features::{Ends, Key, features, peers};

const WEIGHTS: &[u8] = include_bytes!("weights.safetensors");
const BLOCKS: usize = 3;
/// The values that stand for a note, of which each direction's LSTM updates half.
const WIDTH: usize = 64;
const HIDDEN: usize = WIDTH / 2;

static NETWORK: LazyLock<Network> =
    LazyLock::new(|| Network::load().expect("the built-in weights have every layer"));

/// For each key, the log-odds that the right hand plays it.
pub(super) fn log_odds_of_right(keys: &[Key], ends: Ends) -> Vec<f32> {
    let Network { input, blocks, output } = &*NETWORK;
    let peers: Vec<_> = (0..keys.len()).map(|index| peers(keys, index)).collect();
    let mut state = input.map(&features(keys, ends), Relu);
    blocks.iter().for_each(|block| block.apply(&mut state, &peers));
    output.map(&state, Linear).into_iter().step_by(output.width()).collect()
}

struct Network {
    input: Layer,
    blocks: Vec<Block>,
    output: Layer,
}

impl Network {
    fn load() -> Result<Self, Error> {
        let weights = Weights::from_bytes(WEIGHTS)?;
        let block = |index| {
            let lstm = |direction| Lstm::load(&weights, &format!("blocks.{index}.lstm"), direction);
            Ok(Block {
                forwards: lstm("l0")?,
                backwards: lstm("l0_reverse")?,
                compare: weights.layer(&format!("blocks.{index}.compare"))?,
                update: weights.layer(&format!("blocks.{index}.update"))?,
            })
        };
        Ok(Self {
            input: weights.layer("input")?,
            blocks: (0..BLOCKS).map(block).collect::<Result<_, Error>>()?,
            output: weights.layer("output")?,
        })
    }
}

struct Block {
    forwards: Lstm,
    backwards: Lstm,
    compare: Layer,
    update: Layer,
}

impl Block {
    fn apply(&self, state: &mut [f32], peers: &[Vec<(usize, f32)>]) {
        let order = 0..peers.len();
        let halves =
            [self.forwards.read(state, order.clone()), self.backwards.read(state, order.rev())];
        for (index, half) in state.chunks_exact_mut(HIDDEN).enumerate() {
            add(half, &halves[index % 2][index / 2]);
        }
        let notes = state.as_chunks::<WIDTH>().0;
        let with_peers = |(own, peers): (&[f32; WIDTH], &Vec<(usize, f32)>)| {
            let mut mean = [0.0; WIDTH];
            for &(peer, weight) in peers {
                mean.iter_mut().zip(&notes[peer]).for_each(|(mean, value)| *mean += weight * value);
            }
            [*own, mean]
        };
        let pairs: Vec<_> = notes.iter().zip(peers).flat_map(with_peers).collect();
        add(state, &self.update.map(&self.compare.map(pairs.as_flattened(), Relu), Linear));
    }
}

/// One direction of PyTorch's `LSTM`.
struct Lstm {
    input: Layer,
    bias: Vec<f32>,
    /// For each gate's unit, the weights of the last output.
    recurrent: Vec<f32>,
}

impl Lstm {
    fn load(weights: &Weights, name: &str, direction: &str) -> Result<Self, Error> {
        let tensor = |kind| weights.tensor(&format!("{name}.{kind}_{direction}"));
        let (input, bias) = (tensor("weight_ih")?, tensor("bias_ih")? + tensor("bias_hh")?);
        Ok(Self {
            input: Layer::from_fn(WIDTH, 4 * HIDDEN, |i, o| input[(i, o)]),
            bias: bias.data.into(),
            recurrent: tensor("weight_hh")?.data.into(),
        })
    }

    /// The output at each note of `state`, which is read in `order`.
    fn read(&self, state: &[f32], order: impl Iterator<Item = usize>) -> Vec<[f32; HIDDEN]> {
        let mut gates = self.input.map(state, Linear);
        let mut outputs = vec![[0.0; HIDDEN]; state.len() / WIDTH];
        let (mut last, mut cell) = ([0.0; HIDDEN], [0.0; HIDDEN]);
        for note in order {
            let gates = &mut gates[4 * HIDDEN * note..][..4 * HIDDEN];
            add(gates, &self.bias);
            for (gate, weights) in gates.iter_mut().zip(self.recurrent.chunks_exact(HIDDEN)) {
                *gate += dot(weights, &last);
            }
            let candidate = tanh(std::array::from_fn(|unit| gates[2 * HIDDEN + unit]));
            sigmoid(gates, 0.5);
            let [admit, keep, _, emit] = std::array::from_fn(|gate| &gates[gate * HIDDEN..]);
            cell =
                std::array::from_fn(|unit| keep[unit] * cell[unit] + admit[unit] * candidate[unit]);
            last = tanh(cell);
            last.iter_mut().zip(emit).for_each(|(output, share)| *output *= share);
            outputs[note] = last;
        }
        outputs
    }
}

fn tanh(values: [f32; HIDDEN]) -> [f32; HIDDEN] {
    let mut halves = values.map(|value| 2.0 * value);
    sigmoid(&mut halves, 0.0);
    halves.map(|half| 2.0 * half)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Note;
    use crate::hands::features::in_chords;

    /// The recipe stores PyTorch's answers for these notes, rounded to 8 significant bits.
    #[test]
    fn the_network_matches_pytorch() {
        let note = |index: u32| {
            let start = 0.17 * f64::from(index * 3 / 7) + 0.01 * f64::from(index % 2);
            let end = start + 0.1 + 0.13 * f64::from(index % 5);
            Note::new(start, end, (45 + index * 17 % 37) as u8, 80, 0)
        };
        let keys = in_chords(&mut Vec::from_iter((0..80).map(note)));
        let ours =
            [Ends::Released, Ends::Heard].map(|ends| log_odds_of_right(&keys, ends)).concat();
        let probe = Weights::from_bytes(WEIGHTS).unwrap().tensor("probe").unwrap();
        assert_eq!(ours.len(), probe.len());
        for (ours, theirs) in ours.iter().zip(&probe) {
            assert!((ours - theirs).abs() <= 1e-3 + theirs.abs() / 256.0, "{ours} {theirs}");
        }
    }
}
