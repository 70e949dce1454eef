//! The two products of a run of patches with a factor.
//!
//! Each is compiled as a function of its own, since it needs all 16 of AVX2's registers.

// The loops have constant bounds and index several arrays, which lets them unroll into registers.
#![allow(clippy::needless_range_loop)]

use pulp::{Simd, WithSimd};

use super::data::Patches;
use super::steps::{Step, Steps};
use super::strip::Term;
use crate::simd::{BLOCK, Block, Patch, TILE, fma, lane_sums, prefetch};

/// `row[atom] += Σ_frame patches[frame]·weight`, over one block of a strip.
pub(super) struct Accumulate<'a> {
    /// A block for each atom.
    pub(super) row: &'a mut [Block],
    /// Made for the stride of `patches`.
    pub(super) steps: &'a Steps<'a>,
    pub(super) patches: Patches<'a>,
    /// Data to prefetch meanwhile.
    pub(super) upcoming: Patches<'a>,
}

impl WithSimd for Accumulate<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let frames = self.patches.as_blocks();
        assert!(self.steps.reach <= frames.len(), "the steps are for another stride");
        let mut upcoming = self.upcoming.iter();
        let per_pair = upcoming.len().div_ceil(self.steps.pairs.len().max(1));
        for pair in self.steps.pairs {
            for patch in upcoming.by_ref().take(per_pair) {
                prefetch(patch[0].0.as_ptr(), TILE);
            }
            let steps = &self.steps.steps[pair.steps.clone()];
            if const { S::F32_LANES == 16 } {
                add::<S, 3, 2>(simd, frames, steps, pair.atoms, self.row);
            } else if const { S::REGISTER_COUNT >= 32 } {
                add::<S, 12, 1>(simd, frames, steps, pair.atoms, self.row);
            } else {
                add::<S, 6, 1>(simd, frames, steps, pair.atoms, self.row);
            }
        }
    }
}

/// Adds a pair's `steps` to its `atoms`. `WAYS` steps are summed apart, to hide their latency.
#[inline(always)]
fn add<S: Simd, const VECTORS: usize, const WAYS: usize>(
    simd: S,
    frames: &[Block],
    steps: &[Step],
    atoms: [usize; 2],
    row: &mut [Block],
) {
    for group in 0..BLOCK / (VECTORS * S::F32_LANES) {
        let first = group * VECTORS;
        let mut sums = [[[simd.splat_f32s(0.0); VECTORS]; 2]; WAYS];
        let (whole, rest) = steps.as_chunks::<WAYS>();
        for steps in whole {
            for way in 0..WAYS {
                add_step(simd, frames, first, &steps[way], &mut sums[way]);
            }
        }
        for step in rest {
            add_step(simd, frames, first, step, &mut sums[0]);
        }
        for side in 0..2 {
            let total = row[atoms[side]].vectors_mut::<S>();
            for i in 0..VECTORS {
                for way in 0..WAYS {
                    total[first + i] = simd.add_f32s(total[first + i], sums[way][side][i]);
                }
            }
        }
    }
}

#[inline(always)]
#[allow(unsafe_code)]
fn add_step<S: Simd, const VECTORS: usize>(
    simd: S,
    frames: &[Block],
    first: usize,
    step: &Step,
    sums: &mut [[S::f32s; VECTORS]; 2],
) {
    // SAFETY: the kernel has checked that `frames` reach as far as any step.
    let bins = unsafe { step.frame.within(frames) }.vectors::<S>();
    for i in 0..VECTORS {
        for side in 0..2 {
            let weight = simd.splat_f32s(step.weights[side]);
            sums[side][i] = fma(simd, bins[first + i], weight, sums[side][i]);
        }
    }
}

/// `sums[term][frame] += Σ_block ⟨rows[block][term], patches[block][frame]⟩`.
pub(super) struct Correlate<'a> {
    /// For each block, a row of `atoms` blocks.
    pub(super) rows: &'a [Block],
    pub(super) atoms: usize,
    pub(super) terms: &'a [Term],
    pub(super) patches: &'a [Patch],
    pub(super) sums: &'a mut [[f32; TILE]],
    /// Data to prefetch meanwhile.
    pub(super) upcoming: &'a [Patch],
}

impl WithSimd for Correlate<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let mut upcoming = self.upcoming.as_flattened().iter();
        let mut first = 0;
        while first < self.terms.len() {
            // A lone atom leaves too few sums to hide the latency, so four are two pairs.
            first += match self.terms.len() - first {
                1 => self.group::<S, 1>(simd, first, &mut upcoming),
                2 | 4 => self.group::<S, 2>(simd, first, &mut upcoming),
                _ => self.group::<S, 3>(simd, first, &mut upcoming),
            };
        }
    }
}

impl Correlate<'_> {
    /// Does the terms from `first` on, and returns how many.
    #[inline(always)]
    fn group<S: Simd, const ATOMS: usize>(
        &mut self,
        simd: S,
        first: usize,
        upcoming: &mut std::slice::Iter<Block>,
    ) -> usize {
        let mut indices = [0; ATOMS];
        for atom in 0..ATOMS {
            indices[atom] = self.terms[first + atom].atom.index();
        }
        let mut lanes = [[simd.splat_f32s(0.0); TILE]; ATOMS];
        for (row, patch) in self.rows.chunks_exact(self.atoms).zip(self.patches) {
            if let Some(block) = upcoming.next() {
                prefetch(block.0.as_ptr(), 1);
            }
            let mut atoms = [&patch[0]; ATOMS];
            for atom in 0..ATOMS {
                atoms[atom] = &row[indices[atom]];
            }
            for i in 0..BLOCK / S::F32_LANES {
                for frame in 0..TILE {
                    let bins = patch[frame].vectors::<S>()[i];
                    for atom in 0..ATOMS {
                        let template = atoms[atom].vectors::<S>()[i];
                        lanes[atom][frame] = fma(simd, template, bins, lanes[atom][frame]);
                    }
                }
            }
        }
        let sums = &mut self.sums[first..first + ATOMS];
        for atom in 0..ATOMS {
            let totals = lane_sums(simd, lanes[atom]);
            for frame in 0..TILE {
                sums[atom][frame] += totals[frame];
            }
        }
        ATOMS
    }
}
