//! What a product multiplies by the other factor: a matrix as it is, or the two terms of a loss's
//! derivative at that matrix.

use super::data::{Patches, Region};
use super::reconstruct::Reconstruct;
use super::strip::Strip;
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

/// A region, ready to be multiplied.
pub(super) struct Filled<'a> {
    /// The negative and the positive term, as far as there are [products](Source::products).
    pub(super) terms: [Patches<'a>; 2],
    /// Zero unless it is measured.
    pub(super) loss: f32,
    /// What is left for the product to prefetch.
    pub(super) upcoming: Patches<'a>,
}

impl<'a> Source<'a> {
    pub(super) fn is_kl(&self) -> bool {
        self.comparison.is_some_and(|with| with.divergence == Divergence::KullbackLeibler)
    }

    /// The derivative's terms that vary, and so need a product each: KL's positive one does not.
    pub(super) fn products(&self) -> usize {
        1 + usize::from(self.comparison.is_some() && !self.is_kl())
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

    /// The terms over a `region` of `strip`. `next` is the data of the region that follows.
    pub(super) fn fill<'b>(
        &self,
        strip: &Strip,
        region: &Region,
        next: Patches<'a>,
        scratch: &'b mut Scratch,
    ) -> Filled<'b>
    where
        'a: 'b,
    {
        let data = self.data.patches(region, &mut scratch.data);
        let Some(Comparison { templates, divergence, measure }) = self.comparison else {
            return Filled { terms: [data, Patches::NONE], loss: 0.0, upcoming: next };
        };
        let negative = &mut scratch.negative[..region.len()];
        let positive = scratch.positive.get_mut(..region.len()).unwrap_or_default();
        let rows = templates.rows_from(region.blocks.start);
        let first = region.tiles.start - strip.first_frame / TILE;
        let tiles = first..first + region.tiles.len();
        let model = Reconstruct::new(rows, templates.atoms, strip, tiles, negative).fetching(next);
        let loss = if self.is_kl() && !measure {
            self.isa.run(model.dividing(data));
            0.0
        } else {
            self.isa.run(model);
            let Patches { span: data, stride } = data;
            let model = &mut *negative;
            self.isa.run(GradientTerms { divergence, measure, data, stride, model, positive })
        };
        let terms = [Patches::of(negative), Patches::of(positive)];
        Filled { terms, loss, upcoming: Patches::NONE }
    }
}
