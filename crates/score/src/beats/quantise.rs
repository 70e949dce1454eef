//! Moving notes to the nearest straight or triplet subdivision of their beat.
//!
//! Each beat takes the subdivision with the least sum of timing error and notational complexity.
//! A change between straight and triplet costs extra, so a beat in doubt follows its neighbours.
//! The costs are set by hand, on the rhythms of the tests.

use crate::{BeatGrid, Note, Score};

/// Places in a beat: 32nd notes and 16th-note triplets all lie on them.
pub(crate) const PLACES: usize = 24;
/// The standard deviation of a player's timing, in seconds.
const TIMING_ERROR: f64 = 0.018;
/// The most that one note's timing error costs, so that a stray note does not set the subdivision.
const STRAY: f64 = 8.0;
/// The cost of two notes on one key that fall together.
const COLLISION: f64 = 5.0;
/// The cost of a change between straight and triplet.
const CHANGE: f32 = 1.5;
/// The coarse and the fine subdivision: straight, then triplet.
const SUBDIVISIONS: [[usize; 2]; 2] = [[4, 8], [3, 6]];
/// The cost of a fine subdivision.
const FINE: f64 = 4.0;
/// A note that is less early than this, in beats, counts with the beat that follows.
const EARLY: f64 = 1.0 / 16.0;

/// A grid that covers some notes, and the place of each, counted from the grid's first beat.
pub(crate) struct Quantised {
    pub(crate) grid: BeatGrid,
    pub(crate) places: Vec<usize>,
}

/// A note within its beat.
struct Onset {
    beat: usize,
    /// In beats; a little below 0 if it is early.
    offset: f64,
    key: (usize, u8),
}

impl Score {
    /// The same notes, each moved to the nearest subdivision of its beat on `grid`.
    ///
    /// Each beat is divided into 16th notes or 8th-note triplets, or, where those do not fit, into
    /// 32nd notes or 16th-note triplets. Notes keep their lengths.
    pub fn quantised(&self, grid: &BeatGrid) -> Self {
        let Quantised { grid, places } = quantise(&self.notes, grid);
        let moved = |(note, place): (&Note, usize)| {
            let start = grid.time_at(place as f64 / PLACES as f64);
            note.retimed(|time| time - note.start + start)
        };
        self.with_notes(self.notes.iter().zip(places).map(moved).collect())
    }
}

/// `notes` are in order of time.
pub(crate) fn quantise(notes: &[Note], grid: &BeatGrid) -> Quantised {
    let (Some(first), Some(last)) = (notes.first(), notes.last()) else {
        return Quantised { grid: grid.clone(), places: Vec::new() };
    };
    let grid =
        grid.covering(first.start + EARLY * grid.period(0)..=last.start + 60.0 / grid.tempo());
    let onset = |note: &Note| {
        let position = grid.position_at(note.start);
        let beat = ((position + EARLY) as usize).min(grid.beats().len() - 1);
        Onset { beat, offset: position - beat as f64, key: (note.part, note.pitch) }
    };
    let onsets: Vec<Onset> = notes.iter().map(onset).collect();
    let beats: Vec<&[Onset]> = onsets.chunk_by(|a, b| a.beat == b.beat).collect();
    let options: Vec<_> = beats.iter().map(|onsets| options(onsets, &grid)).collect();
    let mut places = Vec::with_capacity(notes.len());
    for (onsets, parts) in beats.iter().zip(cheapest_sequence(&options)) {
        places.extend(onsets.iter().map(|onset| onset.beat * PLACES + onset.place(parts)));
    }
    Quantised { grid, places }
}

impl Onset {
    /// The nearest place, from 0 to [`PLACES`], in a beat of so many `parts`.
    fn place(&self, parts: usize) -> usize {
        ((self.offset * parts as f64).round() as usize).min(parts) * (PLACES / parts)
    }
}

/// The best straight and the best triplet subdivision of one beat, each with its cost.
fn options(onsets: &[Onset], grid: &BeatGrid) -> [(f64, usize); 2] {
    let beat = onsets[0].beat;
    let period = grid.period(beat);
    let mut options = SUBDIVISIONS.map(|[coarse, fine]| {
        let coarse = (cost(onsets, coarse, period), coarse);
        let fine = (cost(onsets, fine, period) + FINE, fine);
        if fine.0 < coarse.0 { fine } else { coarse }
    });
    if grid.beats()[beat].metre.is_compound() {
        options[0].0 = f64::INFINITY;
    }
    options
}

fn cost(onsets: &[Onset], parts: usize, period: f64) -> f64 {
    let mut cost = 0.0;
    for together in onsets.chunk_by(|a, b| a.place(parts) == b.place(parts)) {
        let place = together[0].place(parts);
        let error = |onset: &Onset| {
            let seconds = (onset.offset - place as f64 / PLACES as f64) * period;
            (0.5 * (seconds / TIMING_ERROR).powi(2)).min(STRAY)
        };
        let mut keys: Vec<_> = together.iter().map(|onset| onset.key).collect();
        keys.sort_unstable();
        keys.dedup();
        cost += together.iter().map(error).sum::<f64>() + complexity(place);
        cost += COLLISION * (together.len() - keys.len()) as f64;
    }
    cost
}

/// How unusual a note at `place` is.
fn complexity(place: usize) -> f64 {
    match place % PLACES {
        0 => 0.0,
        12 => 0.3,
        6 | 16 | 18 => 0.8,
        8 => 1.5,
        _ => 2.0,
    }
}

/// The Viterbi path through the beats' `options`, as the number of parts of each beat.
fn cheapest_sequence(options: &[[(f64, usize); 2]]) -> Vec<usize> {
    let scores = |beat: &[(f64, usize); 2]| beat.map(|(cost, _)| -cost as f32).to_vec();
    let mut scores: Vec<_> = options.iter().map(scores).collect();
    // Starting with triplets counts as a change.
    if let Some(first) = scores.first_mut() {
        first[1] -= CHANGE;
    }
    let kinds = unbraid_numeric::steady_path(&scores, CHANGE);
    options.iter().zip(kinds).map(|(beat, kind)| beat[kind].1).collect()
}
