//! Templates laid out for the kernels.

use nalgebra::DMatrix;
use pulp::{Simd, WithSimd};

use crate::simd::{BLOCK, Block};
use crate::worker_pool::parallel_map;
use crate::{vectorized, with_simd};

/// A copy of `W` in the layout that [`TiledActivations`](super::TiledActivations) multiplies by.
///
/// It is made from matrices whose columns, laid side by side, are `[W_0 W_1 …]`: one matrix per
/// lag, or a single bins × (lags·rank) matrix.
#[derive(Clone, Debug)]
pub struct PackedTemplates {
    pub(crate) bins: usize,
    pub(crate) atoms: usize,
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
        parallel_map(self.rows_mut().enumerate(), |(index, (row, sums))| {
            let columns = templates.iter().flat_map(|w| w.as_slice().chunks(w.nrows()));
            vectorized(
                #[inline(always)]
                || {
                    for (column, block) in columns.zip(&mut *row) {
                        block.load(&column[index * BLOCK..]);
                    }
                },
            );
            with_simd(SumBlocks { row, sums });
        });
    }

    /// The templates as one matrix, bins × atoms.
    pub fn unpack(&self) -> DMatrix<f32> {
        let mut matrix = DMatrix::zeros(self.bins, self.atoms);
        let rows: Vec<_> = self.blocks.chunks(self.atoms.max(1)).collect();
        unpack(&rows, self.atoms, std::slice::from_mut(&mut matrix));
        matrix
    }

    /// For each block of bins, that of every atom, and their sums.
    pub(super) fn rows_mut(
        &mut self,
    ) -> impl ExactSizeIterator<Item = (&mut [Block], &mut [f32])> + Send {
        let length = self.atoms.max(1);
        self.blocks.chunks_mut(length).zip(self.block_sums.chunks_mut(length))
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

/// Writes `rows`, each one block of bins of all `atoms`, to matrices whose columns are the atoms.
pub(super) fn unpack(rows: &[&[Block]], atoms: usize, matrices: &mut [DMatrix<f32>]) {
    /// In a task; set by hand.
    const COLUMNS: usize = 16;
    assert_eq!(matrices.iter().map(DMatrix::ncols).sum::<usize>(), atoms, "wrong rank or lags");
    let mut columns = Vec::with_capacity(atoms);
    for matrix in matrices {
        let bins = matrix.nrows();
        assert!(atoms == 0 || bins.div_ceil(BLOCK) == rows.len(), "result differs in bins");
        columns.extend(matrix.as_mut_slice().chunks_mut(bins.max(1)));
    }
    parallel_map(columns.chunks_mut(COLUMNS).enumerate(), |(task, columns)| {
        for (atom, column) in (task * COLUMNS..).zip(columns) {
            column.chunks_mut(BLOCK).zip(rows).for_each(|(bins, row)| row[atom].store(bins));
        }
    });
}

/// Writes the sum of each block of `row`.
pub(super) struct SumBlocks<'a> {
    pub(super) row: &'a [Block],
    pub(super) sums: &'a mut [f32],
}

impl WithSimd for SumBlocks<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        for (block, sum) in self.row.iter().zip(self.sums) {
            let mut lanes = simd.splat_f32s(0.0);
            for &vector in block.vectors::<S>() {
                lanes = simd.add_f32s(lanes, vector);
            }
            *sum = simd.reduce_sum_f32s(lanes);
        }
    }
}
