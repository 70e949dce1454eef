//! Samples as a decoder gives them, before their shape is checked.

use std::ops::Range;

#[derive(Clone)]
pub(super) struct Block {
    pub(super) rate: u32,
    pub(super) channels: Vec<Vec<f32>>,
}

impl Block {
    pub(super) fn frames(&self) -> usize {
        self.channels.first().map_or(0, Vec::len)
    }

    /// A copy of those of `frames` that exist.
    pub(super) fn excerpt(&self, frames: Range<usize>) -> Self {
        let end = frames.end.min(self.frames());
        let cut = |channel: &Vec<f32>| channel[frames.start.min(end)..end].to_vec();
        Self { rate: self.rate, channels: self.channels.iter().map(cut).collect() }
    }
}
