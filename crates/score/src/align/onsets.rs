//! The last level: a time of its own for every note of a chord.

use rayon::prelude::*;

use super::heard::{FRAME, Heard};
use super::timbre::{Timbre, with_noise};
use super::vector::arg_max;
use crate::Note;

/// How far from its chord a note is looked for.
const REACH_SECONDS: f64 = 0.25;
/// At this distance from its chord an onset counts half, and for a grace note at the second.
const SPREAD_SECONDS: f32 = 0.055;
const GRACE_SPREAD_SECONDS: f32 = 0.3;
const UPDATES: usize = 4;
/// A note that explains less than this of the onsets is left with its chord.
const FAINTEST: f32 = 0.15;
/// A struck note starts this long after its share has risen to this part of its peak.
const RISE_SECONDS: f64 = 0.018;
const RISE_LEVEL: f32 = 0.5;
/// A bowed or blown note has begun about this long before it is heard to rise.
const SPEAKING_SECONDS: f64 = 0.025;
const BLOCK_FRAMES: usize = 512;

/// Splits the onsets in each frame among the notes `expected` nearby (seconds, never falling), and
/// takes each note's strongest moment, the nearer the better.
pub(super) fn refine(heard: &Heard, timbre: &Timbre, notes: &[Note], expected: &[f64]) -> Vec<f64> {
    let shares = shares(heard, timbre, notes, expected);
    let mut limits: Vec<_> =
        expected.iter().map(|t| (t - REACH_SECONDS, t + REACH_SECONDS)).collect();
    // A repeated key must not take its neighbour's onset.
    let mut latest: [Option<usize>; 128] = [None; 128];
    for (index, note) in notes.iter().enumerate() {
        let before = latest[usize::from(note.pitch)].replace(index);
        if let Some(before) = before.filter(|&before| expected[before] < expected[index]) {
            let middle = (expected[before] + expected[index]) / 2.0;
            limits[before].1 = limits[before].1.min(middle);
            limits[index].0 = limits[index].0.max(middle);
        }
    }
    let place = |((note, &expected), (from, to)): ((&Note, &f64), (f64, f64))| {
        let share = |frame: usize| {
            let found = shares.get(frame).and_then(|all| all.iter().find(|s| s.0 == note.pitch));
            found.map_or(0.0, |share| share.1)
        };
        let spread = if note.is_grace { GRACE_SPREAD_SECONDS } else { SPREAD_SECONDS };
        let worth = |frame: usize| {
            let distance = (frame as f64 * FRAME - expected) as f32 / spread;
            let is_peak = share(frame) >= share(frame.wrapping_sub(1)).max(share(frame + 1));
            if is_peak { share(frame) / (1.0 + distance * distance) } else { 0.0 }
        };
        let first = heard.frame_at(from);
        let (offset, best) = arg_max((first..=heard.frame_at(to)).map(worth));
        let speaking = if note.is_sustained { SPEAKING_SECONDS } else { 0.0 };
        if best < FAINTEST {
            return expected - speaking;
        }
        let frame = first + offset;
        // The foot of the rise, not its peak: a bowed note takes long to reach that.
        let level = RISE_LEVEL * share(frame);
        let is_rising = |&n: &usize| share(n) > level && share(n) <= share(n + 1);
        let foot = (first..frame).rev().take_while(is_rising).last().unwrap_or(frame);
        let (below, above) = (share(foot.wrapping_sub(1)).min(level), share(foot));
        (foot as f64 - f64::from((above - level) / (above - below))) * FRAME + RISE_SECONDS
            - speaking
    };
    notes.iter().zip(expected).zip(limits).map(place).collect()
}

/// For each frame, the pitches that may begin in it and how much of its onsets each explains.
fn shares(heard: &Heard, timbre: &Timbre, notes: &[Note], expected: &[f64]) -> Vec<Vec<(u8, f32)>> {
    let split = |ratio: &mut Vec<f32>, frame: usize| {
        let index_at = |time: f64| expected.partition_point(|&expected| expected < time);
        let (time, reach) = (frame as f64 * FRAME, REACH_SECONDS + 2.0 * FRAME);
        let nearby = &notes[index_at(time - reach)..index_at(time + reach)];
        if nearby.is_empty() {
            return Vec::new();
        }
        let pitches = with_noise(nearby.iter().map(|note| note.pitch));
        let mut amounts = vec![1.0; pitches.len()];
        for _ in 0..UPDATES {
            timbre.explain(heard.onsets(frame), &pitches, &mut amounts, ratio);
        }
        pitches.into_iter().zip(amounts).collect()
    };
    let frames = (0..heard.frames()).into_par_iter().with_min_len(BLOCK_FRAMES);
    frames.map_init(Vec::new, split).collect()
}
