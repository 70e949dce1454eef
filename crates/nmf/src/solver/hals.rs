//! Hierarchical alternating least squares: one sweep of exact coordinate descent.

use nalgebra::DMatrix;
use rayon::prelude::*;
use unbraid_numeric::{Gradient, vectorized};

use super::Update;
use crate::model::{Model, Side};

/// Frames of `H`, or bins of `W`, that are swept side by side. They do not affect one another.
const LANES: usize = 64;

type Lanes = [f32; LANES];

impl Update<'_> {
    pub(super) fn sweep_components(&self, model: &mut Model) -> f64 {
        let side = self.block.side;
        let Some(hessian) = model.hessian(side).cloned() else { return 0.0 };
        let rank = hessian.nrows();
        let length = self.block.component_length();
        let (component_stride, stride) =
            if side == Side::Templates { (length, 1) } else { (1, rank) };
        let positions = |group: usize, k: usize| {
            let lanes = group * LANES..length.min((group + 1) * LANES);
            lanes.map(move |lane| k * component_stride + lane * stride).enumerate()
        };
        model.step(side, |x, Gradient { negative, positive }| {
            let sweep_group = |group| {
                let mut rows = vec![Row::EMPTY; rank];
                for (k, row) in rows.iter_mut().enumerate() {
                    for (lane, at) in positions(group, k).filter(|&(_, at)| self.block.free[at]) {
                        row.values[lane] = x[at];
                        row.slopes[lane] = positive[at] - negative[at];
                        row.free[lane] = 1.0;
                    }
                }
                vectorized(
                    #[inline(always)]
                    || sweep(&mut rows, &hessian),
                );
                rows.into_iter().map(|row| row.values).collect::<Vec<_>>()
            };
            let groups: Vec<_> =
                (0..length.div_ceil(LANES)).into_par_iter().map(sweep_group).collect();
            for (group, rows) in groups.iter().enumerate() {
                for (k, values) in rows.iter().enumerate() {
                    for (lane, at) in positions(group, k).filter(|&(_, at)| self.block.free[at]) {
                        x[at] = values[lane];
                    }
                }
            }
        });
        let moving = (0..rank).filter(|&k| self.block.components[k] && hessian[(k, k)] > 0.0);
        moving.map(|k| f64::from(hessian[(k, k)]).powi(-2) * length as f64).sum()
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

#[inline(always)]
fn sweep(rows: &mut [Row], hessian: &DMatrix<f32>) {
    let mut changes: Vec<(usize, Lanes)> = Vec::with_capacity(rows.len());
    for (k, row) in rows.iter_mut().enumerate() {
        let rate = hessian[(k, k)].recip();
        if !rate.is_finite() || row.free == [0.0; LANES] {
            continue;
        }
        let mut slopes = row.slopes;
        for (earlier, change) in &changes {
            let coupling = hessian[(*earlier, k)];
            for lane in 0..LANES {
                slopes[lane] += coupling * change[lane];
            }
        }
        let mut change = [0.0; LANES];
        for lane in 0..LANES {
            let best = (row.values[lane] - rate * slopes[lane]).max(0.0);
            let best = if row.free[lane] > 0.0 { best } else { 0.0 };
            (row.values[lane], change[lane]) = (best, best - row.values[lane]);
        }
        changes.push((k, change));
    }
}
