//! A time for every drum hit, also where the drums play alone.
//!
//! The pitched chords give each hit an expected time. A Viterbi search finds each hit's offset from
//! that, which changes little from hit to hit and may grow with the distance from the nearest chord.
//! The constants were set by hand, and checked on *Take Five* in the TRIOS data set.

use super::chords::TOGETHER_SECONDS;
use super::features::{FRAME, Features};
use super::unrolled::Placed;
use super::viterbi::steady_path;
use super::warp::Warp;

/// A hit may lie this far from its expected time, and further by this share of the time to the
/// nearest chord, up to a limit.
const RADIUS_SECONDS: f64 = 0.08;
const TEMPO_CHANGE: f64 = 0.2;
const LARGEST_RADIUS_SECONDS: f64 = 8.0;
/// Hits further than this from any chord are a solo, which is searched apart with its wider radius.
const SOLO_SECONDS: f64 = 1.0;
/// What it costs to change the offset by a frame, where the strongest onset earns 1.
const STEP_COST: f32 = 0.04;
/// What an offset as large as the radius costs.
const OFFSET_COST: f32 = 0.1;
/// General MIDI's bass drums, whose onsets are looked for below this pitch, and the others' above.
const KICKS: [u8; 2] = [35, 36];
const KICK_PITCH: f64 = 50.0;

/// Drums that are struck together.
struct Stroke {
    notes: Vec<usize>,
    expected: f64,
    /// Seconds to the nearest pitched chord.
    distance: f64,
}

impl Stroke {
    /// In frames.
    fn radius(&self) -> usize {
        ((RADIUS_SECONDS + TEMPO_CHANGE * self.distance).min(LARGEST_RADIUS_SECONDS) / FRAME)
            as usize
    }
}

/// Moves the drums among `notes`, which are in their written order and timed by `warp`.
pub(super) fn refine(features: &Features, notes: &mut [Placed], warp: &Warp) {
    let mut strokes: Vec<Stroke> = Vec::new();
    for (index, placed) in notes.iter().enumerate().filter(|(_, p)| p.note.is_percussive) {
        let expected = placed.note.start;
        match strokes.last_mut() {
            Some(stroke) if expected - stroke.expected < TOGETHER_SECONDS => {
                stroke.notes.push(index)
            }
            _ => {
                let distance = warp.distance_to_anchor(expected);
                strokes.push(Stroke { notes: vec![index], expected, distance });
            }
        }
    }
    let low_bands = features.bands.pitches().partition_point(|&pitch| pitch < KICK_PITCH);
    let strength = |frame: usize| {
        let (low, high) = features.onsets(frame).split_at(low_bands);
        [low, high].map(|rises| rises.iter().sum::<f32>() / (rises.len() as f32).sqrt())
    };
    let frames = if strokes.is_empty() { 0 } else { features.frames() };
    let strengths: Vec<[f32; 2]> = (0..frames).map(strength).collect();
    for run in strokes.chunk_by(|a, b| (a.distance > SOLO_SECONDS) == (b.distance > SOLO_SECONDS)) {
        let widest = run.iter().map(Stroke::radius).max().unwrap_or(0);
        let frame = |stroke: &Stroke, state: usize| {
            (stroke.expected / FRAME).round() + state as f64 - widest as f64
        };
        let scores = |stroke: &Stroke| {
            let band = |&index: &usize| usize::from(!KICKS.contains(&notes[index].note.pitch));
            let score = |state: usize| {
                let offset = state.abs_diff(widest) as f32 / stroke.radius() as f32;
                let frame = frame(stroke, state);
                let found = strengths.get(frame as usize).filter(|_| frame >= 0.0);
                let of_drum = |index| found.map_or(0.0, |strengths| strengths[band(index)]);
                let strongest = stroke.notes.iter().map(of_drum).fold(0.0, f32::max);
                if offset > 1.0 { f32::NEG_INFINITY } else { strongest - OFFSET_COST * offset }
            };
            (0..=2 * widest).map(score).collect()
        };
        let path = steady_path(&run.iter().map(scores).collect::<Vec<_>>(), STEP_COST);
        for (stroke, state) in run.iter().zip(path) {
            let shift = frame(stroke, state) * FRAME - stroke.expected;
            for &index in &stroke.notes {
                notes[index].note = notes[index].note.retimed(|time| time + shift);
            }
        }
    }
}
