//! The small products of Euclidean NMF: `WᵀW`, and `WᵀW·H` on the support of `H`.

use nalgebra::DMatrix;

use super::kernels::Correlate;
use super::reconstruct::Reconstruct;
use super::strip::Strip;
use super::sums::{ActivationSums, ByTerm};
use super::{PackedTemplates, TiledActivations};
use crate::simd::{BLOCK, Block, EMPTY_PATCH, Isa, TILE};
use crate::worker_pool::parallel_map;

/// `WᵀW` is summed over this many bands of bins at most, each a task. Set by hand.
const BANDS: usize = 6;

impl TiledActivations {
    /// Writes `WᵀW` to `result` where these activations (atoms × atoms) have their support, and
    /// zero elsewhere.
    pub fn gram(&self, templates: &PackedTemplates, result: &mut DMatrix<f32>) {
        let atoms = templates.atoms;
        self.assert_fits(templates, (templates.bins, atoms));
        let blocks = templates.block_count();
        let width = blocks.div_ceil(BANDS).max(1);
        let bands = parallel_map((0..blocks).step_by(width), |first| {
            let rows = &templates.rows_from(first)[..width.min(blocks - first) * atoms];
            self.strips.iter().map(|strip| strip.gram(self.isa, rows, atoms)).collect::<Vec<_>>()
        });
        let total = |(index, strip): (usize, &Strip)| {
            let mut total = vec![[0.0; TILE]; strip.terms.len()];
            for band in &bands {
                let pairs = total.as_flattened_mut().iter_mut().zip(band[index].as_flattened());
                pairs.for_each(|(total, part)| *total += part);
            }
            vec![total]
        };
        let strips = self.strips.iter().enumerate().map(total).collect();
        self.fold(&ActivationSums { strips }, &mut [result]);
    }

    /// `‖V − WH‖² − ‖V‖² = ⟨WᵀW·H − 2·WᵀV, H⟩`, for templates of one frame.
    pub fn euclidean_excess(&self, wtv: &ActivationSums, wtw: &PackedTemplates) -> f64 {
        let by_strip = parallel_map(self.strips.iter().zip(&wtv.strips), |(strip, sums)| {
            let modelled = strip.product_on_support(self.isa, wtw);
            let mut lanes = [0.0; TILE];
            for ((term, explained), modelled) in strip.terms.iter().zip(&sums[0]).zip(modelled) {
                for frame in 0..TILE {
                    let slope = f64::from(modelled[frame]) - 2.0 * f64::from(explained[frame]);
                    lanes[frame] += slope * f64::from(term.weights[frame]);
                }
            }
            lanes.iter().sum::<f64>()
        });
        by_strip.iter().sum()
    }
}

impl Strip {
    /// The inner products, over `rows` of blocks, of each term's atom with the atoms that stand in
    /// for its frames.
    fn gram(&self, isa: Isa, rows: &[Block], atoms: usize) -> ByTerm {
        let mut sums = vec![[0.0; TILE]; self.terms.len()];
        let mut patches = vec![EMPTY_PATCH; rows.len() / atoms];
        for (first, tile) in (self.first_frame..).step_by(TILE).zip(&self.tiles) {
            for (patch, row) in patches.iter_mut().zip(rows.chunks(atoms)) {
                patch.iter_mut().zip(&row[first..]).for_each(|(to, from)| *to = *from);
            }
            let terms = &self.terms[tile.terms.clone()];
            let sums = &mut sums[tile.terms.clone()];
            isa.run(Correlate { rows, atoms, terms, patches: &patches, sums, upcoming: &[] });
        }
        sums
    }

    /// The product of a `square` matrix with the activations, at each term.
    pub(super) fn product_on_support(&self, isa: Isa, square: &PackedTemplates) -> ByTerm {
        assert!(square.atoms == self.atoms() && square.bins == square.atoms, "shapes differ");
        let mut patches = vec![EMPTY_PATCH; square.block_count()];
        let mut product = Vec::with_capacity(self.terms.len());
        for (index, tile) in self.tiles.iter().enumerate() {
            let rows = square.rows_from(0);
            isa.run(Reconstruct::new(rows, square.atoms, self, index..index + 1, &mut patches));
            product.extend(self.terms[tile.terms.clone()].iter().map(|term| {
                let atom = term.atom.index();
                patches[atom / BLOCK].each_ref().map(|frame| frame.0[atom % BLOCK])
            }));
        }
        product
    }
}
