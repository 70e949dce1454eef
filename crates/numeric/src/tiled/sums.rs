//! Products and gradients in the layouts of their factors, and their conversion to matrices.

use std::slice::from_mut;

use nalgebra::DMatrix;

use super::TiledActivations;
use super::strip::{STRIP, Strip, Tile};
use super::templates::unpack;
use crate::Gradient;
use crate::simd::{Block, TILE};
use crate::worker_pool::parallel_map;

/// The products of the activations with a matrix, or with both terms of a loss's derivative.
#[derive(Clone, Debug, Default)]
pub struct TemplateSums {
    pub(super) atoms: usize,
    /// For each block of bins, the negative term of every atom; then the positive one, if it varies.
    pub(super) rows: Vec<Vec<Block>>,
    /// KL's positive term, which is the same in every bin: the sum of each atom's weights.
    pub(super) constants: Option<Vec<f32>>,
}

impl TemplateSums {
    /// Writes the product, or the negative term, to matrices whose columns are the atoms.
    pub fn unpack_negative(&self, result: &mut [DMatrix<f32>]) {
        let rows: Vec<_> = self.rows.iter().map(|row| &row[..self.atoms]).collect();
        unpack(&rows, self.atoms, result);
    }

    /// Writes both terms of a gradient.
    pub fn unpack(&self, Gradient { negative, positive }: &mut Gradient) {
        self.unpack_negative(from_mut(negative));
        assert_eq!(positive.shape(), negative.shape(), "the gradient's terms differ in shape");
        let Some(constants) = &self.constants else {
            let rows: Vec<_> = self.rows.iter().map(|row| &row[self.atoms..]).collect();
            return unpack(&rows, self.atoms, from_mut(positive));
        };
        let columns = positive.as_mut_slice().chunks_mut(negative.nrows().max(1));
        columns.zip(constants).for_each(|(column, &sum)| column.fill(sum));
    }
}

/// A value for each frame of each term of a strip.
pub(super) type ByTerm = Vec<[f32; TILE]>;

/// The products of the templates with a matrix, or with both terms of a loss's derivative.
#[derive(Clone, Debug, Default)]
pub struct ActivationSums {
    /// For each strip, the product or the negative term; then the positive one, if there is one.
    pub(super) strips: Vec<Vec<ByTerm>>,
}

impl TiledActivations {
    /// Writes the product, or the negative and then the positive term, to `results` (rank ×
    /// frames), and zero outside the support.
    pub(super) fn fold(&self, sums: &ActivationSums, results: &mut [&mut DMatrix<f32>]) {
        let mut windows: Vec<Vec<&mut [f32]>> = self.strips.iter().map(|_| Vec::new()).collect();
        for result in results.iter_mut() {
            assert_eq!(result.shape(), (self.rank, self.frames), "result differs from H in shape");
            let parts = result.as_mut_slice().chunks_mut(STRIP * self.rank.max(1));
            windows.iter_mut().zip(parts).for_each(|(windows, part)| windows.push(part));
        }
        let tasks = self.strips.iter().zip(&sums.strips).zip(windows);
        let spills = parallel_map(tasks, |((strip, sums), windows)| {
            let products = windows.into_iter().zip(sums);
            products.map(|(to, sums)| self.fold_strip(strip, sums, to)).collect::<Vec<_>>()
        });
        for (strip, spills) in self.strips.iter().zip(&spills) {
            for (result, spill) in results.iter_mut().zip(spills) {
                let before = result.as_mut_slice()[..strip.first_frame * self.rank].iter_mut();
                before.rev().zip(spill.iter().rev()).for_each(|(sum, part)| *sum += part);
            }
        }
    }

    /// Adds each term's `sums` to the activation behind it. Those of the strip's own frames go to
    /// `window`; those of the `lags − 1` frames before are returned.
    fn fold_strip(&self, strip: &Strip, sums: &[[f32; TILE]], window: &mut [f32]) -> Vec<f32> {
        let mut spill = vec![0.0; self.lags.saturating_sub(1) * self.rank];
        let spilled = spill.len();
        window.fill(0.0);
        for (tile, Tile { terms, .. }) in strip.tiles.iter().enumerate() {
            for (term, sums) in strip.terms[terms.clone()].iter().zip(&sums[terms.clone()]) {
                let column = spilled + tile * TILE * self.rank;
                let first = column.wrapping_sub(self.distances[term.atom.index()]);
                for frame in (0..TILE).filter(|&frame| term.allowed[frame]) {
                    let index = first.wrapping_add(frame * self.rank);
                    match index.checked_sub(spilled) {
                        Some(inside) => window[inside] += sums[frame],
                        None => spill[index] += sums[frame],
                    }
                }
            }
        }
        spill
    }

    /// Writes the product, or the negative term, to `result` (rank × frames).
    pub fn unpack_negative(&self, sums: &ActivationSums, result: &mut DMatrix<f32>) {
        self.fold(sums, &mut [result]);
    }

    /// Writes both terms of a gradient.
    pub fn unpack(&self, sums: &ActivationSums, Gradient { negative, positive }: &mut Gradient) {
        self.fold(sums, &mut [negative, positive]);
    }
}
