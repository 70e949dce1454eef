//! The finest level: an onset time for every note of a chord.
//!
//! The constants were chosen on the eight piano performances of `docs/evaluation.md`.

use rayon::prelude::*;
use unbraid_numeric::arg_max;
use unbraid_score::Note;

use crate::features::{FRAME, Features};
use crate::templates::{BLOCK_FRAMES, Example, PitchTemplates};

/// How far from its chord a note is looked for.
const RADIUS_SECONDS: f64 = 0.25;
/// At this distance from its chord an onset counts half, and for a grace note at the second.
const SPREAD_SECONDS: f32 = 0.055;
const GRACE_SPREAD_SECONDS: f32 = 0.3;
/// A note that explains less than this of the onsets is left with its chord.
const FAINTEST: f32 = 0.15;
/// A struck note starts this long after its activation has risen to this part of its peak.
const RISE_SECONDS: f64 = 0.018;
const RISE_LEVEL: f32 = 0.5;

/// Splits the onsets in each frame among the notes `expected` nearby (seconds, never falling), and
/// takes each note's strongest moment, the nearer the better.
pub(crate) fn refine(
    features: &Features,
    templates: &PitchTemplates,
    notes: &[Note],
    expected: &[f64],
) -> Vec<f64> {
    let activations = activations(features, templates, notes, expected);
    let mut limits: Vec<_> =
        expected.iter().map(|t| (t - RADIUS_SECONDS, t + RADIUS_SECONDS)).collect();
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
        let activation = |frame: usize| {
            let found =
                activations.get(frame).and_then(|all| all.iter().find(|s| s.0 == note.pitch));
            found.map_or(0.0, |activation| activation.1)
        };
        let spread = if note.is_grace { GRACE_SPREAD_SECONDS } else { SPREAD_SECONDS };
        let weighted = |frame: usize| {
            let distance = (frame as f64 * FRAME - expected) as f32 / spread;
            let is_peak =
                activation(frame) >= activation(frame.wrapping_sub(1)).max(activation(frame + 1));
            if is_peak { activation(frame) / (1.0 + distance * distance) } else { 0.0 }
        };
        let first = features.frame_at(from);
        let (offset, best) = arg_max((first..=features.frame_at(to)).map(weighted));
        if best < FAINTEST {
            return expected;
        }
        let frame = first + offset;
        // The foot of the rise, not its peak: a bowed note takes long to reach that.
        let level = RISE_LEVEL * activation(frame);
        let is_rising = |&n: &usize| activation(n) > level && activation(n) <= activation(n + 1);
        let foot = (first..frame).rev().take_while(is_rising).last().unwrap_or(frame);
        let below = activation(foot.wrapping_sub(1)).min(level);
        let above = activation(foot);
        (foot as f64 - f64::from((above - level) / (above - below))) * FRAME + RISE_SECONDS
    };
    notes.iter().zip(expected).zip(limits).map(place).collect()
}

/// For each frame, the pitches that may begin in it and how much of its onsets each explains.
fn activations(
    features: &Features,
    templates: &PitchTemplates,
    notes: &[Note],
    expected: &[f64],
) -> Vec<Vec<(u8, f32)>> {
    let example = |frame: usize| {
        let index_at = |time: f64| expected.partition_point(|&expected| expected < time);
        let time = frame as f64 * FRAME;
        let radius = RADIUS_SECONDS + 2.0 * FRAME;
        let nearby = &notes[index_at(time - radius)..index_at(time + radius)];
        (features.onsets(frame), nearby.iter().map(|note| note.pitch).collect())
    };
    let split = |frames: Vec<usize>| {
        let examples: Vec<Example> = frames.into_iter().map(example).collect();
        let activations = templates.activations(&examples);
        let of_frame = |(column, (_, pitches)): (usize, Example)| {
            let of_pitch = |pitch: u8| (pitch, activations[(usize::from(pitch), column)]);
            pitches.into_iter().map(of_pitch).collect()
        };
        examples.into_iter().enumerate().map(of_frame).collect::<Vec<_>>()
    };
    (0..features.frames()).into_par_iter().chunks(BLOCK_FRAMES).flat_map_iter(split).collect()
}
