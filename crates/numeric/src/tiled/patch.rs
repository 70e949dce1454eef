//! The three products of one tile, each holding 12 vectors of sums or operands in registers.

// The loops have constant bounds and index several arrays, which lets them unroll into registers.
#![allow(clippy::needless_range_loop)]

use std::ops::Range;

use nalgebra::DMatrix;
use pulp::{Simd, WithSimd};

use super::PackedTemplates;
use super::support::{TILE, Term};
use crate::divergence::Divergence;
use crate::simd::{BLOCK, Block, fma, prefetch_block};

/// One block of bins in each frame of a tile.
pub(super) type Patch = [Block; TILE];

pub(super) const EMPTY_PATCH: Patch = [Block::ZERO; TILE];

/// Vectors of bins, or atoms, that are handled together with the frames of a tile.
const WIDTH: usize = 3;

/// What a product multiplies by the other factor: a matrix as it is, or the two terms of a loss's
/// derivative at that matrix.
#[derive(Clone, Copy)]
pub(super) struct Source<'a> {
    pub(super) data: &'a DMatrix<f32>,
    pub(super) comparison: Option<Comparison<'a>>,
}

#[derive(Clone, Copy)]
pub(super) struct Comparison<'a> {
    pub(super) templates: &'a PackedTemplates,
    pub(super) divergence: Divergence,
    pub(super) measure: bool,
}

/// Where a patch lies, and how many entries of the data further on (wrapping) to prefetch.
#[derive(Clone, Copy)]
pub(super) struct Place {
    pub(super) block: usize,
    pub(super) first_frame: usize,
    pub(super) lookahead: usize,
}

impl Source<'_> {
    /// Whether the derivative's positive term varies, and so needs a product of its own.
    pub(super) fn has_positive(&self) -> bool {
        self.comparison.is_some_and(|with| with.divergence != Divergence::KullbackLeibler)
    }

    /// Fills one patch of each term, and returns its loss as lane sums if that is measured.
    #[inline(always)]
    pub(super) fn fill<S: Simd>(
        &self,
        simd: S,
        terms: &[Term],
        place: Place,
        negative: &mut Patch,
        positive: &mut Patch,
    ) -> S::f32s {
        let values = self.data.as_slice();
        let bins = self.data.nrows();
        let first = place.first_frame * bins + place.block * BLOCK;
        for frame in 0..TILE {
            prefetch_block(values, (first + frame * bins).wrapping_add(place.lookahead));
        }
        let copy_to = |patch: &mut Patch, frame: usize| {
            let column_end = (place.first_frame + frame + 1) * bins;
            patch[frame].load(values.get(first + frame * bins..column_end).unwrap_or_default());
        };
        let Some(Comparison { templates, divergence, measure }) = self.comparison else {
            for frame in 0..TILE {
                copy_to(negative, frame);
            }
            return simd.splat_f32s(0.0);
        };
        reconstruct(simd, templates.row(place.block), terms, positive);
        // The data is read where it lies, unless it has to be padded.
        let is_whole =
            (place.block + 1) * BLOCK <= bins && place.first_frame + TILE <= self.data.ncols();
        let mut data = [&Block::ZERO.0; TILE];
        let mut padded = None;
        if is_whole {
            for frame in 0..TILE {
                data[frame] =
                    values[first + frame * bins..].first_chunk().unwrap_or(&Block::ZERO.0);
            }
        } else {
            let padded = padded.insert(EMPTY_PATCH);
            (0..TILE).for_each(|frame| copy_to(padded, frame));
            data = padded.each_ref().map(|block| &block.0);
        }
        if measure {
            divergence.gradient_terms::<S, true>(simd, &data, negative, positive)
        } else {
            divergence.gradient_terms::<S, false>(simd, &data, negative, positive)
        }
    }
}

/// `patch[frame] = Σ_term atoms[term]·weights[frame]`.
// Inlined, it would share AVX2's 16 registers with its caller's constants, and spill its sums.
#[inline(never)]
pub(super) fn reconstruct<S: Simd>(simd: S, atoms: &[Block], terms: &[Term], patch: &mut Patch) {
    simd.vectorize(Reconstruct { atoms, terms, patch });
}

struct Reconstruct<'a> {
    atoms: &'a [Block],
    terms: &'a [Term],
    patch: &'a mut Patch,
}

impl WithSimd for Reconstruct<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        if S::F32_LANES * WIDTH == BLOCK {
            self.in_groups_of::<S, WIDTH, TILE>(simd);
        } else {
            // As many sums, but one operand fewer: with none to spare, the compiler spills a sum.
            self.in_groups_of::<S, { 2 * WIDTH }, { TILE / 2 }>(simd);
        }
    }
}

impl Reconstruct<'_> {
    #[inline(always)]
    fn in_groups_of<S: Simd, const VECTORS: usize, const FRAMES: usize>(self, simd: S) {
        let groups = BLOCK / (VECTORS * S::F32_LANES);
        let parts = TILE / FRAMES;
        for index in 0..groups * parts {
            let first = index / parts * VECTORS;
            let first_frame = index % parts * FRAMES;
            let mut sums = [[simd.splat_f32s(0.0); VECTORS]; FRAMES];
            for term in self.terms {
                let atom = self.atoms[term.atom as usize].vectors::<S>();
                for i in 0..VECTORS {
                    for frame in 0..FRAMES {
                        let weight = simd.splat_f32s(term.weights[first_frame + frame]);
                        sums[frame][i] = fma(simd, atom[first + i], weight, sums[frame][i]);
                    }
                }
            }
            for frame in 0..FRAMES {
                for i in 0..VECTORS {
                    self.patch[first_frame + frame].vectors_mut::<S>()[first + i] = sums[frame][i];
                }
            }
        }
    }
}

/// `atoms[term] += Σ_frame patch[frame]·weights[frame]`.
#[inline(always)]
pub(super) fn accumulate<S: Simd>(simd: S, patch: &Patch, terms: &[Term], atoms: &mut [Block]) {
    for group in 0..BLOCK / (WIDTH * S::F32_LANES) {
        let first = group * WIDTH;
        let mut held = [[simd.splat_f32s(0.0); WIDTH]; TILE];
        for frame in 0..TILE {
            for i in 0..WIDTH {
                held[frame][i] = patch[frame].vectors::<S>()[first + i];
            }
        }
        for term in terms {
            let atom = &mut atoms[term.atom as usize].vectors_mut::<S>()[first..first + WIDTH];
            let mut sums = [atom[0], atom[1], atom[2]];
            for frame in 0..TILE {
                let weight = simd.splat_f32s(term.weights[frame]);
                for i in 0..WIDTH {
                    sums[i] = fma(simd, held[frame][i], weight, sums[i]);
                }
            }
            [atom[0], atom[1], atom[2]] = sums;
        }
    }
}

/// One tile's patches over the blocks `blocks`.
#[derive(Clone)]
pub(super) struct Band<'a> {
    pub(super) templates: &'a PackedTemplates,
    pub(super) blocks: Range<usize>,
    pub(super) patches: &'a [Patch],
}

impl Band<'_> {
    /// `sums[term][frame] += ⟨atom of the term, the band's bins of the frame⟩`.
    #[inline(always)]
    pub(super) fn correlate<S: Simd>(&self, simd: S, terms: &[Term], sums: &mut [[f32; TILE]]) {
        let (whole_terms, last_terms) = terms.as_chunks::<WIDTH>();
        let (whole_sums, last_sums) = sums.as_chunks_mut::<WIDTH>();
        for (terms, sums) in whole_terms.iter().zip(whole_sums) {
            self.correlate_group::<S, WIDTH>(simd, terms, sums);
        }
        match last_terms.len() {
            1 => self.correlate_group::<S, 1>(simd, last_terms, last_sums),
            2 => self.correlate_group::<S, 2>(simd, last_terms, last_sums),
            _ => {}
        }
    }

    #[inline(always)]
    fn correlate_group<S: Simd, const ATOMS: usize>(
        &self,
        simd: S,
        terms: &[Term],
        sums: &mut [[f32; TILE]],
    ) {
        let mut indices = [0; ATOMS];
        for atom in 0..ATOMS {
            indices[atom] = terms[atom].atom as usize;
        }
        let mut lanes = [[simd.splat_f32s(0.0); TILE]; ATOMS];
        for (block, patch) in self.blocks.clone().zip(self.patches) {
            let row = self.templates.row(block);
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
        for atom in 0..ATOMS {
            for frame in 0..TILE {
                sums[atom][frame] += simd.reduce_sum_f32s(lanes[atom][frame]);
            }
        }
    }
}
