//! Templates laid out for the kernels.

use nalgebra::DMatrix;
use pulp::{Simd, WithSimd};

use crate::simd::{BLOCK, Block, Isa};
use crate::worker_pool;

/// A copy of `W` in the layout that [`TiledActivations`](super::TiledActivations) multiplies by.
///
/// It is made from matrices whose columns, laid side by side, are `[W_0 W_1 …]`: one matrix per
/// lag, or a single bins × (lags·rank) matrix.
#[derive(Clone, Debug)]
pub struct PackedTemplates {
    pub(crate) bins: usize,
    pub(super) atoms: usize,
    /// The first block of every atom, then the second of every atom, and so on.
    blocks: Vec<Block>,
    /// The sum of each of `blocks`.
    block_sums: Vec<f32>,
}

impl PackedTemplates {
    /// Packs `templates`.
    ///
    /// # Panics
    /// If they differ in their number of rows.
    pub fn new(templates: &[DMatrix<f32>]) -> Self {
        let mut packed = Self { bins: 0, atoms: 0, blocks: Vec::new(), block_sums: Vec::new() };
        packed.load(templates);
        packed
    }

    /// Packs other templates into the same memory.
    ///
    /// # Panics
    /// If they differ in their number of rows.
    pub fn load(&mut self, templates: &[DMatrix<f32>]) {
        self.bins = templates.first().map_or(0, DMatrix::nrows);
        assert!(templates.iter().all(|w| w.nrows() == self.bins), "templates differ in bins");
        self.atoms = templates.iter().map(DMatrix::ncols).sum();
        self.blocks.resize(self.atoms * self.block_count(), Block::ZERO);
        self.block_sums.resize(self.blocks.len(), 0.0);
        let row_length = self.atoms.max(1);
        let rows = self.blocks.chunks_mut(row_length);
        let rows = rows.zip(self.block_sums.chunks_mut(row_length)).enumerate();
        worker_pool::map(rows, |(block, (row, sums))| {
            Isa::current().run(PackRow { templates, first_bin: block * BLOCK, row, sums });
        });
    }

    pub(super) fn block_count(&self) -> usize {
        self.bins.div_ceil(BLOCK)
    }

    /// Block `first` of every atom, then the next block of every atom, and so on.
    pub(super) fn rows_from(&self, first: usize) -> &[Block] {
        &self.blocks[first * self.atoms..]
    }

    /// The sum of each atom over its bins.
    pub(super) fn sums(&self) -> Vec<f32> {
        add_up(self.atoms, self.block_sums.chunks(self.atoms.max(1)))
    }
}

/// The entrywise sum of `rows` of `length` entries.
pub(super) fn add_up<'a>(length: usize, rows: impl Iterator<Item = &'a [f32]>) -> Vec<f32> {
    let mut totals = vec![0.0; length];
    for row in rows {
        totals.iter_mut().zip(row).for_each(|(total, &part)| *total += f64::from(part));
    }
    totals.into_iter().map(|total| total as f32).collect()
}

struct PackRow<'a> {
    templates: &'a [DMatrix<f32>],
    first_bin: usize,
    row: &'a mut [Block],
    sums: &'a mut [f32],
}

impl WithSimd for PackRow<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let mut targets = self.row.iter_mut().zip(self.sums);
        for w in self.templates {
            for (column, (block, sum)) in w.as_slice().chunks(w.nrows()).zip(&mut targets) {
                block.load(&column[self.first_bin..]);
                let mut lanes = simd.splat_f32s(0.0);
                for &vector in block.vectors::<S>() {
                    lanes = simd.add_f32s(lanes, vector);
                }
                *sum = simd.reduce_sum_f32s(lanes);
            }
        }
    }
}
