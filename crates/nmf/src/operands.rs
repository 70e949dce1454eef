//! The matrices of a fit as the kernels take and leave them.

use std::slice::from_ref;
use std::sync::OnceLock;

use nalgebra::DMatrix;
use unbraid_numeric::{
    ActivationSums, PackedData, PackedTemplates, Products, TemplateSums, TiledActivations,
};

use crate::side::Side;

/// The data and the factors, also in the kernels' layouts.
pub(crate) struct Operands<'a> {
    pub(crate) v: &'a DMatrix<f32>,
    packed_data: PackedData,
    /// `[W_0 W_1 …]`, unpacked when it is asked for.
    pub(crate) w: OnceLock<DMatrix<f32>>,
    pub(crate) h: DMatrix<f32>,
    pub(crate) packed: PackedTemplates,
    pub(crate) tiles: TiledActivations,
}

impl<'a> Operands<'a> {
    pub(crate) fn new(v: &'a DMatrix<f32>, w: DMatrix<f32>, h: DMatrix<f32>, lags: usize) -> Self {
        let packed = PackedTemplates::new(from_ref(&w));
        let tiles = TiledActivations::new(&h, lags);
        Self { v, packed_data: PackedData::new(v), w: w.into(), h, packed, tiles }
    }

    pub(crate) fn products(&self) -> Products<'_> {
        self.tiles.with(&self.packed_data)
    }

    /// Calls `change` with a factor, and packs it again.
    pub(crate) fn change(&mut self, side: Side, change: impl FnOnce(&mut DMatrix<f32>)) {
        if side == Side::Templates {
            let mut w = self.take_templates();
            change(&mut w);
            self.packed.load(from_ref(&w));
            self.w = w.into();
        } else {
            change(&mut self.h);
            self.tiles.load(&self.h);
        }
    }

    pub(crate) fn take_templates(&mut self) -> DMatrix<f32> {
        self.w.take().unwrap_or_else(|| self.packed.unpack())
    }
}

/// Both gradients as the kernels leave them. With Gram matrices, only their negative terms.
#[derive(Default)]
pub(crate) struct Sums {
    pub(crate) templates: TemplateSums,
    pub(crate) activations: ActivationSums,
}
