//! The products that sum over bins or atoms; each task takes a strip of frames.

use std::ops::Range;

use nalgebra::DMatrix;

use super::data::{Patches, Region};
use super::kernels::Correlate;
use super::reconstruct::Reconstruct;
use super::source::Source;
use super::strip::{STRIP, Strip, Term, Tile};
use super::sums::{ActivationSums, ByTerm};
use super::{PackedTemplates, TiledActivations};
use crate::simd::{BLOCK, Block, EMPTY_PATCH, Isa, TILE};
use crate::worker_pool::parallel_map;

/// With fewer, adding up the lanes of each inner product costs as much as the product.
const MIN_BAND: usize = 3;
/// Blocks of templates that stay in the second-level cache from one tile to the next.
const CACHED_BLOCKS: usize = (256 << 10) / size_of::<Block>();

impl TiledActivations {
    /// Writes the model `Σ_τ W_τ · H[:, n − τ]` to `model` (bins × frames).
    ///
    /// # Panics
    /// If the shapes disagree.
    pub fn convolve(&self, templates: &PackedTemplates, model: &mut DMatrix<f32>) {
        self.assert_fits(templates, model.shape());
        let bins = templates.bins.max(1);
        let columns = model.as_mut_slice().chunks_mut(STRIP * bins);
        parallel_map(columns.zip(&self.strips), |(model, strip)| {
            let mut patches = vec![EMPTY_PATCH; templates.block_count().min(max_band(self.isa))];
            for blocks in bands(self.isa, templates, strip) {
                let patches = &mut patches[..blocks.len()];
                for (tile, columns) in model.chunks_mut(TILE * bins).enumerate() {
                    let rows = templates.rows_from(blocks.start);
                    let atoms = templates.atoms;
                    self.isa.run(Reconstruct::new(rows, atoms, strip, tile..tile + 1, patches));
                    for (frame, column) in columns.chunks_mut(bins).enumerate() {
                        for (block, patch) in blocks.clone().zip(&*patches) {
                            patch[frame].store(&mut column[block * BLOCK..]);
                        }
                    }
                }
            }
        });
    }

    /// The first so many `products` of the atoms with the source's negative and positive term, and
    /// the source's loss.
    pub(super) fn correlate(
        &self,
        templates: &PackedTemplates,
        source: Source,
        products: usize,
    ) -> (ActivationSums, f64) {
        self.assert_fits(templates, source.data.shape());
        // KL's positive term is all ones, so its products are the atoms' sums.
        let atom_sums = (source.is_kl() && products == 2).then(|| templates.sums());
        let by_strip = parallel_map(self.strips.iter(), |strip| {
            let mut sums =
                vec![vec![[0.0; TILE]; strip.terms.len()]; source.products().min(products)];
            let loss = correlate_strip(templates, source, strip, &mut sums);
            if let Some(atom_sums) = &atom_sums {
                let constant = |term: &Term| [atom_sums[term.atom.index()]; TILE];
                sums.push(strip.terms.iter().map(constant).collect());
            }
            (sums, loss)
        });
        let loss = by_strip.iter().map(|(_, loss)| loss).sum();
        (ActivationSums { strips: by_strip.into_iter().map(|(sums, _)| sums).collect() }, loss)
    }
}

/// Blocks in the widest band of bins. 11 did best on Zen 3, where a tile's templates then stay in the
/// first-level cache; wider vectors need longer sums to pay for adding up their lanes.
fn max_band(isa: Isa) -> usize {
    if isa.is_512_bits_wide() { 22 } else { 11 }
}

/// Cuts the bins into bands narrow enough for the strip's templates to stay cached.
fn bands(
    isa: Isa,
    templates: &PackedTemplates,
    strip: &Strip,
) -> impl Iterator<Item = Range<usize>> {
    let terms_per_tile = strip.terms.len() / strip.tiles.len();
    let width = (CACHED_BLOCKS / terms_per_tile.max(1)).clamp(MIN_BAND, max_band(isa));
    let blocks = templates.block_count();
    let count = templates.block_count().div_ceil(width);
    (0..count).map(move |band| blocks * band / count..blocks * (band + 1) / count)
}

/// Multiplies a strip of the source by the atoms of its terms, and returns the strip's loss. `sums`
/// are by term, for as many as are wanted of the source's negative and positive terms.
fn correlate_strip(
    templates: &PackedTemplates,
    source: Source,
    strip: &Strip,
    sums: &mut [ByTerm],
) -> f64 {
    let mut scratch = source.scratch(templates.block_count().min(max_band(source.isa)));
    let first_tile = strip.first_frame / TILE;
    let region = |tile: usize, blocks: &Range<usize>| Region {
        tiles: tile..tile + 1,
        blocks: blocks.clone(),
    };
    let mut loss = 0.0;
    let mut bands = bands(source.isa, templates, strip).peekable();
    while let Some(blocks) = bands.next() {
        for (tile, Tile { terms: range, .. }) in (first_tile..).zip(&strip.tiles) {
            let terms = &strip.terms[range.clone()];
            let next = match bands.peek() {
                _ if tile + 1 < first_tile + strip.tiles.len() => {
                    source.data.in_place(&region(tile + 1, &blocks))
                }
                Some(next) => source.data.in_place(&region(first_tile, next)),
                None => Patches::NONE,
            };
            let filled = source.fill(strip, &region(tile, &blocks), next, &mut scratch);
            loss += f64::from(filled.loss);
            let mut upcoming = filled.upcoming.span;
            for (sums, patches) in sums.iter_mut().zip(filled.terms) {
                source.isa.run(Correlate {
                    rows: templates.rows_from(blocks.start),
                    atoms: templates.atoms,
                    terms,
                    patches: patches.span,
                    sums: &mut sums[range.clone()],
                    upcoming: std::mem::take(&mut upcoming),
                });
            }
        }
    }
    loss
}
