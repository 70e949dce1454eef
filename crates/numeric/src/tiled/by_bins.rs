//! The products that sum over frames; each task takes a range of bins.

use std::ops::Range;

use super::TiledActivations;
use super::data::{Patches, Region};
use super::kernels::Accumulate;
use super::source::{Filled, Source};
use super::steps::Steps;
use super::strip::{STRIP, Strip};
use super::sums::TemplateSums;
use crate::simd::{BLOCK, Block, TILE};
use crate::worker_pool::parallel_map;

impl TiledActivations {
    /// Writes the products of the weights with the source's terms to `sums`, and returns the
    /// source's loss.
    pub(super) fn accumulate(&self, source: Source, sums: &mut TemplateSums) -> f64 {
        let atoms = self.atoms();
        let blocks = source.data.shape().0.div_ceil(BLOCK);
        sums.atoms = atoms;
        sums.constants = source.is_kl().then(|| self.sums());
        sums.rows.resize(blocks, Vec::new());
        let mut rows = sums.rows.as_mut_slice();
        let tasks: Vec<_> = shrinking_ranges(blocks)
            .filter_map(|blocks| Some((rows.split_off_mut(..blocks.len())?, blocks)))
            .collect();
        let steps = parallel_map(self.strips.iter().zip(&self.pairings), |(strip, pairing)| {
            Steps::of(strip, pairing, source.tile_stride())
        });
        let run_task = |(rows, blocks)| self.accumulate_blocks(source, &steps, blocks, rows);
        parallel_map(tasks.into_iter(), run_task).iter().flatten().sum()
    }

    /// Writes the `rows` of `blocks`, and returns the loss of each.
    fn accumulate_blocks(
        &self,
        source: Source,
        steps: &[Steps],
        blocks: Range<usize>,
        rows: &mut [Vec<Block>],
    ) -> Vec<f64> {
        let atoms = self.atoms();
        let region = |strip: &Strip, block: usize| {
            let first = strip.first_frame / TILE;
            Region { tiles: first..first + strip.tiles.len(), blocks: block..block + 1 }
        };
        let mut losses = vec![0.0; blocks.len()];
        for row in &mut *rows {
            row.clear();
            row.resize(source.products() * atoms, Block::ZERO);
        }
        let mut scratch = source.scratch(STRIP / TILE);
        // A strip at a time, so that its pages are looked up once for all the blocks.
        for (index, (strip, steps)) in self.strips.iter().zip(steps).enumerate() {
            for (slot, block) in blocks.clone().enumerate() {
                let next = match self.strips.get(index + 1) {
                    _ if block + 1 < blocks.end => source.data.in_place(&region(strip, block + 1)),
                    Some(next) => source.data.in_place(&region(next, blocks.start)),
                    None => Patches::NONE,
                };
                let Filled { terms, loss, upcoming } =
                    source.fill(strip, &region(strip, block), next, &mut scratch);
                losses[slot] += f64::from(loss);
                for (row, patches) in rows[slot].chunks_mut(atoms.max(1)).zip(terms) {
                    source.isa.run(Accumulate { row, steps, patches, upcoming });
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
