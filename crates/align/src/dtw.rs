//! Dynamic time warping that may enter the score anywhere, leave it, and follow its repeats.
//!
//! Every frame of the recording is counted exactly once, on the score or off it, so the totals of
//! different paths, keys and tempi can be compared.
//!
//! The constants were chosen on the eight piano performances of `docs/evaluation.md`.

use std::ops::Range;

use unbraid_numeric::vectorized;

use crate::vector::arg_max_of;
use crate::view::{Comparison, View};

/// What it costs to pass over a frame of the score; the similarity is at most 1.
const SKIP_COST: f32 = 0.15;
/// What it costs to leave the score midway, and again to come back, in seconds of full similarity.
const BREAK_SECONDS: f32 = 0.75;
/// What coming back costs more for each second of score passed over, so that of two like passages
/// the nearer is taken, even if the other's written tempo fits better.
const DISTANCE_COST: f32 = 0.04;
/// The same as a break, for beginning or ending midway, and for taking a written jump.
const EXCERPT_SECONDS: f32 = 0.25;
const JUMP_SECONDS: f32 = 0.05;
/// Being off the score earns at least this share of its credit, so that silence is not on it.
const LEAST_CLARITY: f32 = 0.3;
const LONGEST_STEP: usize = 3;

/// How a cell was reached, beside steps of 0 to [`LONGEST_STEP`].
const JUMPED: u8 = 4;
const RESUMED: u8 = 5;
const BEGAN: u8 = 6;

/// Repeats, endings and jumps, by frame.
#[derive(Default)]
pub(crate) struct Junctions {
    /// From the last frame of a section to the first of one that may follow.
    pub(crate) jumps: Vec<(usize, usize)>,
    /// Frames that cannot be reached from the one before, such as the start of a second ending.
    pub(crate) barriers: Vec<usize>,
    /// Frames, beside the last, on which the piece may end.
    pub(crate) ends: Vec<usize>,
}

/// One search for the best path.
pub(crate) struct Dtw<'a, V: View> {
    pub(crate) recorded: &'a [V::Recorded],
    pub(crate) written: &'a [V::Written],
    /// How far the recording lies above the written frames.
    pub(crate) semitones: i32,
    /// The length of a frame in the recording.
    pub(crate) seconds: f64,
    pub(crate) junctions: &'a Junctions,
    /// The similarity with which clearly pitched sound is credited while off the score.
    pub(crate) off_score: f32,
}

/// Where a frame of the recording lies in the score.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Position {
    pub(crate) frame: usize,
    /// Which of [`Junctions::jumps`] led here.
    pub(crate) jump: Option<usize>,
    /// Whether the path came here from off the score.
    pub(crate) entered: bool,
}

pub(crate) struct Path {
    /// One for each frame of the recording; `None` is off the score.
    pub(crate) positions: Vec<Option<Position>>,
    /// The path's total, over the most that the recording could earn.
    pub(crate) similarity: f32,
}

/// The best path that has left the score so far.
#[derive(Clone, Copy, Default)]
struct Exit {
    /// Its total, where never entering the score gives 0.
    gained: f64,
    /// The frame of the score on which it left.
    frame: usize,
}

/// What is kept of one frame of the recording in order to trace the path back.
struct Row {
    first: usize,
    moves: Vec<u8>,
    /// The jump taken into each cell marked [`JUMPED`].
    jumps: Vec<usize>,
    /// The frame from which the score is best left after this row, if that beats having left before.
    exit_from: Option<usize>,
}

impl<V: View> Dtw<'_, V> {
    /// The best path through the cells in `band(frame of the recording)`, at a byte for each.
    pub(crate) fn run(&self, band: impl Fn(usize) -> Range<usize>) -> Path {
        // Totals are kept relative to the best path that has left the score, so that they stay
        // small. They are offset by `LONGEST_STEP`, so that no step starts outside.
        let mut before = vec![f32::NEG_INFINITY; self.written.len() + LONGEST_STEP];
        let mut now = before.clone();
        let mut band_before = 0..0;
        let mut band_stale = 0..0;
        let mut exit = Exit::default();
        let mut attainable = 0.0f64;
        let mut best_total = 0.0;
        let mut best_end = None;
        let mut written = V::comparison(self.written, self.semitones);
        let mut rows = Vec::with_capacity(self.recorded.len());
        for (index, recorded) in self.recorded.iter().enumerate() {
            let band = band(index);
            let clarity = V::clarity(recorded);
            now[LONGEST_STEP..][band_stale].fill(f32::NEG_INFINITY);
            let totals = &mut now[LONGEST_STEP..][band.clone()];
            let mut row = self.arrive(&before, &band, totals, clarity, exit);
            let off_score = self.off_score * clarity.max(LEAST_CLARITY);
            let similarities = written.similarities(recorded, band.clone());
            for (value, similarity) in totals.iter_mut().zip(similarities) {
                *value += similarity - off_score;
            }
            let (cell, value) = arg_max_of(totals);
            let midway = (band.start + cell, value - self.cost(EXCERPT_SECONDS));
            let ends = self.junctions.ends.iter().copied().chain(self.written.len().checked_sub(1));
            let ends =
                ends.filter(|end| band.contains(end)).map(|end| (end, totals[end - band.start]));
            for (frame, value) in ends.chain([midway]) {
                if exit.gained + f64::from(value) > best_total {
                    best_total = exit.gained + f64::from(value);
                    best_end = Some((index, frame));
                }
            }
            let gain = value - self.cost(BREAK_SECONDS);
            if gain > 0.0 {
                row.exit_from = Some(midway.0);
                totals.iter_mut().for_each(|value| *value -= gain);
                exit = Exit { gained: exit.gained + f64::from(gain), frame: midway.0 };
            }
            attainable += f64::from(clarity);
            rows.push(row);
            std::mem::swap(&mut before, &mut now);
            band_stale = std::mem::replace(&mut band_before, band);
        }
        let similarity = self.off_score + (best_total / attainable.max(1e-9)) as f32;
        Path { positions: self.trace_back(&rows, best_end), similarity }
    }

    fn cost(&self, seconds: f32) -> f32 {
        seconds / self.seconds as f32
    }

    /// Fills `totals` with the best way into each cell of the `band` from the row `before`.
    fn arrive(
        &self,
        before: &[f32],
        band: &Range<usize>,
        totals: &mut [f32],
        clarity: f32,
        exit: Exit,
    ) -> Row {
        let costs = [V::STAY_COST * clarity, 0.0, SKIP_COST, 2.5 * SKIP_COST];
        let excerpt = self.cost(EXCERPT_SECONDS);
        let pause = self.cost(BREAK_SECONDS);
        // `origins` are the totals from `LONGEST_STEP` frames before this one up to itself.
        let best_way = move |frame: i32, origins: [f32; LONGEST_STEP + 1]| {
            let began = -exit.gained as f32 - if frame == 0 { 0.0 } else { excerpt };
            let resumed = -pause - DISTANCE_COST * frame.abs_diff(exit.frame as i32) as f32;
            let mut how = if began >= resumed { BEGAN } else { RESUMED };
            let mut best = if began >= resumed { began } else { resumed };
            for (step, cost) in costs.into_iter().enumerate() {
                let value = origins[LONGEST_STEP - step] - cost;
                how = if value > best { step as u8 } else { how };
                best = if value > best { value } else { best };
            }
            (how, best)
        };
        let mut moves = vec![0; band.len()];
        let mut jumps = Vec::new();
        let cells = moves.iter_mut().zip(totals.iter_mut());
        let frames = band.start as i32..band.end as i32;
        let [three, two, one, same] = std::array::from_fn(|n| &before[band.start + n..]);
        let origins = three.iter().zip(two).zip(one).zip(same);
        vectorized(
            #[inline(always)]
            move || {
                for (((how, value), frame), (((&a, &b), &c), &d)) in cells.zip(frames).zip(origins)
                {
                    (*how, *value) = best_way(frame, [a, b, c, d]);
                }
            },
        );
        for &barrier in &self.junctions.barriers {
            for frame in (barrier..barrier + LONGEST_STEP).filter(|frame| band.contains(frame)) {
                let cell = frame - band.start;
                let origins = std::array::from_fn(|n| match frame + n < barrier + LONGEST_STEP {
                    true => f32::NEG_INFINITY,
                    false => before[frame + n],
                });
                (moves[cell], totals[cell]) = best_way(frame as i32, origins);
            }
        }
        for (jump, &(from, to)) in self.junctions.jumps.iter().enumerate() {
            let value = before[from + LONGEST_STEP] - self.cost(JUMP_SECONDS);
            if band.contains(&to) && value > totals[to - band.start] {
                moves[to - band.start] = JUMPED;
                totals[to - band.start] = value;
                jumps.push(jump);
            }
        }
        Row { first: band.start, moves, jumps, exit_from: None }
    }

    /// From the `end`: a frame of the recording and one of the score.
    fn trace_back(&self, rows: &[Row], end: Option<(usize, usize)>) -> Vec<Option<Position>> {
        let mut positions = vec![None; rows.len()];
        let Some((last, frame)) = end else { return positions };
        let mut next = Some(frame);
        for (row, position) in rows[..=last].iter().zip(&mut positions).rev() {
            let Some(frame) = next.or(row.exit_from) else { continue };
            let how = row.moves[frame - row.first];
            let leads_here = |jump: &usize| how == JUMPED && self.junctions.jumps[*jump].1 == frame;
            let jump = row.jumps.iter().copied().rfind(leads_here);
            *position = Some(Position { frame, jump, entered: how == RESUMED || how == BEGAN });
            next = match (jump, how) {
                (Some(jump), _) => Some(self.junctions.jumps[jump].0),
                (_, BEGAN) => break,
                (_, RESUMED) => None,
                (_, step) => Some(frame - usize::from(step)),
            };
        }
        positions
    }
}
