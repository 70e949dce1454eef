//! Rehearsal tracks: each part alone, prominent and missing.

use unbraid_dsp::Audio;

use super::{StemShape, StemSink};
use crate::{Error, Result};

/// Each track's suffix, the gain of its own part, and that of the others. −12 dB, set by hand,
/// leaves the others loud enough to keep time and pitch by.
const TRACKS: [(&str, f32, f32); 3] =
    [("alone", 1.0, 0.0), ("prominent", 1.0, 0.25), ("missing", 0.0, 1.0)];
/// Three files are open for each part, and systems allow as few as 256.
const MAX_PARTS: usize = 32;
/// Longer names are cut, so that a file name's limit never takes off the suffix.
const MAX_NAME_BYTES: usize = 100;

/// Mixes three tracks for each stem: `<stem>_alone`, `<stem>_prominent`, with the other stems 12 dB
/// down, and `<stem>_missing`. They keep the stems' channels, and may exceed full scale.
#[derive(Clone, Debug)]
pub struct Rehearsal<S> {
    sink: S,
}

impl<S: StemSink> Rehearsal<S> {
    /// Sends the tracks to `sink`.
    pub fn new(sink: S) -> Self {
        Self { sink }
    }

    /// Gives back the sink.
    pub fn into_sink(self) -> S {
        self.sink
    }
}

impl<S: StemSink> StemSink for Rehearsal<S> {
    fn begin(&mut self, names: &[String], shape: StemShape) -> Result<()> {
        if names.len() > MAX_PARTS {
            let problem = format!(
                "rehearsal tracks are made for at most {MAX_PARTS} stems, and there are {}; \
                 group the parts into fewer stems",
                names.len()
            );
            return Err(Error::conflict("rehearsal", problem));
        }
        let tracks = |name: &String| {
            let name = &name[..name.floor_char_boundary(MAX_NAME_BYTES)];
            TRACKS.map(|(suffix, ..)| format!("{name}_{suffix}"))
        };
        self.sink.begin(&names.iter().flat_map(tracks).collect::<Vec<_>>(), shape)
    }

    fn write(&mut self, blocks: &[Audio]) -> Result<()> {
        let Some((first, others)) = blocks.split_first() else { return Ok(()) };
        let total = others.iter().fold(first.clone(), |total, block| mix(total, 1.0, block, 1.0));
        let tracks = |block: &Audio| {
            TRACKS.map(|(_, own, others)| mix(block.clone(), own - others, &total, others))
        };
        self.sink.write(&blocks.iter().flat_map(tracks).collect::<Vec<_>>())
    }
}

/// `gain·audio + other_gain·other`.
fn mix(mut audio: Audio, gain: f32, other: &Audio, other_gain: f32) -> Audio {
    for (channel, other) in audio.channels_mut().zip(other.channels()) {
        channel.iter_mut().zip(other).for_each(|(x, y)| *x = gain * *x + other_gain * y);
    }
    audio
}
