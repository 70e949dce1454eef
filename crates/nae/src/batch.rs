//! Runs of frames laid side by side, each with the neighbours that its output depends on.
//!
//! A run takes `lags − 1` columns for the earlier code that still sounds in it, then its own
//! frames, then `window − 1` columns more so that the encoder's last window is whole. The loss is
//! a sum over frames, so the gradients of runs add up to exactly that of the whole recording.

use std::ops::Range;

use nalgebra::DMatrix;
use unbraid_numeric::vectorized;

use crate::layer::combine;
use crate::network::Shape;
use crate::objective::Objective;
use crate::{Dropout, Example};

pub(crate) struct Batch {
    /// Bins × columns. The code in column `j` is computed from columns `j..j + window`.
    pub(crate) input: DMatrix<f32>,
    /// Units × columns: what the code is multiplied by.
    pub(crate) gates: DMatrix<f32>,
    /// Units × columns: 1 where the activity cost applies, if it does.
    pub(crate) forbidden: Option<DMatrix<f32>>,
    /// Whether each column is one of the runs' own frames, and so counts in the objective.
    pub(crate) is_own: Vec<bool>,
    past: usize,
}

impl Batch {
    pub(crate) fn gather(
        example: &Example,
        runs: &[Range<usize>],
        level: f32,
        shape: Shape,
        objective: &Objective,
    ) -> Self {
        let bins = shape.bins;
        let lead = shape.lags - 1;
        let gain = level.recip();
        let columns = runs.iter().map(|run| run.len() + shape.context_columns()).sum();
        let mut input = Vec::with_capacity(bins * columns);
        let mut gates = DMatrix::zeros(shape.units, columns);
        let mut forbidden = (objective.activity_cost > 0.0).then(|| gates.clone());
        let mut is_own = Vec::with_capacity(columns);
        for run in runs {
            for offset in 0..run.len() + shape.context_columns() {
                let column = is_own.len();
                match (run.start + offset).checked_sub(lead + shape.past) {
                    Some(frame) if frame < example.v.ncols() => {
                        vectorized(
                            #[inline(always)]
                            || input.extend(column_of(&example.v, frame).iter().map(|x| x * gain)),
                        );
                    }
                    _ => input.resize(input.len() + bins, 0.0),
                }
                let frame = (run.start + offset).checked_sub(lead).filter(|&frame| frame < run.end);
                is_own.push(frame.is_some_and(|frame| frame >= run.start));
                let Some(frame) = frame else { continue };
                let mask = column_of(&example.mask, frame);
                let (informed, free) = column_of_mut(&mut gates, column).split_at_mut(shape.rank);
                set_gates(informed, mask, objective);
                free.fill(1.0);
                if let Some(forbidden) = forbidden.as_mut().filter(|_| is_own[column]) {
                    let flags = column_of_mut(forbidden, column).iter_mut();
                    flags.zip(mask).for_each(|(out, &weight)| *out = f32::from(weight == 0.0));
                }
            }
        }
        let input = DMatrix::from_vec(bins, columns, input);
        Self { input, gates, forbidden, is_own, past: shape.past }
    }

    /// The frame that the output in an own `column` should equal.
    pub(crate) fn target(&self, column: usize) -> &[f32] {
        column_of(&self.input, column + self.past)
    }

    pub(crate) fn own_columns(&self) -> impl Iterator<Item = usize> {
        (0..self.is_own.len()).filter(|&column| self.is_own[column])
    }
}

fn set_gates(gates: &mut [f32], mask: &[f32], objective: &Objective) {
    let closed = f32::from(objective.is_lifted);
    let unless_closed = |weight: f32, gate: f32| if weight == 0.0 { closed } else { gate };
    match (objective.dropout, objective.dropout_exponent) {
        (Dropout::Off, _) => gates.fill(1.0),
        (Dropout::Binary, _) => combine(gates, mask, |_, weight| unless_closed(weight, 1.0)),
        (Dropout::Weighted, 1.0) => combine(gates, mask, |_, weight| unless_closed(weight, weight)),
        (Dropout::Weighted, 0.5) => {
            combine(gates, mask, |_, weight| unless_closed(weight, weight.sqrt()))
        }
        (Dropout::Weighted, exponent) => {
            combine(
                gates,
                mask,
                |_, weight| if weight == 0.0 { closed } else { weight.powf(exponent) },
            );
        }
    }
}

pub(crate) fn column_of(matrix: &DMatrix<f32>, column: usize) -> &[f32] {
    &matrix.as_slice()[column * matrix.nrows()..][..matrix.nrows()]
}

pub(crate) fn column_of_mut(matrix: &mut DMatrix<f32>, column: usize) -> &mut [f32] {
    let rows = matrix.nrows();
    &mut matrix.as_mut_slice()[column * rows..][..rows]
}

/// `0..frames` in runs of `length`, the last one shorter.
pub(crate) fn runs(frames: usize, length: usize) -> Vec<Range<usize>> {
    (0..frames).step_by(length).map(|start| start..frames.min(start + length)).collect()
}
