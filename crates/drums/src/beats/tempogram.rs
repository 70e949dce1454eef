//! The rough tempo over time: a Viterbi path through the autocorrelation of the onsets.

use std::ops::Range;

use unbraid_numeric::best_path;

use super::onsets::{Onset, SOURCES, within};

/// Seconds from one estimate to the next.
const HOP: f64 = 1.0;
/// Estimates to each side whose intervals are pooled.
const RADIUS: usize = 2;
/// The candidates: beats from `SHORTEST` seconds up, in steps of 2%, which is 200 to 60 a minute.
const SHORTEST: f64 = 0.3;
const STEP: f64 = 1.02;
const PERIODS: usize = 62;
/// Seconds per cell of the histogram of intervals, and its cells: four of the longest beats.
const CELL: f64 = 0.01;
const CELLS: usize = 420;
/// The weight of each source's onsets.
const WEIGHTS: [f32; SOURCES] = [1.0, 1.0, 0.7, 0.7, 0.5, 0.6, 0.8];
/// The weight of an interval between two different sources.
const ACROSS: f32 = 0.3;
/// The period that is preferred, in seconds, and the cost of lying an octave from it.
const USUAL: f64 = 0.52;
const OCTAVE_COST: f32 = 0.5;
/// The cost of a step to the next candidate, which grows with its square, and of a jump to any.
const STEP_COST: f32 = 0.1;
const JUMP_COST: f32 = 6.0;
/// No onset for so many seconds is a pause.
const PAUSE: f64 = 3.0;
/// The fewest onsets, and seconds, from which a tempo is taken.
const FEWEST_ONSETS: usize = 4;
const FEWEST_SECONDS: f64 = 1.0;

/// A stretch without a pause or a jump in tempo.
pub(super) struct Passage<'a> {
    /// Not empty.
    pub(super) onsets: &'a [Onset],
    /// From its first onset to its last.
    pub(super) seconds: Range<f64>,
    /// Seconds per beat, every [`HOP`] seconds. The true beat may be a simple multiple.
    periods: Vec<f64>,
}

impl Passage<'_> {
    pub(super) fn period_at(&self, time: f64) -> f64 {
        let index = ((time - self.seconds.start) / HOP) as usize;
        self.periods[index.min(self.periods.len() - 1)]
    }

    pub(super) fn mean_period(&self) -> f64 {
        self.periods.iter().sum::<f64>() / self.periods.len() as f64
    }
}

pub(super) fn passages(onsets: &[Onset]) -> Vec<Passage<'_>> {
    let mut passages = Vec::new();
    for played in onsets.chunk_by(|a, b| b.time - a.time < PAUSE) {
        let mut start = played[0].time;
        for steady in period_path(&saliences(played)).chunk_by(|&a, &b| cost(a, b) < JUMP_COST) {
            let end = start + steady.len() as f64 * HOP;
            let onsets = within(played, start..end);
            start = end;
            let [first, .., last] = onsets else { continue };
            if onsets.len() >= FEWEST_ONSETS && last.time - first.time >= FEWEST_SECONDS {
                let periods = steady.iter().map(|&candidate| period(candidate)).collect();
                passages.push(Passage { onsets, seconds: first.time..last.time, periods });
            }
        }
    }
    passages
}

fn period(candidate: usize) -> f64 {
    SHORTEST * STEP.powi(candidate as i32)
}

/// For each hop, how well each candidate's multiples fit the intervals around it.
fn saliences(onsets: &[Onset]) -> Vec<[f32; PERIODS]> {
    let start = onsets[0].time;
    let hop_of = |time: f64| ((time - start) / HOP) as usize;
    let mut histograms = vec![[0.0f32; CELLS]; hop_of(onsets[onsets.len() - 1].time) + 1];
    let weight = |onset: &Onset| WEIGHTS[onset.source as usize] * onset.strength;
    for (index, first) in onsets.iter().enumerate() {
        for second in &onsets[index + 1..] {
            let cell = ((second.time - first.time) / CELL).round() as usize;
            let histogram = &mut histograms[hop_of(first.time.midpoint(second.time))];
            let Some(cell) = histogram.get_mut(cell) else { break };
            let kinship = if first.source == second.source { 1.0 } else { ACROSS };
            *cell += kinship * weight(first) * weight(second);
        }
    }
    let around = |hop: usize| {
        &histograms[hop.saturating_sub(RADIUS)..histograms.len().min(hop + RADIUS + 1)]
    };
    (0..histograms.len()).map(|hop| salience(around(hop))).collect()
}

fn salience(histograms: &[[f32; CELLS]]) -> [f32; PERIODS] {
    let pooled: [f32; CELLS] =
        std::array::from_fn(|cell| histograms.iter().map(|histogram| histogram[cell]).sum());
    // A triangular window, wider for long intervals, over which the tempo drifts.
    let at = |seconds: f64| -> f32 {
        let centre = (seconds / CELL) as f32;
        let width = 2.5 + 0.01 * centre;
        let cells = (centre - width).ceil() as usize..CELLS.min((centre + width) as usize + 1);
        cells.map(|cell| pooled[cell] * (1.0 - (cell as f32 - centre).abs() / width)).sum()
    };
    let fits: [f32; PERIODS] = std::array::from_fn(|candidate| {
        let beats = |count: f64| at(count * period(candidate));
        let subdivision = beats(0.5).max(beats(1.0 / 3.0).midpoint(beats(2.0 / 3.0)));
        0.5 * subdivision + beats(1.0) + beats(2.0) + beats(3.0).max(beats(4.0))
    });
    let best = fits.iter().copied().fold(1.0, f32::max);
    std::array::from_fn(|candidate| {
        fits[candidate] / best - OCTAVE_COST * (period(candidate) / USUAL).log2().powi(2) as f32
    })
}

/// The cost of moving from one candidate to another.
fn cost(from: usize, to: usize) -> f32 {
    (STEP_COST * from.abs_diff(to).pow(2) as f32).min(JUMP_COST)
}

fn period_path(saliences: &[[f32; PERIODS]]) -> Vec<usize> {
    let emission = |hop: usize, candidate: usize| saliences[hop][candidate];
    best_path(saliences.len(), PERIODS, emission, |_, from, to| -cost(from, to)).0
}
