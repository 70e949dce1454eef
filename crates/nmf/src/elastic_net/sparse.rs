//! Sparse data. The Euclidean and KL losses visit only its stored entries.

use std::borrow::Cow;

use nalgebra::DMatrix;
use rayon::prelude::*;
use unbraid_numeric::{Factors, Gradient, Loss, dot, dot_f64, mul, tr_mul, vectorized};

use super::problem::Problem;
use super::sparse_matrix::{Entry, SparseMatrix};
use crate::Error;
use crate::scale::{Scale, scaled};
use crate::side::Side;

/// The least model entry that is divided by; scikit-learn's value.
const MODEL_FLOOR: f32 = f32::EPSILON;
/// Columns given to a thread at a time.
const MIN_TASK: usize = 16;

/// `Vᵀ ≈ HᵀW` has the form of `V ≈ WH`, so one routine serves both sides.
pub(super) struct SparseModel {
    /// `Vᵀ` and `V`.
    data: [SparseMatrix; 2],
    /// `Wᵀ` and `H`, each with a column for every column of its data.
    factors: [DMatrix<f32>; 2],
    /// `HHᵀ` and `WᵀW`, while they are up to date.
    hessians: [Option<DMatrix<f32>>; 2],
    gradients: [Gradient; 2],
    beta: f32,
}

impl SparseModel {
    pub(super) fn new(mut v: SparseMatrix, start: Factors, scale: Scale, loss: Loss) -> Self {
        v.scale(scale.of_data());
        let (templates, h) = start.into_parts();
        let factors = [(templates[0].transpose(), Side::Templates), (h, Side::Activations)]
            .map(|(factor, side)| scaled(Cow::Owned(factor), scale.of_factor(side)).into_owned());
        Self {
            data: [v.transposed(), v],
            gradients: factors.each_ref().map(|x| Gradient::zeros(x.nrows(), x.ncols())),
            factors,
            hessians: [None, None],
            beta: loss.beta(),
        }
    }

    fn refresh_gradient(&mut self, side: Side) {
        let hessian = self.hessian(side);
        let beta = self.beta;
        let data = &self.data[side as usize];
        let own = &self.factors[side as usize];
        let other = &self.factors[side.other() as usize];
        let rank = own.nrows();
        let Gradient { negative, positive } = &mut self.gradients[side as usize];
        let model = |x: &[f32], y: &[f32]| dot(x, y).max(MODEL_FLOOR);
        for_each_column(negative, own, |index, x, sum| {
            for &Entry { row, value } in data.column(index) {
                let y = column(other, row as usize);
                let weight = match beta {
                    2.0 => value,
                    1.0 => value / model(x, y),
                    _ => value * model(x, y).powf(beta - 2.0),
                };
                add_multiple(sum, weight, y);
            }
        });
        if let Some(hessian) = hessian {
            *positive = mul(&hessian, own);
        } else if beta == 1.0 {
            let sums: Vec<f32> = row_sums(other).into_iter().map(|sum| sum as f32).collect();
            positive.as_mut_slice().chunks_mut(rank).for_each(|to| to.copy_from_slice(&sums));
        } else {
            for_each_column(positive, own, |_, x, sum| {
                for y in other.as_slice().chunks(rank) {
                    add_multiple(sum, model(x, y).powf(beta - 1.0), y);
                }
            });
        }
    }

    /// The loss if every entry of the data were zero.
    fn loss_of_silence(&self) -> f64 {
        let [w, h] = &self.factors;
        match self.beta {
            2.0 => {
                let [w, h] = [w, h].map(|factor| factor.map(f64::from));
                (&w * w.transpose()).dot(&(&h * h.transpose()))
            }
            1.0 => row_sums(w).iter().zip(row_sums(h)).map(|(w, h)| w * h).sum(),
            beta => sum_over_columns(h, |_, x| {
                let beta = f64::from(beta);
                w.as_slice().chunks(w.nrows()).map(|y| dot_f64(x, y).powf(beta) / beta).sum()
            }),
        }
    }
}

impl Problem for SparseModel {
    fn layout(&self, _: Side) -> Side {
        Side::Activations
    }

    fn hessian(&mut self, side: Side) -> Option<DMatrix<f32>> {
        let gram = || {
            let other = self.factors[side.other() as usize].transpose();
            tr_mul(&other, &other)
        };
        (self.beta == 2.0).then(|| self.hessians[side as usize].get_or_insert_with(gram).clone())
    }

    fn step(&mut self, side: Side, step: impl FnOnce(&mut DMatrix<f32>, &Gradient)) {
        self.refresh_gradient(side);
        step(&mut self.factors[side as usize], &self.gradients[side as usize]);
        self.hessians[side.other() as usize] = None;
    }

    fn loss(&mut self, _: Option<Side>) -> f64 {
        let beta = f64::from(self.beta);
        // What an entry `v` adds to the loss that a zero would have against the model's `y`.
        let excess = |v: f64, y: f64| {
            let floored = y.max(MODEL_FLOOR.into());
            match beta {
                _ if v == 0.0 => 0.0,
                2.0 => v * (v - 2.0 * y),
                1.0 => v * ((v / floored).ln() - 1.0),
                _ => (v.powf(beta) / beta - v * floored.powf(beta - 1.0)) / (beta - 1.0),
            }
        };
        let [w, h] = &self.factors;
        let stored = sum_over_columns(h, |index, x| {
            let of = |entry: &Entry| {
                excess(entry.value.into(), dot_f64(x, column(w, entry.row as usize)))
            };
            self.data[1].column(index).iter().map(of).sum()
        });
        stored + self.loss_of_silence()
    }

    fn into_factors(self, scale: Scale) -> Result<Factors, Error> {
        let [w, h] = self.factors;
        let w = scaled(Cow::Owned(w.transpose()), scale.of_factor(Side::Templates).recip());
        let h = scaled(Cow::Owned(h), scale.of_factor(Side::Activations).recip());
        Ok(Factors::new(w.into_owned(), h.into_owned())?)
    }
}

/// Calls `add` with each column's index, that column of `x`, and that of `result` set to zero.
fn for_each_column(
    result: &mut DMatrix<f32>,
    x: &DMatrix<f32>,
    add: impl Fn(usize, &[f32], &mut [f32]) + Sync,
) {
    let columns = result.as_mut_slice().par_chunks_mut(x.nrows()).with_min_len(MIN_TASK);
    columns.enumerate().for_each(|(index, sum)| {
        sum.fill(0.0);
        vectorized(
            #[inline(always)]
            || add(index, column(x, index), sum),
        );
    });
}

/// Adds in the columns' order, whatever the number of threads.
fn sum_over_columns(x: &DMatrix<f32>, term: impl Fn(usize, &[f32]) -> f64 + Sync) -> f64 {
    let terms = (0..x.ncols()).into_par_iter().map(|index| term(index, column(x, index)));
    terms.collect::<Vec<_>>().iter().sum()
}

fn row_sums(x: &DMatrix<f32>) -> Vec<f64> {
    let mut sums = vec![0.0; x.nrows()];
    for column in x.as_slice().chunks(x.nrows()) {
        sums.iter_mut().zip(column).for_each(|(sum, &entry)| *sum += f64::from(entry));
    }
    sums
}

#[inline(always)]
fn column(x: &DMatrix<f32>, index: usize) -> &[f32] {
    &x.as_slice()[index * x.nrows()..][..x.nrows()]
}

#[inline(always)]
fn add_multiple(sum: &mut [f32], weight: f32, y: &[f32]) {
    sum.iter_mut().zip(y).for_each(|(sum, y)| *sum += weight * y);
}
