//! Sets of keys, as one bit for each MIDI pitch.

use std::ops::Range;

use unbraid_transcribe::FRAME_SECONDS;

pub(super) type Keys = u128;

/// Semitones from a note to its second, third and fourth partials.
const OVERTONES: [u8; 3] = [12, 19, 24];

pub(super) fn itself(pitch: u8) -> Keys {
    1 << pitch
}

/// The key, and those a semitone above and below.
pub(super) fn with_neighbours(pitch: u8) -> Keys {
    let key = itself(pitch);
    key | key << 1 | key >> 1
}

/// The keys of which `pitch` is an overtone.
pub(super) fn fundamentals(pitch: u8) -> Keys {
    OVERTONES.iter().fold(0, |keys, below| keys | itself(pitch) >> below)
}

/// A set for each frame.
pub(super) struct Roll(pub(super) Vec<Keys>);

impl Roll {
    /// Whether any of `keys` is set in `frame`.
    pub(super) fn has(&self, frame: usize, keys: Keys) -> bool {
        self.0.get(frame).is_some_and(|set| set & keys != 0)
    }

    /// The time for which any key is set.
    pub(super) fn seconds(&self) -> f64 {
        self.0.iter().filter(|&&set| set != 0).count() as f64 * FRAME_SECONDS
    }

    /// The share of `frames` in which any of `keys` is set.
    pub(super) fn share(&self, frames: Range<usize>, keys: Keys) -> f64 {
        frames.clone().filter(|&frame| self.has(frame, keys)).count() as f64
            / frames.len().max(1) as f64
    }
}
