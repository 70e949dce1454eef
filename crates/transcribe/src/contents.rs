//! A summary of what a recording holds.

use std::fmt;

use crate::hearing::{Frame, Hearing, Kind};

/// A frame below this many dB, against the whole recording, is a pause. Set by hand.
const PAUSE_DECIBELS: f32 = -30.0;
/// A share below this is taken for the network's mistakes. It trades a piano that is refused against
/// a brief second player who goes unnoticed, and was chosen on the tuning recordings of
/// `docs/evaluation.md`.
const NEGLIGIBLE: f32 = 0.1;
/// A share below this is not worth naming.
const TRACE: f32 = 0.03;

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

impl Contents {
    /// Whether a piano plays and nothing else does. Talk and applause do not count against it.
    pub fn is_solo_piano(&self) -> bool {
        let others = [self.plucked, self.bowed_or_blown + self.sung, self.drums];
        self.piano > NEGLIGIBLE && others.iter().all(|&share| share < NEGLIGIBLE * self.piano)
    }

    /// Whether notes or drums are heard, and not just silence, hiss, talk or applause.
    pub fn has_music(&self) -> bool {
        Self { noise: 0.0, ..*self }.named().iter().any(|thing| thing.1 >= TRACE)
    }

    fn named(&self) -> [(&'static str, f32); 6] {
        [
            ("a piano", self.piano),
            ("plucked instruments", self.plucked),
            ("strings or winds", self.bowed_or_blown),
            ("singing", self.sung),
            ("drums", self.drums),
            ("talk or applause", self.noise),
        ]
    }
}

/// Such as `a piano (90% of the time), singing (60%) and drums (40%)`, with the commonest first.
impl fmt::Display for Contents {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let mut things = self.named().to_vec();
        things.sort_by(|a, b| b.1.total_cmp(&a.1));
        things.retain(|thing| thing.1 >= TRACE);
        for (index, (name, share)) in things.iter().enumerate() {
            let percent = (100.0 * share).round();
            match index {
                0 => write!(formatter, "{name} ({percent}% of the time)")?,
                _ if index + 1 < things.len() => write!(formatter, ", {name} ({percent}%)")?,
                _ => write!(formatter, " and {name} ({percent}%)")?,
            }
        }
        if things.is_empty() { formatter.write_str("nothing") } else { Ok(()) }
    }
}

impl Hearing {
    /// What the recording holds.
    pub fn contents(&self) -> Contents {
        let audible = || self.frames.iter().filter(|frame| frame.loudness > PAUSE_DECIBELS);
        let share = |is_heard: &dyn Fn(&Frame) -> bool| {
            audible().filter(|frame| is_heard(frame)).count() as f32
                / audible().count().max(1) as f32
        };
        // Talk has pitches, and applause is like drums.
        let sounds = |frame: &Frame, kind: Kind| {
            let is_talk = kind.is_sustained() && frame.noise > 0.5;
            !is_talk && frame.keys.iter().any(|key| key.sounding_as(kind) > 0.5)
        };
        let [piano, plucked, bowed_or_blown, sung] =
            Kind::ALL.map(|kind| share(&|frame| sounds(frame, kind)));
        let drums = share(&|frame| frame.drums > frame.noise.max(0.5));
        let noise = share(&|frame| frame.noise > frame.drums.max(0.5));
        Contents { piano, plucked, bowed_or_blown, sung, drums, noise }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn applause_leaves_a_piano_solo_and_a_singer_does_not() {
        let concert = Contents { piano: 0.6, noise: 0.4, plucked: 0.01, ..Contents::default() };
        assert!(concert.is_solo_piano());
        let song = Contents { sung: 0.75, ..concert };
        assert!(!song.is_solo_piano());
        let words = "singing (75% of the time), a piano (60%) and talk or applause (40%)";
        assert_eq!(song.to_string(), words);
    }
}
