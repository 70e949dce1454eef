//! One note.

use crate::hand::Hand;

/// A note, with times in seconds and with whatever its file says about where it belongs.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Note {
    /// When the key goes down.
    pub start: f64,
    /// When the key is released; never before `start`.
    pub end: f64,
    /// When the damper falls: `end`, or later under a pedal.
    pub sounding_end: f64,
    /// The sounding pitch as a MIDI number (60 is C4), or the General MIDI key of a drum.
    pub pitch: u8,
    /// MIDI velocity, 1 to 127.
    pub velocity: u8,
    /// Index into [`Score::parts`](crate::Score::parts).
    pub part: usize,
    /// The MIDI track or MusicXML part, counted from 1.
    pub track: Option<u16>,
    /// The MIDI channel, 1 to 16.
    pub channel: Option<u8>,
    /// The General MIDI program, 0 (piano) to 127.
    pub program: Option<u8>,
    /// The MusicXML voice.
    pub voice: Option<u16>,
    /// The printed number of the bar in which the note starts.
    pub bar: Option<u32>,
    /// A grace note: its written time is only a guess.
    pub is_grace: bool,
    /// Written with a trill, mordent, turn or tremolo: more keys are struck than are listed.
    pub is_ornamented: bool,
    /// A drum: `pitch` names the instrument, not a frequency.
    pub is_percussive: bool,
    /// Played by an instrument that holds its level (bowed, blown or sung) instead of decaying.
    pub is_sustained: bool,
    /// Not in the score at all: it was heard in the recording, beside the written parts.
    pub is_heard: bool,
    /// Index into the instrument names of the score that was read.
    pub(crate) instrument: Option<u16>,
    /// The hand that plays it, also where a keyboard is a single part of an ensemble.
    pub(crate) hand: Option<Hand>,
    /// If `hand` is a guess, the odds that it is wrong: above 0, and at most 1.
    pub(crate) other_hand_odds: f32,
    pub(crate) singers: Singers,
    /// Bit n is set if it is played on pass n of its repeat; 0 stands for every pass.
    pub(crate) passes: u16,
    /// A tie ends on it that comes from across a jump, if from anywhere.
    pub(crate) is_tied_back: bool,
    /// Where MusicXML prints it.
    pub(crate) place: Option<WrittenPlace>,
}

/// Who sings a note if two singers share its staff and voice. The number is the lower one's voice.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Singers {
    AsWritten,
    Lower(u16),
    Both(u16),
}

/// Where a note stands in its MusicXML.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct WrittenPlace {
    /// The index of its `<measure>`, from 0.
    pub measure: u32,
    /// Quarter notes from the start of that measure.
    pub offset: f32,
    /// The staff of its part, from 1.
    pub staff: u8,
    /// Its sounding pitch in the key of the score.
    pub pitch: u8,
}

impl Note {
    /// A pitched, decaying note without pedal.
    pub fn new(start: f64, end: f64, pitch: u8, velocity: u8, part: usize) -> Self {
        Self {
            start,
            end,
            sounding_end: end,
            pitch,
            velocity,
            part,
            track: None,
            channel: None,
            program: None,
            voice: None,
            bar: None,
            is_grace: false,
            is_ornamented: false,
            is_percussive: false,
            is_sustained: false,
            is_heard: false,
            instrument: None,
            hand: None,
            other_hand_odds: 0.0,
            singers: Singers::AsWritten,
            passes: 0,
            is_tied_back: false,
            place: None,
        }
    }

    /// The same note with each of its three times passed through `warp`.
    pub fn retimed(mut self, warp: impl Fn(f64) -> f64) -> Self {
        self.start = warp(self.start);
        self.end = warp(self.end);
        self.sounding_end = warp(self.sounding_end);
        self
    }

    /// Where it is printed, if it was read from MusicXML. A note that an alignment added has the
    /// place of the written one beside it.
    pub fn written_place(&self) -> Option<WrittenPlace> {
        self.place
    }
}
