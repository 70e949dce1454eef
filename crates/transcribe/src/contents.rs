//! A summary of what a recording holds.

use crate::hearing::{Frame, Hearing, Kind};

/// A frame below this many dB, against the whole recording, is a pause. Set by hand.
const PAUSE_DECIBELS: f32 = -30.0;

/// For each thing, the share of the recording's time in which it is heard, leaving pauses out.
/// Things sound together, so the shares need not add up to 1.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Contents {
    /// A piano.
    pub piano: f32,
    /// Other instruments whose notes decay.
    pub plucked: f32,
    /// Instruments that hold their notes.
    pub bowed_or_blown: f32,
    /// Singing.
    pub sung: f32,
    /// Drums.
    pub drums: f32,
    /// Talk or applause.
    pub noise: f32,
}

impl Hearing {
    /// What the recording holds.
    pub fn contents(&self) -> Contents {
        let audible = || self.frames.iter().filter(|frame| frame.loudness > PAUSE_DECIBELS);
        let share = |is_heard: &dyn Fn(&Frame) -> bool| {
            audible().filter(|frame| is_heard(frame)).count() as f32
                / audible().count().max(1) as f32
        };
        let [piano, plucked, bowed_or_blown, sung] = Kind::ALL
            .map(|kind| share(&|frame| frame.keys.iter().any(|key| key.sounding_as(kind) > 0.5)));
        let (drums, noise) = (share(&|frame| frame.drums > 0.5), share(&|frame| frame.noise > 0.5));
        Contents { piano, plucked, bowed_or_blown, sung, drums, noise }
    }
}
