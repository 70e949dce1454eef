//! Written notes at the recording's times, beside the keys that are heard.

use std::ops::Range;

use unbraid_numeric::steady_path;
use unbraid_score::{Note, Score};
use unbraid_transcribe::{FRAME_SECONDS, Hearing};

use super::keys::{Roll, itself};

/// A choir whose pitch lies between two keys may be heard a semitone from its notes. That is judged
/// for blocks of these seconds. A slip costs the first share of a block's notes, and staying away
/// the second. Set by hand.
const BLOCK_SECONDS: f64 = 2.0;
const SLIP_COST: f32 = 0.6;
const AWAY_COST: f32 = 0.1;
const SLIPS: [i32; 3] = [-1, 0, 1];
/// A note is judged by this many frames from the seconds after its start.
const SAMPLED_FRAMES: usize = 6;
const SAMPLED_SECONDS: f64 = 1.0;

pub(crate) struct Comparison<'a> {
    pub(super) hearing: &'a Hearing,
    /// Without drums, in order of their start.
    pub(super) notes: Vec<Note>,
    /// For each block, the semitones by which the notes are heard higher.
    slips: Vec<i32>,
}

impl<'a> Comparison<'a> {
    pub(crate) fn new(hearing: &'a Hearing, notes: &[Note]) -> Self {
        let seconds = hearing.frames().len() as f64 * FRAME_SECONDS;
        let is_heard = |note: &&Note| !note.is_percussive && note.start < seconds;
        let notes = notes.iter().filter(is_heard).copied().collect();
        let mut comparison = Self { hearing, notes, slips: Vec::new() };
        let mut blocks = vec![(vec![0.0; SLIPS.len()], 0.0f32); block_at(seconds) + 1];
        for note in &comparison.notes {
            let (sums, count) = &mut blocks[block_at(note.start)];
            *count += 1.0;
            for (sum, slip) in sums.iter_mut().zip(SLIPS) {
                *sum += comparison.sounding(note, slip) - AWAY_COST * slip.abs() as f32;
            }
        }
        let mean = |(sums, count): (Vec<f32>, f32)| {
            let least = |slip: i32| 1e-3 * slip.abs() as f32;
            sums.iter().zip(SLIPS).map(|(sum, slip)| sum / count.max(1.0) - least(slip)).collect()
        };
        let path = steady_path(&blocks.into_iter().map(mean).collect::<Vec<_>>(), SLIP_COST);
        comparison.slips = path.into_iter().map(|state| SLIPS[state]).collect();
        comparison
    }

    /// For each part of `score`, whose notes these are.
    pub(super) fn notes_by_part(&self, score: &Score) -> Vec<Vec<Note>> {
        let mut by_part = vec![Vec::new(); score.parts().len()];
        self.notes.iter().for_each(|note| by_part[note.part].push(*note));
        by_part
    }

    /// The semitones from a written pitch to the key at which it is heard around `seconds`.
    pub(super) fn slip_at(&self, seconds: f64) -> i32 {
        self.slips.get(block_at(seconds)).or(self.slips.last()).copied().unwrap_or(0)
    }

    /// The key at which `note` would be heard if it were `semitones` higher.
    pub(super) fn key(&self, note: &Note, semitones: i32) -> u8 {
        (i32::from(note.pitch) + self.slip_at(note.start) + semitones).clamp(0, 127) as u8
    }

    /// The mean of a probability, given by frame, while `note` sounds.
    pub(super) fn during(&self, note: &Note, probability: impl Fn(usize) -> f32) -> f32 {
        let length = (note.end - note.start).min(SAMPLED_SECONDS);
        let frame = |index: usize| {
            self.frame_at(note.start + length * (index + 1) as f64 / (SAMPLED_FRAMES + 1) as f64)
        };
        (0..SAMPLED_FRAMES).map(frame).map(probability).sum::<f32>() / SAMPLED_FRAMES as f32
    }

    /// The probability that `note` sounds `semitones` higher.
    fn sounding(&self, note: &Note, semitones: i32) -> f32 {
        let (hearing, key) = (self.hearing, self.key(note, semitones));
        self.during(note, |frame| hearing.key(frame, key).sounding())
    }

    /// The keys of `notes` while they sound, and for a `margin` of seconds before and after.
    pub(super) fn sounding_keys<'n>(
        &self,
        notes: impl Iterator<Item = &'n Note>,
        margin: f64,
    ) -> Roll {
        self.roll(notes, |note| note.start - margin..note.sounding_end + margin)
    }

    /// The keys of `notes` within a `margin` of seconds of their starts.
    pub(super) fn beginning_keys<'n>(
        &self,
        notes: impl Iterator<Item = &'n Note>,
        margin: f64,
    ) -> Roll {
        self.roll(notes, |note| note.start - margin..note.start + margin)
    }

    fn roll<'n>(
        &self,
        notes: impl Iterator<Item = &'n Note>,
        seconds: impl Fn(&Note) -> Range<f64>,
    ) -> Roll {
        let mut roll = vec![0; self.hearing.frames().len()];
        for note in notes {
            let key = itself(self.key(note, 0));
            roll[self.frames(seconds(note))].iter_mut().for_each(|keys| *keys |= key);
        }
        Roll(roll)
    }

    pub(super) fn frames(&self, seconds: Range<f64>) -> Range<usize> {
        let edge = |seconds: f64| (seconds / FRAME_SECONDS).round() as usize;
        let end = edge(seconds.end).min(self.hearing.frames().len());
        edge(seconds.start).min(end)..end
    }

    fn frame_at(&self, seconds: f64) -> usize {
        self.frames(seconds..f64::INFINITY).start.min(self.hearing.frames().len().saturating_sub(1))
    }
}

fn block_at(seconds: f64) -> usize {
    (seconds / BLOCK_SECONDS) as usize
}
