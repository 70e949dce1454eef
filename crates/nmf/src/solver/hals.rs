//! Hierarchical alternating least squares: one sweep of exact coordinate descent.

use nalgebra::DMatrix;
use rayon::prelude::*;
use unbraid_numeric::{Gradient, vectorized};

use super::Update;
use crate::model::Model;
use crate::side::Side;

/// Frames of `H`, or bins of `W`, that are swept side by side. They do not affect one another.
const LANES: usize = 64;

type Lanes = [f32; LANES];

impl Update<'_> {
    pub(super) fn sweep_components(&self, model: &mut Model) -> f64 {
        let side = self.block.side;
        let Some(hessian) = model.hessian(side).cloned() else { return 0.0 };
        let order: Vec<usize> = (0..hessian.nrows()).collect();
        let sweep = Sweep { layout: side, hessian: &hessian, order: &order };
        model.step(side, |x, gradient| {
            sweep.run(x, gradient, |at| self.block.free[at]);
        });
        let length = self.block.component_length();
        let moving = order.iter().filter(|&&k| self.block.components[k] && hessian[(k, k)] > 0.0);
        moving.map(|&k| f64::from(hessian[(k, k)]).powi(-2) * length as f64).sum()
    }
}

/// Minimises a quadratic over one component of a factor after the other.
pub(crate) struct Sweep<'a> {
    /// Whether the components are columns, as in `W`, or rows, as in `H`.
    pub(crate) layout: Side,
    /// Rank × rank.
    pub(crate) hessian: &'a DMatrix<f32>,
    pub(crate) order: &'a [usize],
}

impl Sweep<'_> {
    /// Moves the entries of `x` that are `free`, given the `gradient` at `x`. Returns the sum of
    /// the projected gradient's magnitudes, each taken just before its entry moved.
    pub(crate) fn run(
        &self,
        x: &mut DMatrix<f32>,
        Gradient { negative, positive }: &Gradient,
        free: impl Fn(usize) -> bool + Sync,
    ) -> f64 {
        let rank = self.hessian.nrows();
        let length = x.len() / rank;
        let (component_stride, stride) =
            if self.layout == Side::Templates { (length, 1) } else { (1, rank) };
        let free_positions = |group: usize, k: usize| {
            let lanes = group * LANES..length.min((group + 1) * LANES);
            let positions = lanes.map(move |lane| k * component_stride + lane * stride);
            positions.enumerate().filter(|&(_, at)| free(at))
        };
        let x = x.as_mut_slice();
        let negative = negative.as_slice();
        let positive = positive.as_slice();
        let sweep_group = |group| {
            let mut rows = vec![Row::EMPTY; rank];
            for (k, row) in rows.iter_mut().enumerate() {
                for (lane, at) in free_positions(group, k) {
                    row.values[lane] = x[at];
                    row.slopes[lane] = positive[at] - negative[at];
                    row.free[lane] = 1.0;
                }
            }
            let violation = vectorized(
                #[inline(always)]
                || self.in_lanes(&mut rows),
            );
            (violation, rows.into_iter().map(|row| row.values).collect::<Vec<_>>())
        };
        let groups: Vec<_> = (0..length.div_ceil(LANES)).into_par_iter().map(sweep_group).collect();
        for (group, (_, rows)) in groups.iter().enumerate() {
            for (k, values) in rows.iter().enumerate() {
                free_positions(group, k).for_each(|(lane, at)| x[at] = values[lane]);
            }
        }
        groups.iter().map(|(violation, _)| violation).sum()
    }

    #[inline(always)]
    fn in_lanes(&self, rows: &mut [Row]) -> f64 {
        let mut changes: Vec<(usize, Lanes)> = Vec::with_capacity(rows.len());
        let mut violations = [0.0; LANES];
        for &k in self.order {
            let row = &mut rows[k];
            if row.free == [0.0; LANES] {
                continue;
            }
            let rate = self.hessian[(k, k)].recip();
            let rate = if rate.is_finite() { rate } else { 0.0 };
            let mut slopes = row.slopes;
            for (earlier, change) in &changes {
                let coupling = self.hessian[(*earlier, k)];
                for lane in 0..LANES {
                    slopes[lane] += coupling * change[lane];
                }
            }
            let mut change = [0.0; LANES];
            for lane in 0..LANES {
                let value = row.values[lane];
                let projected = if value > 0.0 { slopes[lane] } else { slopes[lane].min(0.0) };
                violations[lane] += projected.abs() * row.free[lane];
                let best = (value - rate * slopes[lane]).max(0.0);
                row.values[lane] = if row.free[lane] > 0.0 { best } else { 0.0 };
                change[lane] = row.values[lane] - value;
            }
            changes.push((k, change));
        }
        violations.into_iter().map(f64::from).sum()
    }
}

/// One component in each lane. `free` is 1 or 0.
#[derive(Clone)]
struct Row {
    values: Lanes,
    slopes: Lanes,
    free: Lanes,
}

impl Row {
    const EMPTY: Self = Self { values: [0.0; LANES], slopes: [0.0; LANES], free: [0.0; LANES] };
}
