//! The model over a run of patches.

// The loops have constant bounds and index several arrays, which lets them unroll into registers.
#![allow(clippy::needless_range_loop)]

use std::ops::Range;

use pulp::{Simd, WithSimd};

use super::data::Patches;
use super::strip::{Strip, Term, Tile};
use crate::divergence::EPSILON;
use crate::simd::{BLOCK, Block, EMPTY_PATCH, Patch, TILE, fma, prefetch};

/// `patches[tile][block][frame] = Σ_term rows[block][term]·weights[frame]`. If it `DIVIDES`,
/// the result is `data ⊘ (that + ε)`, KL's negative term.
pub(super) struct Reconstruct<'a, const DIVIDES: bool> {
    /// For each block, a row of `atoms` blocks.
    rows: &'a [Block],
    atoms: usize,
    tiles: &'a [Tile],
    /// Those of the tiles' strip.
    terms: &'a [Term],
    patches: &'a mut [Patch],
    data: Patches<'a>,
    /// Data to prefetch meanwhile.
    upcoming: Patches<'a>,
}

impl<'a> Reconstruct<'a, false> {
    /// For some `tiles` of `strip`, and as many blocks as fill `patches`.
    pub(super) fn new(
        rows: &'a [Block],
        atoms: usize,
        strip: &'a Strip,
        tiles: Range<usize>,
        patches: &'a mut [Patch],
    ) -> Self {
        assert_eq!(atoms, strip.atoms(), "templates and activations disagree");
        let tiles = &strip.tiles[tiles];
        let none = Patches::NONE;
        Self { rows, atoms, tiles, terms: &strip.terms, patches, data: none, upcoming: none }
    }

    pub(super) fn fetching(self, upcoming: Patches<'a>) -> Self {
        Self { upcoming, ..self }
    }

    pub(super) fn dividing(self, data: Patches<'a>) -> Reconstruct<'a, true> {
        let Self { rows, atoms, tiles, terms, patches, upcoming, .. } = self;
        Reconstruct { rows, atoms, tiles, terms, patches, data, upcoming }
    }
}

impl<const DIVIDES: bool> WithSimd for Reconstruct<'_, DIVIDES> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let blocks = self.patches.len() / self.tiles.len();
        let mut index = 0;
        for (tile, patches) in self.tiles.iter().zip(self.patches.chunks_mut(blocks.max(1))) {
            let whole = &self.terms[tile.terms.clone()];
            let early = &self.terms[tile.halves[0].clone()];
            let late = &self.terms[tile.halves[1].clone()];
            for (block, patch) in patches.iter_mut().enumerate() {
                let row = &self.rows[block * self.atoms..][..self.atoms];
                let data = if DIVIDES { self.data.at(index) } else { &EMPTY_PATCH };
                let upcoming = self.upcoming.span.get(index * self.upcoming.stride);
                index += 1;
                let mut part = Part::<S, DIVIDES> { simd, row, data, patch, upcoming };
                if const { S::F32_LANES == 16 } {
                    part.write::<3, 0, TILE>(whole);
                } else if const { S::REGISTER_COUNT >= 32 } {
                    part.write::<6, 0, TILE>(whole);
                } else {
                    // As many sums as 3 × 4 but one operand fewer: with none to spare, one is spilled.
                    part.write::<6, 0, 2>(early);
                    part.write::<6, 2, 2>(late);
                }
            }
        }
    }
}

/// One patch of [`Reconstruct`].
struct Part<'a, S: Simd, const DIVIDES: bool> {
    simd: S,
    row: &'a [Block],
    data: &'a Patch,
    patch: &'a mut Patch,
    upcoming: Option<&'a Patch>,
}

impl<S: Simd, const DIVIDES: bool> Part<'_, S, DIVIDES> {
    /// Writes `FRAMES` frames from `FIRST` on, `VECTORS` vectors of bins at a time.
    #[inline(always)]
    #[allow(unsafe_code)]
    fn write<const VECTORS: usize, const FIRST: usize, const FRAMES: usize>(
        &mut self,
        terms: &[Term],
    ) {
        let simd = self.simd;
        if let Some(upcoming) = self.upcoming {
            prefetch(upcoming[FIRST].0.as_ptr(), FRAMES);
        }
        for group in 0..BLOCK / (VECTORS * S::F32_LANES) {
            let first = group * VECTORS;
            let start = if DIVIDES { EPSILON } else { 0.0 };
            let mut sums = [[simd.splat_f32s(start); VECTORS]; FRAMES];
            for term in terms {
                // SAFETY: a strip's terms name its atoms, and `new` has checked that a row holds those.
                let atom = unsafe { term.atom.within(self.row) }.vectors::<S>();
                for i in 0..VECTORS {
                    for frame in 0..FRAMES {
                        let weight = simd.splat_f32s(term.weights[FIRST + frame]);
                        sums[frame][i] = fma(simd, atom[first + i], weight, sums[frame][i]);
                    }
                }
            }
            for frame in 0..FRAMES {
                for i in 0..VECTORS {
                    let y = sums[frame][i];
                    let v = self.data[FIRST + frame].vectors::<S>()[first + i];
                    self.patch[FIRST + frame].vectors_mut::<S>()[first + i] =
                        if DIVIDES { simd.div_f32s(v, y) } else { y };
                }
            }
        }
    }
}
