//! Dynamic time warping that may enter the score anywhere, leave it, and follow its repeats.
//!
//! Every frame of the recording is counted exactly once, on the score or off it, so the totals of
//! different paths, keys and tempi can be compared.

use std::ops::Range;

use super::chroma::Chroma;
use super::vector::{arg_max, dot, norm};

/// What it costs to stay on a frame of the score, or to pass over one; the similarity is at most 1.
const STAY: f32 = 0.15;
const HURRY: f32 = 0.15;
/// What it costs to enter or leave the score other than at its ends, in seconds of full similarity.
const BREAK_SECONDS: f32 = 1.2;
/// The same at its ends, and for taking a written jump.
const END_SECONDS: f32 = 0.2;
const JUMP_SECONDS: f32 = 0.05;
const LONGEST_STEP: usize = 3;

/// How a cell was reached, beside steps of 0 to [`LONGEST_STEP`].
const JUMPED: u8 = 4;
const ENTERED: u8 = 5;

/// The ways through a score other than straight on, by frame.
#[derive(Default)]
pub(super) struct Junctions {
    /// From the last frame of a section to the first of one that may follow.
    pub(super) jumps: Vec<(usize, usize)>,
    /// Frames that cannot be reached from the one before, such as the start of a second ending.
    pub(super) barriers: Vec<usize>,
    /// Frames, beside the last, on which the piece may end.
    pub(super) ends: Vec<usize>,
}

/// One search for the best path.
pub(super) struct Search<'a> {
    pub(super) heard: &'a [Chroma],
    pub(super) written: &'a [Chroma],
    /// The length of a frame in the recording.
    pub(super) seconds: f64,
    pub(super) junctions: &'a Junctions,
    /// The similarity with which clearly pitched sound is credited while off the score.
    pub(super) off_score: f32,
}

/// Where a frame of the recording lies in the score.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Place {
    pub(super) frame: usize,
    /// Which of [`Junctions::jumps`] led here.
    pub(super) jump: Option<usize>,
    /// Whether the path came here from off the score.
    pub(super) entered: bool,
}

pub(super) struct Path {
    /// One for each frame of the recording; `None` is off the score.
    pub(super) places: Vec<Option<Place>>,
    /// The path's total, over the most that the recording could earn.
    pub(super) similarity: f32,
}

/// What is kept of one frame of the recording in order to trace the path back.
struct Row {
    first: usize,
    moves: Vec<u8>,
    /// The jump taken into each cell marked [`JUMPED`].
    jumps: Vec<usize>,
    /// The frame from which the score is best left after this row, if that beats having left before.
    left_from: Option<usize>,
}

impl Search<'_> {
    /// The best path through the cells in `band(frame of the recording)`, at a byte for each.
    pub(super) fn run(&self, band: impl Fn(usize) -> Range<usize>) -> Path {
        let states = self.written.len();
        let per_frame = |seconds: f32| seconds / self.seconds as f32;
        let (break_cost, end_cost) = (per_frame(BREAK_SECONDS), per_frame(END_SECONDS));
        // Totals are kept relative to being off the score, so that they stay small. They are offset
        // by `LONGEST_STEP`, so that no step starts outside.
        let mut before = vec![f32::NEG_INFINITY; states + LONGEST_STEP];
        let mut now = before.clone();
        let (mut band_before, mut band_stale) = (0..0, 0..0);
        let (mut total, mut most) = (0.0f64, 0.0f64);
        let mut rows = Vec::with_capacity(self.heard.len());
        for (index, heard) in self.heard.iter().enumerate() {
            let band = band(index);
            let clarity = norm(heard);
            let costs = [STAY * clarity, 0.0, HURRY, 2.5 * HURRY];
            now[LONGEST_STEP..][band_stale].fill(f32::NEG_INFINITY);
            let totals = &mut now[LONGEST_STEP..][band.clone()];
            let arrive = |state: usize, longest: usize| {
                let mut best = (ENTERED, if state == 0 { -end_cost } else { -break_cost });
                for step in 0..=longest {
                    let value = before[state + LONGEST_STEP - step] - costs[step];
                    best = if value > best.1 { (step as u8, value) } else { best };
                }
                best
            };
            let mut row = Row {
                first: band.start,
                moves: vec![0; band.len()],
                jumps: vec![],
                left_from: None,
            };
            for ((state, how), value) in band.clone().zip(&mut row.moves).zip(totals.iter_mut()) {
                (*how, *value) = arrive(state, LONGEST_STEP);
            }
            for &barrier in &self.junctions.barriers {
                for state in (barrier..barrier + LONGEST_STEP).filter(|state| band.contains(state))
                {
                    let cell = state - band.start;
                    (row.moves[cell], totals[cell]) = arrive(state, state - barrier);
                }
            }
            for (jump, &(from, to)) in self.junctions.jumps.iter().enumerate() {
                let value = before[from + LONGEST_STEP] - per_frame(JUMP_SECONDS);
                if band.contains(&to) && value > totals[to - band.start] {
                    (row.moves[to - band.start], totals[to - band.start]) = (JUMPED, value);
                    row.jumps.push(jump);
                }
            }
            let off_score = self.off_score * clarity;
            for (value, written) in totals.iter_mut().zip(&self.written[band.clone()]) {
                *value += dot(heard, written) - off_score;
            }
            let (best, value) = arg_max(totals.iter().copied());
            let mut exit = (band.start + best, value - break_cost);
            for &end in self.junctions.ends.iter().chain(&[states.saturating_sub(1)]) {
                if band.contains(&end) && totals[end - band.start] - end_cost > exit.1 {
                    exit = (end, totals[end - band.start] - end_cost);
                }
            }
            if exit.1 > 0.0 {
                row.left_from = Some(exit.0);
                totals.iter_mut().for_each(|value| *value -= exit.1);
            }
            total += f64::from(off_score + exit.1.max(0.0));
            most += f64::from(clarity);
            rows.push(row);
            std::mem::swap(&mut before, &mut now);
            band_stale = std::mem::replace(&mut band_before, band);
        }
        Path { places: self.trace_back(&rows), similarity: (total / most.max(1e-9)) as f32 }
    }

    fn trace_back(&self, rows: &[Row]) -> Vec<Option<Place>> {
        let mut places = vec![None; rows.len()];
        let mut state = None;
        for (row, place) in rows.iter().zip(&mut places).rev() {
            let Some(frame) = state.or(row.left_from) else { continue };
            let how = row.moves[frame - row.first];
            let leads_here = |jump: &usize| how == JUMPED && self.junctions.jumps[*jump].1 == frame;
            let jump = row.jumps.iter().copied().rfind(leads_here);
            *place = Some(Place { frame, jump, entered: how == ENTERED });
            state = match jump {
                Some(jump) => Some(self.junctions.jumps[jump].0),
                None if how == ENTERED => None,
                None => Some(frame - usize::from(how)),
            };
        }
        places
    }
}
