//! The products that sum over frames; each task takes a range of bins.

use std::ops::Range;

use nalgebra::DMatrix;

use super::TiledActivations;
use super::data::{Patches, Region};
use super::kernels::Accumulate;
use super::source::Source;
use super::steps::Steps;
use super::support::{STRIP, Strip};
use crate::simd::{BLOCK, Block, TILE};
use crate::worker_pool;

impl TiledActivations {
    /// Writes the products of the weights with the source's negative term, then with its positive
    /// one, to `results`. Returns the source's loss.
    pub(super) fn accumulate(&self, source: Source, results: &mut [&mut [DMatrix<f32>]]) -> f64 {
        let (bins, _) = source.data.shape();
        let atoms = self.atoms();
        let mut tasks: Vec<_> = shrinking_ranges(bins.div_ceil(BLOCK))
            .map(|blocks| (blocks, Vec::with_capacity(results.len() * atoms)))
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
                    for (blocks, columns) in &mut tasks {
                        let length = column.len().min(blocks.len() * BLOCK);
                        columns.extend(column.split_off_mut(..length));
                    }
                }
            }
        }
        let weight_sums = self.sums();
        let steps =
            worker_pool::map(self.strips.iter(), |it| Steps::of(it, atoms, source.tile_stride()));
        let run_task = |(blocks, mut columns): (Range<usize>, Vec<&mut [f32]>)| {
            let (products, constants) = columns.split_at_mut(source.products() * atoms);
            // KL's positive term is all ones, so its products are the weights' sums.
            constants.iter_mut().zip(&weight_sums).for_each(|(column, &sum)| column.fill(sum));
            self.accumulate_blocks(source, &steps, blocks, products)
        };
        worker_pool::map(tasks.into_iter(), run_task).iter().flatten().sum()
    }

    /// `columns` are the `blocks`' bins of each product's columns. Returns the loss of each block.
    fn accumulate_blocks(
        &self,
        source: Source,
        steps: &[Steps],
        blocks: Range<usize>,
        columns: &mut [&mut [f32]],
    ) -> Vec<f64> {
        let atoms = self.atoms();
        let region = |strip: &Strip, block: usize| {
            let first = strip.first_frame / TILE;
            Region { tiles: first..first + strip.tiles.len(), blocks: block..block + 1 }
        };
        let mut losses = vec![0.0; blocks.len()];
        let mut sums = vec![vec![Block::ZERO; blocks.len() * atoms]; source.products()];
        let mut scratch = source.scratch(STRIP / TILE);
        // A strip at a time, so that its pages are looked up once for all the blocks.
        for (index, (strip, steps)) in self.strips.iter().zip(steps).enumerate() {
            for (slot, block) in blocks.clone().enumerate() {
                let (patches, loss) = source.fill(strip, &region(strip, block), &mut scratch);
                losses[slot] += f64::from(loss);
                let upcoming = match self.strips.get(index + 1) {
                    _ if block + 1 < blocks.end => source.upcoming(&region(strip, block + 1)),
                    Some(next) => source.upcoming(&region(next, blocks.start)),
                    None => Patches::NONE,
                };
                for (sums, patches) in sums.iter_mut().zip(patches) {
                    let row = &mut sums[slot * atoms..][..atoms];
                    source.isa.run(Accumulate { row, steps, patches, upcoming });
                }
            }
        }
        for (sums, columns) in sums.iter().zip(columns.chunks_mut(atoms.max(1))) {
            for (atom, column) in columns.iter_mut().enumerate() {
                for (slot, bins) in column.chunks_mut(BLOCK).enumerate() {
                    sums[slot * atoms + atom].store(bins);
                }
            }
        }
        losses
    }
}

/// Cuts `0..blocks` into ranges: long ones, which read the data in long runs, and then
/// ever shorter ones, which let the threads finish together.
fn shrinking_ranges(blocks: usize) -> impl Iterator<Item = Range<usize>> {
    let divisor = rayon::current_num_threads() * 3 / 2;
    let mut start = 0;
    std::iter::from_fn(move || {
        let range = start..blocks.min(start + (blocks - start).div_ceil(divisor));
        start = range.end;
        (!range.is_empty()).then_some(range)
    })
}
