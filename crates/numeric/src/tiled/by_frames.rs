//! The products that sum over bins or atoms; each task takes a strip of frames.

use std::ops::Range;

use nalgebra::DMatrix;

use super::data::{Patches, Region};
use super::kernels::{Correlate, Reconstruct};
use super::source::Source;
use super::support::{STRIP, Strip, Tile};
use super::{PackedTemplates, TiledActivations};
use crate::simd::{BLOCK, Block, EMPTY_PATCH, TILE};
use crate::worker_pool;

/// Blocks in the widest band of bins: a tile's patches fill half of a 32 kB first-level cache.
const MAX_BAND: usize = 22;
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
        worker_pool::map(columns.zip(&self.strips), |(model, strip)| {
            let mut patches = vec![EMPTY_PATCH; templates.block_count().min(MAX_BAND)];
            for blocks in bands(templates, strip) {
                let patches = &mut patches[..blocks.len()];
                for (tiles, columns) in strip.tiles.chunks(1).zip(model.chunks_mut(TILE * bins)) {
                    self.isa.run(Reconstruct {
                        rows: templates.rows_from(blocks.start),
                        atoms: templates.atoms,
                        tiles,
                        terms: &strip.terms,
                        patches,
                        upcoming: Patches::NONE,
                    });
                    for (frame, column) in columns.chunks_mut(bins).enumerate() {
                        for (block, patch) in blocks.clone().zip(&*patches) {
                            patch[frame].store(&mut column[block * BLOCK..]);
                        }
                    }
                }
            }
        });
    }

    /// Writes the products of the atoms with the source's negative term, then with its positive
    /// one, to as many `results` as there are. Returns the source's loss.
    pub(super) fn correlate(
        &self,
        templates: &PackedTemplates,
        source: Source,
        results: &mut [&mut DMatrix<f32>],
    ) -> f64 {
        self.assert_fits(templates, source.data.shape());
        let mut windows: Vec<Vec<&mut [f32]>> = self.strips.iter().map(|_| Vec::new()).collect();
        for result in results.iter_mut() {
            assert_eq!(result.shape(), (self.rank, self.frames), "result differs from H in shape");
            let parts = result.as_mut_slice().chunks_mut(STRIP * self.rank.max(1));
            windows.iter_mut().zip(parts).for_each(|(windows, part)| windows.push(part));
        }
        let atom_sums = templates.sums();
        let run_task = |(strip, windows): (&Strip, Vec<&mut [f32]>)| {
            let products = source.products().min(windows.len());
            let mut sums = vec![vec![[0.0; TILE]; strip.terms.len()]; products];
            let loss = correlate_strip(templates, source, strip, &mut sums);
            if windows.len() > sums.len() {
                // KL's positive term is all ones, so its products are the atoms' sums.
                sums.push(
                    strip.terms.iter().map(|term| [atom_sums[term.atom as usize]; TILE]).collect(),
                );
            }
            let spills =
                windows.into_iter().zip(&sums).map(|(to, sums)| self.fold(strip, sums, to));
            (loss, spills.collect::<Vec<_>>())
        };
        let by_strip = worker_pool::map(self.strips.iter().zip(windows), run_task);
        for (strip, (_, spills)) in self.strips.iter().zip(&by_strip) {
            for (result, spill) in results.iter_mut().zip(spills) {
                let before = result.as_mut_slice()[..strip.first_frame * self.rank].iter_mut();
                before.rev().zip(spill.iter().rev()).for_each(|(sum, part)| *sum += part);
            }
        }
        by_strip.iter().map(|(loss, _)| loss).sum()
    }

    /// Adds each term's `sums` to the activation behind it. Those of the strip's own frames go to
    /// `window`; those of the `lags − 1` frames before are returned.
    fn fold(&self, strip: &Strip, sums: &[[f32; TILE]], window: &mut [f32]) -> Vec<f32> {
        let mut spill = vec![0.0; self.lags.saturating_sub(1) * self.rank];
        let spilled = spill.len();
        window.fill(0.0);
        for (tile, Tile { terms, .. }) in strip.tiles.iter().enumerate() {
            for (term, sums) in strip.terms[terms.clone()].iter().zip(&sums[terms.clone()]) {
                let column = spilled + tile * TILE * self.rank;
                let first = column.wrapping_sub(self.distances[term.atom as usize]);
                for frame in (0..TILE).filter(|&frame| term.allowed[frame]) {
                    let index = first + frame * self.rank;
                    match index.checked_sub(spilled) {
                        Some(inside) => window[inside] += sums[frame],
                        None => spill[index] += sums[frame],
                    }
                }
            }
        }
        spill
    }
}

/// Cuts the bins into bands narrow enough for the strip's templates to stay cached.
fn bands(templates: &PackedTemplates, strip: &Strip) -> impl Iterator<Item = Range<usize>> {
    let terms_per_tile = strip.terms.len() / strip.tiles.len();
    let width = (CACHED_BLOCKS / terms_per_tile.max(1)).clamp(MIN_BAND, MAX_BAND);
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
    sums: &mut [Vec<[f32; TILE]>],
) -> f64 {
    let mut scratch = source.scratch(templates.block_count().min(MAX_BAND));
    let first_tile = strip.first_frame / TILE;
    let region = |tile: usize, blocks: &Range<usize>| Region {
        tiles: tile..tile + 1,
        blocks: blocks.clone(),
    };
    let mut loss = 0.0;
    let mut bands = bands(templates, strip).peekable();
    while let Some(blocks) = bands.next() {
        for (tile, Tile { terms: range, .. }) in (first_tile..).zip(&strip.tiles) {
            let terms = &strip.terms[range.clone()];
            let (patches, part) = source.fill(strip, &region(tile, &blocks), &mut scratch);
            loss += f64::from(part);
            let mut upcoming = match bands.peek() {
                _ if tile + 1 < first_tile + strip.tiles.len() => {
                    source.upcoming(&region(tile + 1, &blocks)).span
                }
                Some(next) => source.upcoming(&region(first_tile, next)).span,
                None => &[],
            };
            for (sums, patches) in sums.iter_mut().zip(patches) {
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
