//! A stereo remix of the stems.

use unbraid_dsp::Audio;

use super::{StemShape, StemSink};
use crate::settings::check;
use crate::{MismatchError, Result};

/// Mixes stems into one stereo stem, `remix`, with a gain and a pan for each. It may exceed full scale.
#[derive(Clone, Debug)]
pub struct Remix<S> {
    sink: S,
    /// A stem's name, its gain as a factor, and its pan.
    placements: Vec<(String, f32, Option<f32>)>,
    /// For each stem: output channel × input channel.
    routes: Vec<[Vec<f32>; 2]>,
}

impl<S: StemSink> Remix<S> {
    /// Sends the remix to `sink`. Stems that are not [placed](Self::place) stay as they are.
    pub fn new(sink: S) -> Self {
        Self { sink, placements: Vec::new(), routes: Vec::new() }
    }

    /// Changes the level of `stem` by `decibels` (−∞ mutes it). With a `pan`, from −1 (left) to 1
    /// (right), it is folded to mono and put there; without, it keeps its stereo image.
    pub fn place(&mut self, stem: &str, decibels: f32, pan: Option<f32>) -> Result<()> {
        check("gain", decibels, f32::NEG_INFINITY..=40.0)?;
        check("pan", pan.unwrap_or(0.0), -1.0..=1.0)?;
        self.placements.push((stem.to_owned(), 10f32.powf(decibels / 20.0), pan));
        Ok(())
    }

    /// Gives back the sink.
    pub fn into_sink(self) -> S {
        self.sink
    }
}

impl<S: StemSink> StemSink for Remix<S> {
    fn begin(&mut self, names: &[String], shape: StemShape) -> Result<()> {
        let mut chosen = vec![(1.0, None); names.len()];
        for (name, gain, pan) in &self.placements {
            let exact = names.iter().position(|known| known == name);
            let index = exact.or(names.iter().position(|known| known.eq_ignore_ascii_case(name)));
            let unknown =
                || MismatchError::UnknownStem { name: name.clone(), valid: names.to_vec() };
            let (old_gain, old_pan) = &mut chosen[index.ok_or_else(unknown)?];
            *old_gain *= gain;
            *old_pan = pan.or(*old_pan);
        }
        let channels = shape.channels;
        self.routes = chosen.into_iter().map(|(gain, pan)| route(channels, gain, pan)).collect();
        self.sink.begin(&["remix".into()], StemShape { channels: 2, channel_mask: None, ..shape })
    }

    fn write(&mut self, blocks: &[Audio]) -> Result<()> {
        let Some(first) = blocks.first() else { return Ok(()) };
        let mut sides = vec![vec![0.0; first.frames()]; 2];
        for (block, route) in blocks.iter().zip(&self.routes) {
            for (side, weights) in sides.iter_mut().zip(route) {
                for (channel, weight) in block.channels().iter().zip(weights) {
                    side.iter_mut().zip(channel).for_each(|(sum, sample)| *sum += weight * sample);
                }
            }
        }
        self.sink.write(&[Audio::new(first.rate(), sides)?])
    }
}

/// The weight of each input channel in the left and in the right of the remix.
fn route(channels: usize, gain: f32, pan: Option<f32>) -> [Vec<f32>; 2] {
    if channels == 2 && pan.is_none() {
        return [vec![gain, 0.0], vec![0.0, gain]];
    }
    // A balance control: the near side stays at full level, and the far side fades.
    let pan = pan.unwrap_or(0.0);
    [1.0 - pan, 1.0 + pan].map(|side| vec![gain * side.min(1.0) / channels as f32; channels])
}
