//! Data laid out for the kernels.

use std::ops::Range;

use nalgebra::DMatrix;

use super::strip::STRIP;
use crate::prefer_huge_pages;
use crate::simd::{BLOCK, Block, EMPTY_PATCH, Patch, TILE, prefetch};
use crate::worker_pool::parallel_map;

/// A copy of `V` (bins × frames) in aligned patches, for a fit that reads it many times.
#[derive(Clone, Debug)]
pub struct PackedData {
    bins: usize,
    frames: usize,
    /// All the blocks of the first tile, then those of the second, and so on.
    patches: Vec<Patch>,
}

impl PackedData {
    /// Packs `v`.
    #[allow(unsafe_code)]
    pub fn new(v: &DMatrix<f32>) -> Self {
        let (bins, frames) = v.shape();
        let blocks = bins.div_ceil(BLOCK);
        let length = frames.div_ceil(TILE) * blocks;
        let mut patches = Vec::with_capacity(length);
        let unwritten = &mut patches.spare_capacity_mut()[..length];
        prefer_huge_pages(unwritten);
        let strips = unwritten.chunks_mut(STRIP / TILE * blocks.max(1));
        parallel_map(strips.enumerate(), |(strip, unwritten)| {
            let mut scratch = vec![EMPTY_PATCH; blocks];
            for (tile, unwritten) in (strip * STRIP / TILE..).zip(unwritten.chunks_mut(blocks)) {
                copy_patches(v, tile, 0, TILE * bins, &mut scratch);
                unwritten.write_copy_of_slice(&scratch);
            }
        });
        // SAFETY: the tasks have written each of these patches. Zeroing them first would fault in
        // every page on one thread.
        unsafe { patches.set_len(length) };
        Self { bins, frames, patches }
    }

    /// Patches from one tile to the next.
    fn tile_stride(&self) -> usize {
        self.bins.div_ceil(BLOCK)
    }

    fn patches(&self, Region { tiles, blocks }: &Region) -> Option<Patches<'_>> {
        let index = |tile: usize, block| tile * self.tile_stride() + block;
        let span = index(tiles.start, blocks.start)..index(tiles.end - 1, blocks.end);
        let stride = if tiles.len() > 1 { self.tile_stride() } else { 1 };
        Some(Patches { span: self.patches.get(span)?, stride })
    }
}

/// Some blocks of one tile, or one block of some tiles of a strip. Neither range is empty.
#[derive(Clone, Debug)]
pub(super) struct Region {
    pub(super) tiles: Range<usize>,
    pub(super) blocks: Range<usize>,
}

impl Region {
    pub(super) fn len(&self) -> usize {
        self.tiles.len() * self.blocks.len()
    }
}

/// Every `stride`th patch of `span`.
#[derive(Clone, Copy)]
pub(super) struct Patches<'a> {
    pub(super) span: &'a [Patch],
    pub(super) stride: usize,
}

impl<'a> Patches<'a> {
    pub(super) const NONE: Self = Self::of(&[]);

    pub(super) const fn of(span: &'a [Patch]) -> Self {
        Self { span, stride: 1 }
    }

    #[inline(always)]
    pub(super) fn iter(self) -> impl ExactSizeIterator<Item = &'a Patch> {
        self.span.iter().step_by(self.stride)
    }

    #[inline(always)]
    pub(super) fn at(self, index: usize) -> &'a Patch {
        &self.span[index * self.stride]
    }

    #[inline(always)]
    pub(super) fn as_blocks(self) -> &'a [Block] {
        self.span.as_flattened()
    }
}

/// A matrix of bins × frames in either layout.
#[derive(Clone, Copy, Debug)]
pub enum Data<'a> {
    /// Each product copies it, a few patches at a time.
    Plain(&'a DMatrix<f32>),
    /// The products read it where it lies.
    Packed(&'a PackedData),
}

impl<'a> From<&'a DMatrix<f32>> for Data<'a> {
    fn from(v: &'a DMatrix<f32>) -> Self {
        Self::Plain(v)
    }
}

impl<'a> From<&'a PackedData> for Data<'a> {
    fn from(v: &'a PackedData) -> Self {
        Self::Packed(v)
    }
}

impl<'a> Data<'a> {
    pub(super) fn shape(self) -> (usize, usize) {
        match self {
            Self::Plain(v) => v.shape(),
            Self::Packed(v) => (v.bins, v.frames),
        }
    }

    /// The stride of the [`patches`](Self::patches) of several tiles.
    pub(super) fn tile_stride(self) -> usize {
        match self {
            Self::Plain(_) => 1,
            Self::Packed(v) => v.tile_stride(),
        }
    }

    /// The patches of `region`, padded with zeros. They are copied to `scratch` if need be.
    pub(super) fn patches<'b>(self, region: &Region, scratch: &'b mut [Patch]) -> Patches<'b>
    where
        'a: 'b,
    {
        let Self::Plain(v) = self else { return self.in_place(region) };
        let scratch = &mut scratch[..region.len()];
        // Regions follow each other across their short side.
        let ahead = if region.tiles.len() > 1 { BLOCK } else { TILE * v.nrows() };
        for (tile, patches) in region.tiles.clone().zip(scratch.chunks_mut(region.blocks.len())) {
            copy_patches(v, tile, region.blocks.start, ahead, patches);
        }
        Patches::of(scratch)
    }

    /// The patches of `region` if they exist and need no copy; what there is to prefetch.
    pub(super) fn in_place(self, region: &Region) -> Patches<'a> {
        match self {
            Self::Plain(_) => Patches::NONE,
            Self::Packed(v) => v.patches(region).unwrap_or(Patches::NONE),
        }
    }
}

/// Fills `patches` from `first_block` on, and prefetches the entries that lie `ahead` of them.
fn copy_patches(
    v: &DMatrix<f32>,
    tile: usize,
    first_block: usize,
    ahead: usize,
    patches: &mut [Patch],
) {
    let bins = v.nrows();
    for frame in 0..TILE {
        let start = (tile * TILE + frame) * bins;
        let column = v.as_slice().get(start..start + bins).unwrap_or_default();
        for (block, patch) in (first_block..).zip(patches.iter_mut()) {
            let values = column.get(block * BLOCK..).unwrap_or_default();
            prefetch(values.as_ptr().wrapping_add(ahead), 1);
            patch[frame].load(values);
        }
    }
}
