//! The products that sum over frames; each task takes a range of bins.

use std::ops::Range;

use nalgebra::DMatrix;
use pulp::{Simd, WithSimd};

use super::patch::{Comparison, EMPTY_PATCH, Place, Source, accumulate};
use super::support::{STRIP, TILE};
use super::{PackedTemplates, TiledActivations};
use crate::simd::{BLOCK, Block};
use crate::{Gradient, Loss, worker_pool};

impl TiledActivations {
    /// Writes `Σ_n X[:, n + τ] · H[:, n]ᵀ` for every lag τ to `result`: one bins × rank matrix per
    /// lag, or a single one with the lags side by side.
    ///
    /// # Panics
    /// If the shapes disagree.
    pub fn adjoint_templates(&self, x: &DMatrix<f32>, result: &mut [DMatrix<f32>]) {
        assert_eq!(x.ncols(), self.frames, "data and activations differ in frames");
        self.accumulate(Source { data: x, comparison: None }, &mut [result]);
    }

    /// Writes the gradient of `loss` with respect to `[W_0 W_1 …]` (for the Euclidean loss, half
    /// of it) to `gradient`. Returns the loss too if asked to `measure` it.
    ///
    /// # Panics
    /// If the shapes disagree.
    pub fn template_gradient(
        &self,
        templates: &PackedTemplates,
        v: &DMatrix<f32>,
        loss: Loss,
        measure: bool,
        gradient: &mut Gradient,
    ) -> Option<f64> {
        self.assert_fits(templates, v);
        let comparison = Some(Comparison { templates, divergence: loss.into(), measure });
        let mut results =
            [&mut gradient.negative, &mut gradient.positive].map(std::slice::from_mut);
        let sum = self.accumulate(Source { data: v, comparison }, &mut results);
        measure.then_some(sum)
    }

    /// `results` takes the product of the source's negative term, then that of its positive one.
    fn accumulate(&self, source: Source, results: &mut [&mut [DMatrix<f32>]]) -> f64 {
        let bins = source.data.nrows();
        let atoms = self.atoms();
        let mut tasks: Vec<_> = shrinking_ranges(bins.div_ceil(BLOCK))
            .map(|blocks| Task { blocks, columns: Vec::with_capacity(results.len() * atoms) })
            .collect();
        for result in results {
            assert_eq!(
                result.iter().map(DMatrix::ncols).sum::<usize>(),
                atoms,
                "wrong rank or lags"
            );
            for matrix in result.iter_mut() {
                assert_eq!(matrix.nrows(), bins, "result and data differ in bins");
                for mut column in matrix.as_mut_slice().chunks_mut(bins.max(1)) {
                    for task in &mut tasks {
                        let length = column.len().min(task.blocks.len() * BLOCK);
                        task.columns.extend(column.split_off_mut(..length));
                    }
                }
            }
        }
        let weight_sums = self.sums();
        let run_task = |task| {
            self.isa.run(Accumulate { tiles: self, source, weight_sums: &weight_sums, task })
        };
        let losses = worker_pool::map(tasks.into_iter(), run_task);
        losses.iter().flatten().sum()
    }
}

/// Cuts `0..blocks` into long ranges, which read the data in long runs, and then ever shorter ones,
/// which let the threads finish together.
fn shrinking_ranges(blocks: usize) -> impl Iterator<Item = Range<usize>> {
    let divisor = 2 * rayon::current_num_threads();
    let mut start = 0;
    std::iter::from_fn(move || {
        let range = start..start + (blocks - start).div_ceil(divisor);
        start = range.end;
        (!range.is_empty()).then_some(range)
    })
}

struct Task<'a> {
    blocks: Range<usize>,
    /// The task's bins of every result's columns.
    columns: Vec<&'a mut [f32]>,
}

/// Does one task, and returns the loss of each of its blocks.
struct Accumulate<'a, 'b> {
    tiles: &'a TiledActivations,
    source: Source<'a>,
    weight_sums: &'a [f32],
    task: Task<'b>,
}

impl WithSimd for Accumulate<'_, '_> {
    type Output = Vec<f64>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Vec<f64> {
        let Self { tiles, source, weight_sums, task: Task { blocks, mut columns } } = self;
        let atoms = tiles.atoms();
        let has_positive = source.has_positive();
        let row_length = atoms * (1 + usize::from(has_positive));
        let mut sums = vec![Block::ZERO; blocks.len() * row_length];
        let mut losses = vec![0.0; blocks.len()];
        let mut negative = EMPTY_PATCH;
        let mut positive = EMPTY_PATCH;
        let to_next_strip = (STRIP * source.data.nrows()).wrapping_sub((blocks.len() - 1) * BLOCK);
        for strip in &tiles.strips {
            for (slot, block) in blocks.clone().enumerate() {
                let row = &mut sums[slot * row_length..][..row_length];
                let (negative_sums, positive_sums) = row.split_at_mut(atoms);
                let lookahead = if block + 1 < blocks.end { BLOCK } else { to_next_strip };
                let mut lanes = simd.splat_f32s(0.0);
                for (tile, terms) in strip.tiles.iter().enumerate() {
                    let terms = &strip.terms[terms.clone()];
                    let place =
                        Place { block, first_frame: strip.first_frame + tile * TILE, lookahead };
                    let part = source.fill(simd, terms, place, &mut negative, &mut positive);
                    lanes = simd.add_f32s(lanes, part);
                    accumulate(simd, &negative, terms, negative_sums);
                    if has_positive {
                        accumulate(simd, &positive, terms, positive_sums);
                    }
                }
                losses[slot] += f64::from(simd.reduce_sum_f32s(lanes));
            }
        }
        let (products, constants) = columns.split_at_mut(row_length);
        for (index, column) in products.iter_mut().enumerate() {
            for (slot, bins) in column.chunks_mut(BLOCK).enumerate() {
                sums[slot * row_length + index].store(bins);
            }
        }
        // KL's positive term is all ones, so its products are the weights' sums.
        for (column, &sum) in constants.iter_mut().zip(weight_sums) {
            column.fill(sum);
        }
        losses
    }
}
