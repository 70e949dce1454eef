//! What the network heard, frame by frame.

use unbraid_numeric::sigmoid;

use crate::grid::{KEYS, LOWEST_KEY};
use crate::network::{DECAYING, DRUMS, LEVEL, NOISE, ONSET, OUTPUTS, PIANO, SUNG, SUSTAINED};
use crate::tuning::Tuning;

/// A key's level is stored in steps of half a decibel, from -100 dB up.
const LEVEL_STEP: f32 = 0.5;
const LOWEST_LEVEL: f32 = -100.0;

/// What [`hear`](crate::hear) made of a recording. An hour takes 100 MB.
#[derive(Clone, Debug, PartialEq)]
pub struct Hearing {
    pub(crate) frames: Vec<Frame>,
    pub(crate) tuning: Tuning,
}

impl Hearing {
    /// One for every [`FRAME_SECONDS`](crate::FRAME_SECONDS) of the recording.
    pub fn frames(&self) -> &[Frame] {
        &self.frames
    }

    /// What was heard of a MIDI `pitch` in a frame: nothing, beyond the keyboard or the end.
    #[inline]
    pub fn key(&self, frame: usize, pitch: u8) -> Key {
        let key = usize::from(pitch.wrapping_sub(LOWEST_KEY));
        self.frames.get(frame).and_then(|frame| frame.keys.get(key)).copied().unwrap_or_default()
    }

    /// The cents by which the keys lie above A = 440 Hz at `seconds` in the recording. They begin
    /// within 50 of 0, and follow an ensemble that drifts.
    pub fn tuning_at(&self, seconds: f64) -> f64 {
        self.tuning.cents_at(seconds)
    }
}

/// What was heard at one time.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Frame {
    /// From [`LOWEST_KEY`](crate::LOWEST_KEY) upwards.
    pub keys: [Key; KEYS],
    /// The probability that drums play within about a second.
    pub drums: f32,
    /// The same for talk or applause.
    pub noise: f32,
    /// The power in dB above the mean of the whole recording, and at least -100.
    pub loudness: f32,
}

impl Frame {
    /// From the network's `outputs`, whose levels count from `reference` dB.
    pub(crate) fn new(outputs: &[[f32; OUTPUTS]; KEYS], loudness: f32, reference: f32) -> Self {
        let mut chances = *outputs;
        sigmoid(chances.as_flattened_mut(), 0.5);
        let key = |key: usize| {
            let stored = |output: usize| (chances[key][output] * 255.0 + 0.5) as u8;
            let level = 20.0 * outputs[key][LEVEL] + reference;
            Key {
                onset: stored(ONSET),
                decaying: stored(DECAYING),
                sustained: stored(SUSTAINED),
                piano: stored(PIANO),
                sung: stored(SUNG),
                level: ((level - LOWEST_LEVEL) / LEVEL_STEP + 0.5) as u8,
            }
        };
        let mean = |output: usize| outputs.iter().map(|key| key[output]).sum::<f32>() / KEYS as f32;
        let mut others = [DRUMS, NOISE].map(mean);
        sigmoid(&mut others, 0.5);
        Self { keys: std::array::from_fn(key), drums: others[0], noise: others[1], loudness }
    }
}

/// What plays a note.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    /// A piano.
    Piano,
    /// Another instrument whose notes decay, such as a guitar, a harp or a marimba.
    Plucked,
    /// An instrument that holds its notes.
    BowedOrBlown,
    /// A voice.
    Sung,
}

impl Kind {
    /// Every kind, in order.
    pub const ALL: [Self; 4] = [Self::Piano, Self::Plucked, Self::BowedOrBlown, Self::Sung];

    /// Whether its notes hold their level instead of decaying.
    pub fn is_sustained(self) -> bool {
        matches!(self, Self::BowedOrBlown | Self::Sung)
    }
}

/// What was heard of one pitch in one frame. Probabilities are kept in steps of 1/255.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Key {
    pub(crate) onset: u8,
    pub(crate) decaying: u8,
    pub(crate) sustained: u8,
    pub(crate) piano: u8,
    pub(crate) sung: u8,
    pub(crate) level: u8,
}

impl Key {
    /// The probability that a note begins. Its peak is about three frames wide.
    #[inline]
    pub fn onset(self) -> f32 {
        probability(self.onset)
    }

    /// The probability that a struck or plucked note sounds.
    #[inline]
    pub fn decaying(self) -> f32 {
        probability(self.decaying)
    }

    /// The probability that a bowed, blown or sung note sounds.
    #[inline]
    pub fn sustained(self) -> f32 {
        probability(self.sustained)
    }

    /// The probability that a note of any kind sounds.
    #[inline]
    pub fn sounding(self) -> f32 {
        probability(self.decaying.saturating_add(self.sustained))
    }

    /// The probability that a decaying note, if one sounds, is a piano's.
    #[inline]
    pub fn piano(self) -> f32 {
        probability(self.piano)
    }

    /// The probability that a sustained note, if one sounds, is sung.
    #[inline]
    pub fn sung(self) -> f32 {
        probability(self.sung)
    }

    /// The probability that a note of this `kind` sounds.
    #[inline]
    pub fn sounding_as(self, kind: Kind) -> f32 {
        match kind {
            Kind::Piano => self.decaying() * self.piano(),
            Kind::Plucked => self.decaying() * (1.0 - self.piano()),
            Kind::BowedOrBlown => self.sustained() * (1.0 - self.sung()),
            Kind::Sung => self.sustained() * self.sung(),
        }
    }

    /// The level of a note that begins here, in dB above the RMS of the whole recording. Away from
    /// an onset it means nothing.
    #[inline]
    pub fn level(self) -> f32 {
        LOWEST_LEVEL + LEVEL_STEP * f32::from(self.level)
    }
}

#[inline]
fn probability(stored: u8) -> f32 {
    f32::from(stored) * (1.0 / 255.0)
}
