//! A time for every drum hit, also where the drums play alone.
//!
//! The pitched chords give each hit an expected time. A Viterbi search finds each hit's offset from
//! that, which changes little from hit to hit and may grow with the distance from the nearest chord.
//! The constants were chosen on *Take Five* in the TRIOS data set.

use unbraid_numeric::steady_path;

use crate::chords::TOGETHER_SECONDS;
use crate::drum_onsets::{DrumOnsets, FRAME};
use crate::unrolled::Placed;
use crate::warp::Warp;

/// A hit may lie this far from its expected time, and further by this share of the time to the
/// nearest chord, up to a limit.
const RADIUS_SECONDS: f64 = 0.1;
const TEMPO_CHANGE: f64 = 0.2;
const LARGEST_RADIUS_SECONDS: f64 = 6.0;
/// Hits further than this from any chord are a solo, which is searched apart with its wider radius.
const SOLO_SECONDS: f64 = 1.0;
/// The most strokes in one search, which bounds its memory.
const LONGEST_RUN: usize = 10_000;
/// What it costs to change the offset by a frame, where a clear onset earns 1.
const STEP_COST: f32 = 0.05;
/// What an offset as large as the radius costs.
const OFFSET_COST: f32 = 0.25;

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

/// Moves the drums among `notes`, which are in their written order. `warp` goes through the
/// pitched chords.
pub(crate) fn refine(onsets: &DrumOnsets, notes: &mut [Placed], warp: &Warp) {
    let warp = warp.with_measured_time_scale();
    let mut strokes: Vec<Stroke> = Vec::new();
    for (index, placed) in notes.iter_mut().enumerate().filter(|(_, p)| p.note.is_percussive) {
        placed.note = placed.written.retimed(|time| warp.at(time));
        let expected = placed.note.start;
        match strokes.last_mut() {
            Some(stroke) if expected - stroke.expected < TOGETHER_SECONDS => {
                stroke.notes.push(index);
            }
            _ => {
                let distance = warp.distance_to_anchor(expected);
                strokes.push(Stroke { notes: vec![index], expected, distance });
            }
        }
    }
    let is_solo = |stroke: &Stroke| stroke.distance > SOLO_SECONDS;
    let runs = strokes.chunk_by(|a, b| is_solo(a) == is_solo(b));
    for run in runs.flat_map(|run| run.chunks(LONGEST_RUN)) {
        let widest = run.iter().map(Stroke::radius).max().unwrap_or(0);
        let frame = |stroke: &Stroke, state: usize| {
            (stroke.expected / FRAME).round() as i64 + state as i64 - widest as i64
        };
        let scores = |stroke: &Stroke| {
            let score = |state: usize| {
                let offset = state.abs_diff(widest) as f32 / stroke.radius() as f32;
                if offset > 1.0 {
                    return f32::NEG_INFINITY;
                }
                let keys = stroke.notes.iter().map(|&index| notes[index].note.pitch);
                let sum: f32 = keys.map(|key| onsets.strength(key, frame(stroke, state))).sum();
                sum / stroke.notes.len() as f32 - OFFSET_COST * offset
            };
            (0..=2 * widest).map(score).collect()
        };
        let path = steady_path(&run.iter().map(scores).collect::<Vec<_>>(), STEP_COST);
        for (stroke, state) in run.iter().zip(path) {
            let shift = frame(stroke, state) as f64 * FRAME - stroke.expected;
            for &index in &stroke.notes {
                notes[index].note = notes[index].note.retimed(|time| time + shift);
            }
        }
    }
}
