//! What a score's file says beyond its notes: its bars and beats, and where each note is printed.

use crate::Score;
use crate::tempo_map::TempoMap;

/// A bar with more beats than this, such as a long cadenza, is given none.
const MAX_BEATS: f64 = 64.0;
/// Positions closer than this, in quarter notes, are the same.
const ROUNDING: f64 = 1e-3;

/// A score with what it takes to show it and to count along.
#[derive(Clone, Debug)]
pub struct Notation {
    /// As [`Score::read`] gives it.
    pub score: Score,
    /// The document as it was parsed, if the file is MusicXML.
    pub musicxml: Option<String>,
    /// Its bars, unless it is a note list or MIDI that was played without a metronome.
    pub bars: Option<WrittenBars>,
}

/// A time signature. Lengths are in quarter notes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct TimeSignature {
    pub(crate) length: f64,
    pub(crate) beat: f64,
}

impl TimeSignature {
    pub(crate) const COMMON: Self = Self { length: 4.0, beat: 1.0 };

    /// `count` notes, of which a whole note holds `unit`. Six, nine or twelve go in threes.
    pub(crate) fn new(count: f64, unit: f64) -> Self {
        let per_beat = if count > 3.0 && count % 3.0 == 0.0 { 3.0 } else { 1.0 };
        Self { length: 4.0 * count / unit, beat: 4.0 * per_beat / unit }
    }

    pub(crate) fn beats(self) -> u32 {
        (self.length / self.beat).round().clamp(1.0, MAX_BEATS) as u32
    }
}

/// The bars once through, as they are written.
#[derive(Clone, Debug)]
pub struct WrittenBars {
    /// In the order of the page.
    pub bars: Vec<WrittenBar>,
    pub(crate) clock: TempoMap,
}

impl WrittenBars {
    /// The time among the score's notes of a position in quarter notes.
    pub fn seconds(&self, quarters: f64) -> f64 {
        self.clock.seconds(quarters)
    }
}

/// One bar as it is written. Positions and lengths are in quarter notes.
#[derive(Clone, Copy, Debug)]
pub struct WrittenBar {
    /// Its distance from the start of the score.
    pub start: f64,
    /// Its length.
    pub length: f64,
    /// How far before its start its downbeat would be: above 0 in a pickup.
    pub(crate) pickup: f64,
    /// Its printed number.
    pub number: u32,
    pub(crate) signature: TimeSignature,
}

impl WrittenBar {
    /// The beats that its time signature has.
    pub fn beats_per_bar(self) -> u32 {
        self.signature.beats()
    }

    /// Each beat's number, from 1, and its distance from the bar's start.
    pub fn beats(self) -> impl Iterator<Item = (u32, f64)> {
        let count = ((self.pickup + self.length - ROUNDING) / self.signature.beat).ceil();
        let beat = move |index: u32| {
            let offset = f64::from(index) * self.signature.beat - self.pickup;
            (offset > -ROUNDING).then(|| (index % self.signature.beats() + 1, offset.max(0.0)))
        };
        (0..if count <= MAX_BEATS { count as u32 } else { 0 }).filter_map(beat)
    }
}
