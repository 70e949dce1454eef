//! From probabilities to notes.
//!
//! In each frame a key is silent, begins a note or holds one. The Viterbi search takes the sequence
//! that the onset and sounding outputs together support best. A clear onset thus makes a note even if
//! it is short, a long sound makes one even if its onset is faint, and a held note is struck again
//! only by an onset that is clear by itself.

use std::ops::Range;

use rayon::prelude::*;
use unbraid_dsp::pick_peaks;
use unbraid_numeric::{arg_max, best_path};

use crate::grid::{FRAME_SECONDS, KEYS, LOWEST_KEY};
use crate::hearing::{Hearing, Key, Kind};

/// Frames to each side within which only the highest onset counts.
const ONSET_RADIUS: usize = 2;
/// An onset is timed by the frames within this radius that reach this share of its height.
const PEAK_RADIUS: usize = 3;
const PEAK_FOOT: f32 = 0.3;
/// Seconds from the network's onset to the note's start. A real piano's key goes down before its string
/// sounds, and a soft attack is perceived after the sound first stirs. They centre the errors on the
/// acoustic pianos and the ensembles of the tuning set in `docs/evaluation.md`.
const STRUCK_OFFSET: f64 = -0.008;
const SUSTAINED_OFFSET: f64 = 0.006;
/// The probability at which the network's certainty is no longer believed, either way.
const LEAST_PROBABILITY: f32 = 0.01;
/// The velocity of a note as loud as the whole recording. Others follow General MIDI's curve, on which
/// the amplitude goes with the square of the velocity.
const VELOCITY_AT_MEAN: f32 = 76.0;

/// How readily a doubtful note is taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Eagerness {
    /// A false note is as bad as a missed one, as in a transcription.
    Balanced,
    /// Whatever may sound is a note, even without an onset. Separation loses little by a false
    /// note, and much by a missed one.
    Eager,
}

/// The terms of the search, as natural logarithms of odds. They trade false notes against missed ones.
/// The balanced ones were chosen on the recipe's held-out instruments and on the tuning recordings of
/// `docs/evaluation.md`.
struct Odds {
    /// What the odds of sounding count for in each frame, since frames are far from independent.
    frame_weight: f32,
    /// Added to the odds of sounding.
    sounding: f32,
    /// Added to the odds of an onset after silence, and to those of one within a note.
    attack: f32,
    repetition: f32,
}

impl Eagerness {
    fn odds(self) -> Odds {
        match self {
            Self::Balanced => {
                Odds { frame_weight: 0.15, sounding: -0.4, attack: 0.0, repetition: 0.0 }
            }
            Self::Eager => Odds { frame_weight: 0.4, sounding: 0.5, attack: 0.3, repetition: -1.0 },
        }
    }
}

/// A note that was heard.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct HeardNote {
    /// In seconds.
    pub start: f64,
    /// When it stops sounding, which under a piano's pedal is after the key's release.
    pub end: f64,
    /// As a MIDI number, in the [tuning](Hearing::tuning_at) of that time.
    pub pitch: u8,
    /// From 1 to 127. It follows the note's level within this recording.
    pub velocity: u8,
    /// From 0 to 1: the mean of the onset's probability and the highest one of sounding.
    pub confidence: f32,
    /// What most likely plays it, judged from this note alone.
    pub kind: Kind,
}

impl Hearing {
    /// The notes, in order of start and then of pitch. Those of one pitch do not overlap.
    pub fn notes(&self, eagerness: Eagerness) -> Vec<HeardNote> {
        let odds = eagerness.odds();
        let of_key = |key: usize| {
            let track: Vec<Key> = self.frames.iter().map(|frame| frame.keys[key]).collect();
            decode(&track, LOWEST_KEY + key as u8, &odds)
        };
        let mut notes: Vec<_> = (0..KEYS).into_par_iter().flat_map_iter(of_key).collect();
        notes.sort_by(|a, b| a.start.total_cmp(&b.start));
        notes
    }
}

const SILENT: usize = 0;
const BEGINS: usize = 1;
const HELD: usize = 2;

fn decode(track: &[Key], pitch: u8, odds: &Odds) -> Vec<HeardNote> {
    let is_possible = |key: &Key| key.onset().max(key.sounding()) > LEAST_PROBABILITY;
    let mut notes = Vec::new();
    let mut first = 0;
    for run in track.chunk_by(|a, b| is_possible(a) == is_possible(b)) {
        if is_possible(&run[0]) {
            let states = search(run, odds);
            for frame in (0..run.len()).filter(|&frame| states[frame] == BEGINS) {
                let held = states[frame + 1..].iter().take_while(|&&state| state == HELD).count();
                notes.push(describe(track, first + frame..first + frame + 1 + held, pitch));
            }
        }
        first += run.len();
    }
    for index in 1..notes.len() {
        let (start, next) = (notes[index - 1].start, notes[index].start);
        notes[index - 1].end = notes[index - 1].end.min(next).max(start);
    }
    notes
}

/// The state of the key in each frame of `run`.
fn search(run: &[Key], odds: &Odds) -> Vec<usize> {
    let log_odds = |probability: f32| {
        let probability = probability.clamp(LEAST_PROBABILITY, 1.0 - LEAST_PROBABILITY);
        (probability / (1.0 - probability)).ln()
    };
    let onsets: Vec<f32> = run.iter().map(|key| key.onset()).collect();
    let mut peaks = vec![0.0; run.len()];
    pick_peaks(&onsets, ONSET_RADIUS).iter().for_each(|peak| peaks[peak.frame] = peak.height);
    let emission = |frame: usize, state: usize| {
        let sounding = || odds.frame_weight * (log_odds(run[frame].sounding()) + odds.sounding);
        match state {
            SILENT => 0.0,
            BEGINS => sounding() + log_odds(peaks[frame]) + odds.attack,
            _ if frame == 0 => f32::NEG_INFINITY,
            _ => sounding(),
        }
    };
    let transition = |_, from: usize, to: usize| match (from, to) {
        (SILENT, HELD) | (BEGINS, SILENT | BEGINS) => f32::NEG_INFINITY,
        (HELD, BEGINS) => odds.repetition - odds.attack,
        _ => 0.0,
    };
    best_path(run.len(), 3, emission, transition).0
}

/// The note that a key's `track` holds in `frames`.
fn describe(track: &[Key], frames: Range<usize>, pitch: u8) -> HeardNote {
    let keys = &track[frames.clone()];
    let evidence = |kind| keys.iter().map(|key| key.sounding_as(kind)).sum::<f32>();
    let [piano, plucked, played, sung] = Kind::ALL.map(evidence);
    let kind = match (played + sung > piano + plucked, piano >= plucked, played >= sung) {
        (false, true, _) => Kind::Piano,
        (false, false, _) => Kind::Plucked,
        (true, _, true) => Kind::BowedOrBlown,
        (true, _, false) => Kind::Sung,
    };
    let velocity = VELOCITY_AT_MEAN * 10f32.powf(keys[0].level() / 40.0);
    let offset = if kind.is_sustained() { SUSTAINED_OFFSET } else { STRUCK_OFFSET };
    HeardNote {
        start: (onset_position(track, frames.start) * FRAME_SECONDS + offset).max(0.0),
        end: (frames.end as f64 - 0.5) * FRAME_SECONDS,
        pitch,
        velocity: velocity.round().clamp(1.0, 127.0) as u8,
        confidence: (keys[0].onset() + arg_max(keys.iter().map(|key| key.sounding())).1) / 2.0,
        kind,
    }
}

/// The centroid of the onset's peak at `frame`. A soft attack's peak is wide and flat, so its highest
/// point says less.
fn onset_position(track: &[Key], frame: usize) -> f64 {
    let foot = PEAK_FOOT * track[frame].onset();
    let is_in_peak = |other: &usize| track.get(*other).is_some_and(|key| key.onset() > foot);
    let before = (frame.saturating_sub(PEAK_RADIUS)..frame).rev().take_while(is_in_peak);
    let (mut weight, mut moment) = (f64::EPSILON, 0.0);
    for other in before.chain((frame..=frame + PEAK_RADIUS).take_while(is_in_peak)) {
        let height = f64::from(track[other].onset() - foot);
        weight += height;
        moment += height * (other as f64 - frame as f64);
    }
    frame as f64 + moment / weight
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The first frame and the end of each note. The digits are tenths of probability in each frame.
    fn decoded(onsets: &str, sounding: &str, eagerness: Eagerness) -> Vec<(f64, f64)> {
        let key = |(onset, sounding): (u8, u8)| {
            let [onset, decaying] = [onset, sounding].map(|digit| digit.saturating_sub(b'0') * 26);
            Key { onset, decaying, ..Key::default() }
        };
        let track: Vec<Key> = onsets.bytes().zip(sounding.bytes()).map(key).collect();
        let frames = |seconds: f64| (10.0 * seconds / FRAME_SECONDS).round() / 10.0;
        let notes = decode(&track, 60, &eagerness.odds());
        notes.iter().map(|note| (frames(note.start - STRUCK_OFFSET), frames(note.end))).collect()
    }

    #[test]
    fn a_clear_onset_makes_a_short_note_and_is_timed_between_frames() {
        assert_eq!(decoded("..99....", "..599...", Eagerness::Balanced), [(2.5, 4.5)]);
    }

    #[test]
    fn a_faint_onset_counts_only_if_a_long_sound_follows() {
        let onsets = ".2..........................";
        let long = ".99999999999999999999999999.";
        assert_eq!(decoded(onsets, long, Eagerness::Balanced), [(1.0, 26.5)]);
        assert_eq!(decoded(onsets, ".666....", Eagerness::Balanced), []);
    }

    #[test]
    fn only_a_clear_onset_strikes_a_held_note_again() {
        let notes = decoded(".9.....2.....8......", ".999999999999999999.", Eagerness::Balanced);
        assert_eq!(notes, [(1.0, 12.5), (13.0, 18.5)]);
    }

    #[test]
    fn only_an_eager_listener_takes_a_doubtful_sound_without_onset() {
        let (onsets, sounding) = ("......................", ".55555555555555555555.");
        assert_eq!(decoded(onsets, sounding, Eagerness::Balanced), []);
        assert_eq!(decoded(onsets, sounding, Eagerness::Eager), [(1.0, 20.5)]);
    }
}
