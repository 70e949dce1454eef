//! What a product multiplies by the other factor: a matrix as it is, or the two terms of a loss's
//! derivative at that matrix.

use super::data::{Patches, Region};
use super::kernels::Reconstruct;
use super::support::Strip;
use super::{Data, PackedTemplates};
use crate::divergence::{Divergence, GradientTerms};
use crate::simd::{EMPTY_PATCH, Isa, Patch, TILE};

#[derive(Clone, Copy)]
pub(super) struct Source<'a> {
    pub(super) isa: Isa,
    pub(super) data: Data<'a>,
    pub(super) comparison: Option<Comparison<'a>>,
}

#[derive(Clone, Copy)]
pub(super) struct Comparison<'a> {
    pub(super) templates: &'a PackedTemplates,
    pub(super) divergence: Divergence,
    pub(super) measure: bool,
}

/// Room for one region.
pub(super) struct Scratch {
    data: Vec<Patch>,
    negative: Vec<Patch>,
    positive: Vec<Patch>,
}

impl<'a> Source<'a> {
    /// The derivative's terms that vary, and so need a product each: KL's positive one does not.
    pub(super) fn products(&self) -> usize {
        let has_positive =
            self.comparison.is_some_and(|with| with.divergence != Divergence::KullbackLeibler);
        1 + usize::from(has_positive)
    }

    pub(super) fn scratch(&self, length: usize) -> Scratch {
        let patches = |is_used: bool| vec![EMPTY_PATCH; length * usize::from(is_used)];
        Scratch {
            data: patches(matches!(self.data, Data::Plain(_))),
            negative: patches(self.comparison.is_some()),
            positive: patches(self.products() == 2),
        }
    }

    /// The stride of what [`fill`](Self::fill) gives for several tiles.
    pub(super) fn tile_stride(&self) -> usize {
        if self.comparison.is_some() { 1 } else { self.data.tile_stride() }
    }

    /// The negative and the positive term over a `region` of `strip`, as far as there are
    /// [products](Self::products), and the loss there if it is measured.
    pub(super) fn fill<'b>(
        &self,
        strip: &Strip,
        region: &Region,
        scratch: &'b mut Scratch,
    ) -> ([Patches<'b>; 2], f32)
    where
        'a: 'b,
    {
        let data = self.data.patches(region, &mut scratch.data);
        let Some(Comparison { templates, divergence, measure }) = self.comparison else {
            return ([data, Patches::NONE], 0.0);
        };
        let negative = &mut scratch.negative[..region.len()];
        let positive = scratch.positive.get_mut(..region.len()).unwrap_or_default();
        self.isa.run(Reconstruct {
            rows: templates.rows_from(region.blocks.start),
            atoms: templates.atoms,
            tiles: &strip.tiles[region.tiles.start - strip.first_frame / TILE..]
                [..region.tiles.len()],
            terms: &strip.terms,
            patches: negative,
            upcoming: self.data.in_place(region),
        });
        let loss = self.isa.run(GradientTerms {
            divergence,
            measure,
            data: data.span,
            stride: data.stride,
            model: negative,
            positive,
        });
        ([Patches::of(negative), Patches::of(positive)], loss)
    }

    /// What a product should prefetch of the next `region`. A comparison fetches its own data.
    pub(super) fn upcoming(&self, region: &Region) -> Patches<'a> {
        if self.comparison.is_some() { Patches::NONE } else { self.data.in_place(region) }
    }
}
