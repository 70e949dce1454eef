//! Notes that are played but not written: ornaments and slips.
//!
//! They are few, but a separation that knows nothing of a loud one hands it to the wrong part. At
//! each onset, what the written notes leave unexplained is matched against the keys near them.

use rayon::prelude::*;

use super::heard::{FRAME, Heard};
use super::timbre::{NOISE, Timbre, with_noise};
use super::vector::{add_scaled, arg_max, dot, median, norm};
use crate::Note;

/// A written note this near in time is part of the onset.
const TOGETHER_SECONDS: f64 = 0.06;
/// An unwritten note lies within so many seconds of written ones, and semitones of their range.
const NEAR_SECONDS: f64 = 0.8;
const NEAR_SEMITONES: u8 = 12;
/// Written notes are looked for this far back, since a trill may come late in a long one.
const LONGEST_SECONDS: f64 = 6.0;
/// The intervals at which a note's partials would pass for another note.
const PARTIALS: [u8; 5] = [12, 19, 24, 28, 31];
/// The evidence for a note on such a partial counts this much.
const ON_PARTIAL: f32 = 0.75;
/// The least match with the unexplained onset, and with the sound some frames after it.
const LEAST_ONSET: f32 = 0.29;
const LEAST_SOUND: f32 = 0.25;
const SOUND_FRAMES: usize = 3;
/// Noise and echo leave something unexplained at every onset. A note must match this many times
/// better than the best key does at a typical one, judged on a sample of this size.
const ABOVE_TYPICAL: f32 = 3.3;
const SAMPLE: usize = 200;
const MOST_AT_ONCE: usize = 3;
const UPDATES: usize = 4;
/// A note ends when its match has fallen to this share, or after this many frames.
const FADED: f32 = 0.5;
const LONGEST_FRAMES: usize = 75;

/// `written` has the notes at the recording's times and pitches, sorted by start. Each note found
/// is a copy of the written one beside it, and so is in its part.
pub(super) fn find(heard: &Heard, timbre: &Timbre, written: &[Note]) -> Vec<Note> {
    let strength = |frame: usize| norm(heard.onsets(frame));
    let is_peak = |&frame: &usize| {
        let own = strength(frame);
        own > LEAST_ONSET && own > strength(frame - 1) && own >= strength(frame + 1)
    };
    let frames: Vec<_> = (1..heard.frames().saturating_sub(SOUND_FRAMES)).filter(is_peak).collect();
    let onset = |&frame: &usize| Onset::new(heard, timbre, written, frame);
    let sample = frames.iter().step_by(frames.len().div_ceil(SAMPLE).max(1)).filter_map(onset);
    let typical = median(sample.map(|onset| onset.best_key().1.into())).unwrap_or(0.0);
    let least = LEAST_ONSET.max(ABOVE_TYPICAL * typical as f32);
    frames.par_iter().filter_map(onset).flat_map_iter(|onset| onset.unwritten(least)).collect()
}

struct Onset<'a> {
    heard: &'a Heard,
    timbre: &'a Timbre,
    frame: usize,
    /// The written notes around it that may have a neighbour.
    nearby: Vec<&'a Note>,
    /// The keys that sound just after it.
    candidates: Vec<u8>,
    /// The keys known to be struck, and [`NOISE`].
    struck: Vec<u8>,
}

impl<'a> Onset<'a> {
    fn new(
        heard: &'a Heard,
        timbre: &'a Timbre,
        written: &'a [Note],
        frame: usize,
    ) -> Option<Self> {
        let time = frame as f64 * FRAME;
        let between = |from: f64, to: f64| {
            let index_at = |offset: f64| written.partition_point(|note| note.start < time + offset);
            written[index_at(from)..index_at(to)].iter().filter(|note| !note.is_percussive)
        };
        // Vibrato would pass for a trill, so a sustained note has neighbours only if it is marked.
        let nearby: Vec<&Note> = between(-LONGEST_SECONDS, NEAR_SECONDS)
            .filter(|n| n.end > time - NEAR_SECONDS && (n.is_ornamented || !n.is_sustained))
            .collect();
        let lowest = nearby.iter().map(|note| note.pitch).min()?.saturating_sub(NEAR_SEMITONES);
        let highest = nearby.iter().map(|note| note.pitch).max()? + NEAR_SEMITONES;
        let after = heard.peaks(frame + SOUND_FRAMES);
        let sounds = |&key: &u8| matches(timbre, key, after) > LEAST_SOUND;
        let candidates = (lowest..=highest.min(NOISE - 1)).filter(sounds).collect();
        let keys = between(-TOGETHER_SECONDS, TOGETHER_SECONDS).map(|note| note.pitch);
        Some(Self { heard, timbre, frame, nearby, candidates, struck: with_noise(keys) })
    }

    fn unwritten(mut self, least: f32) -> Vec<Note> {
        let next = || {
            let (key, _) = Some(self.best_key()).filter(|&(_, worth)| worth > least)?;
            self.struck.push(key);
            self.note(key)
        };
        std::iter::from_fn(next).take(MOST_AT_ONCE).collect()
    }

    /// The key that best matches what the struck ones leave unexplained, and how well.
    fn best_key(&self) -> (u8, f32) {
        let onsets = self.heard.onsets(self.frame);
        let (mut amounts, mut left_over) = (vec![1.0; self.struck.len()], Vec::new());
        for _ in 0..UPDATES {
            self.timbre.explain(onsets, &self.struck, &mut amounts, &mut left_over);
        }
        left_over.copy_from_slice(onsets);
        for (&key, amount) in self.struck.iter().zip(amounts) {
            add_scaled(&mut left_over, -amount, self.timbre.of(key));
        }
        let worth = |key: &u8| {
            let is_partial =
                self.struck.iter().any(|&low| PARTIALS.contains(&key.wrapping_sub(low)));
            let weight = if is_partial { ON_PARTIAL } else { 1.0 };
            if self.struck.contains(key) {
                0.0
            } else {
                weight * matches(self.timbre, *key, &left_over)
            }
        };
        let (best, worth) = arg_max(self.candidates.iter().map(worth));
        (self.candidates.get(best).copied().unwrap_or(NOISE), worth.max(0.0))
    }

    fn note(&self, key: u8) -> Option<Note> {
        let start = self.frame as f64 * FRAME;
        // A quarter of a second counts as a semitone.
        let distance = |note: &Note| {
            let seconds = (note.start - start).max(start - note.end).max(0.0);
            f64::from(note.pitch.abs_diff(key)) + 4.0 * seconds
        };
        let beside = self.nearby.iter().min_by(|a, b| distance(a).total_cmp(&distance(b)))?;
        let level = |frame: usize| matches(self.timbre, key, self.heard.peaks(frame));
        let first = self.frame + SOUND_FRAMES;
        let later = (first..self.heard.frames()).take(LONGEST_FRAMES);
        let end =
            start + FRAME * later.take_while(|&n| level(n) >= FADED * level(first)).count() as f64;
        let mut note = **beside;
        (note.pitch, note.start, note.end, note.sounding_end) = (key, start, end, end);
        Some(note)
    }
}

fn matches(timbre: &Timbre, key: u8, spectrum: &[f32]) -> f32 {
    dot(timbre.of(key), spectrum) / norm(timbre.of(key)).max(1e-9)
}
