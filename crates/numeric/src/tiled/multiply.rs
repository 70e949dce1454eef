//! The step of [`Gradient::multiply`] on factors that stay packed, which
//! saves about ten passes over each.

use nalgebra::DMatrix;
use pulp::bytemuck::{cast_slice, cast_slice_mut};

use super::reconstruct::Reconstruct;
use super::strip::{STRIP, Strip};
use super::sums::{ActivationSums, TemplateSums};
use super::templates::SumBlocks;
use super::{PackedTemplates, TiledActivations};
use crate::simd::{BLOCK, Block, EMPTY_PATCH, TILE};
use crate::update::{Gradient, multiply_entries};
use crate::worker_pool::parallel_map;

impl PackedTemplates {
    /// A multiplicative step with the gradient `sums`. With `hht`, the step is the Euclidean one:
    /// `sums` is `V·Hᵀ`, and the positive term is the templates times that matrix.
    pub fn multiply(&mut self, sums: &TemplateSums, hht: Option<&TiledActivations>, exponent: f32) {
        let atoms = self.atoms;
        assert!(sums.atoms == atoms && sums.rows.len() == self.block_count(), "shapes differ");
        let repeated = |&sum| Block([sum; BLOCK]);
        let constants: Option<Vec<_>> =
            sums.constants.as_ref().map(|constants| constants.iter().map(repeated).collect());
        parallel_map(self.rows_mut().zip(&sums.rows), |((row, block_sums), sums)| {
            let product = hht.map(|hht| hht.convolve_row(row));
            let (negative, varying) = sums.split_at(atoms);
            let positive = match &product {
                Some(product) => &product.as_flattened()[..atoms],
                None => constants.as_deref().unwrap_or(varying),
            };
            let terms = (cast_slice(negative), cast_slice(positive));
            multiply_entries(cast_slice_mut(row), terms, exponent);
            crate::with_simd(SumBlocks { row, sums: block_sums });
        });
    }
}

impl TiledActivations {
    /// A multiplicative step with the gradient `sums`. `h` holds the present values, and gets the
    /// new ones too. With `wtw`, the step is the Euclidean one for templates of one frame: `sums`
    /// is `WᵀV`, and the positive term is that matrix times the activations.
    pub fn multiply(
        &mut self,
        sums: &ActivationSums,
        wtw: Option<&PackedTemplates>,
        exponent: f32,
        h: &mut DMatrix<f32>,
    ) {
        let rank = self.rank;
        assert_eq!(h.shape(), (rank, self.frames), "shapes differ");
        if self.lags > 1 {
            // Each activation is a weight of several terms, whose sums must be added up first.
            let mut gradient = Gradient::zeros(rank, self.frames);
            self.unpack(sums, &mut gradient);
            gradient.multiply(h, exponent);
            return self.load(h);
        }
        let isa = self.isa;
        let windows = h.as_mut_slice().chunks_mut(STRIP * rank.max(1));
        let tasks = self.strips.iter_mut().zip(&sums.strips).zip(windows);
        parallel_map(tasks, |((strip, sums), window)| {
            let product = wtw.map(|wtw| strip.product_on_support(isa, wtw));
            let positive = product.as_ref().unwrap_or_else(|| &sums[1]);
            let mut weights: Vec<_> = strip.terms.iter().map(|term| term.weights).collect();
            let terms = (sums[0].as_flattened(), positive.as_flattened());
            multiply_entries(weights.as_flattened_mut(), terms, exponent);
            strip.store(&weights, rank, window);
        });
    }

    /// One block of bins of the model, frame after frame, from that block of every atom.
    fn convolve_row(&self, row: &[Block]) -> Vec<[Block; TILE]> {
        assert_eq!(row.len(), self.atoms(), "templates and activations disagree");
        let mut patches = vec![EMPTY_PATCH; self.frames.div_ceil(TILE)];
        for (strip, patches) in self.strips.iter().zip(patches.chunks_mut(STRIP / TILE)) {
            self.isa.run(Reconstruct::new(row, row.len(), strip, 0..patches.len(), patches));
        }
        patches
    }
}

impl Strip {
    /// Takes new `weights` for the terms, and writes them to the strip's columns of `H`.
    fn store(&mut self, weights: &[[f32; TILE]], rank: usize, window: &mut [f32]) {
        for (tile, columns) in self.tiles.iter().zip(window.chunks_mut(TILE * rank)) {
            let terms = self.terms[tile.terms.clone()].iter_mut();
            for (term, weights) in terms.zip(&weights[tile.terms.clone()]) {
                term.weights = *weights;
                // Outside the support both are zero.
                let entries = columns[term.atom.index()..].iter_mut().step_by(rank);
                entries.zip(weights).for_each(|(entry, &weight)| *entry = weight);
            }
        }
        self.add_up_weights();
    }
}
