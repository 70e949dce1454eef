//! Follows each singer through notes that do not say whose they are.
//!
//! A beam search gives every note to one singer, so that each sings one note at a time, moves by
//! small steps, stays in a range and seldom crosses another.

use super::count::MOST_SINGERS;
use crate::Note;

/// Hypotheses kept after each note.
const BEAM: usize = 32;

// Costs in semitones of a leap, set by hand in this order of importance: singing two notes at once,
// crossing a neighbour, and each semitone from the middle of one's range.
const OVERLAP_COST: f64 = 40.0;
const CROSSING_COST: f64 = 10.0;
const RANGE_COST: f64 = 0.5;

/// A leap wider than this many semitones costs no more.
const WIDEST_LEAP: f64 = 9.0;

#[derive(Clone, Copy)]
struct Hypothesis {
    cost: f64,
    /// The index of each singer's latest note.
    latest: [Option<usize>; MOST_SINGERS],
}

/// The share of the shorter note during which both sound.
pub(super) fn overlap(a: &Note, b: &Note) -> f64 {
    let shorter = (a.end - a.start).min(b.end - b.start);
    (a.end.min(b.end) - a.start.max(b.start)).max(0.0) / shorter.max(f64::EPSILON)
}

/// The notes of each of `singers`, from the highest down. `notes` are in order of their start.
pub(super) fn follow(notes: &[Note], singers: usize) -> Vec<Vec<Note>> {
    let middles = middles_of_ranges(notes, singers);
    let mut beam = vec![Hypothesis { cost: 0.0, latest: [None; MOST_SINGERS] }];
    // For each note and hypothesis: the hypothesis that it grew from, and the singer.
    let mut choices = Vec::with_capacity(notes.len());
    for (index, note) in notes.iter().enumerate() {
        let mut candidates = Vec::with_capacity(beam.len() * singers);
        for (parent, hypothesis) in beam.iter().enumerate() {
            for (singer, &middle) in middles.iter().enumerate() {
                let mut grown = *hypothesis;
                grown.cost += cost(note, singer, middle, grown.latest.map(|at| Some(&notes[at?])));
                grown.latest[singer] = Some(index);
                candidates.push((grown, (parent as u8, singer as u8)));
            }
        }
        candidates.sort_by(|a, b| a.0.cost.total_cmp(&b.0.cost));
        let mut chosen = [(0, 0); BEAM];
        beam.clear();
        for (grown, choice) in candidates {
            if beam.len() < BEAM && beam.iter().all(|better| better.latest != grown.latest) {
                chosen[beam.len()] = choice;
                beam.push(grown);
            }
        }
        choices.push(chosen);
    }
    let mut lines = vec![vec![]; singers];
    let mut best = 0;
    for (note, chosen) in notes.iter().zip(choices).rev() {
        let (parent, singer) = chosen[best];
        lines[usize::from(singer)].push(*note);
        best = parent.into();
    }
    lines.iter_mut().for_each(|line| line.reverse());
    lines
}

fn cost(note: &Note, singer: usize, middle: f64, latest: [Option<&Note>; MOST_SINGERS]) -> f64 {
    let distance = |pitch: f64| (f64::from(note.pitch) - pitch).abs();
    let leap = distance(latest[singer].map_or(middle, |last| last.pitch.into()));
    let clash = |(other, last): (usize, Option<&Note>)| {
        let last = last?;
        let cost = match other == singer {
            true => OVERLAP_COST,
            false if other.cmp(&singer) == last.pitch.cmp(&note.pitch) => CROSSING_COST,
            false => 0.0,
        };
        Some(cost * overlap(last, note))
    };
    let clashes: f64 = latest.into_iter().enumerate().filter_map(clash).sum();
    leap.min(WIDEST_LEAP) + RANGE_COST * distance(middle) + clashes
}

/// Each singer's median pitch, if the singers divided all notes evenly by pitch.
fn middles_of_ranges(notes: &[Note], singers: usize) -> Vec<f64> {
    let mut pitches: Vec<_> = notes.iter().map(|note| note.pitch).collect();
    pitches.sort_unstable();
    let middle = |singer: usize| pitches[(2 * singer + 1) * pitches.len() / (2 * singers)].into();
    (0..singers).rev().map(middle).collect()
}
