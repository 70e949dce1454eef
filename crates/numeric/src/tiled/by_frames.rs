//! The products that sum over bins or atoms; each task takes a strip of frames.

use std::ops::Range;

use nalgebra::DMatrix;
use pulp::{Simd, WithSimd};

use super::patch::{Band, Comparison, EMPTY_PATCH, Place, Source, reconstruct};
use super::support::{STRIP, Strip, TILE};
use super::{PackedTemplates, TiledActivations};
use crate::simd::{BLOCK, Block};
use crate::{Gradient, Loss, worker_pool};

/// Blocks in the widest band: its patches fill a quarter of a 32 kB first-level cache.
const MAX_BAND: usize = 11;
/// With fewer, adding up the lanes of each inner product costs as much as the product.
const MIN_BAND: usize = 3;
/// Blocks of templates that stay in the second-level cache from one tile to the next.
const CACHED_BLOCKS: usize = (512 << 10) / size_of::<Block>();

impl TiledActivations {
    /// Writes the model `Σ_τ W_τ · H[:, n − τ]` to `model` (bins × frames).
    ///
    /// # Panics
    /// If the shapes disagree.
    pub fn convolve(&self, templates: &PackedTemplates, model: &mut DMatrix<f32>) {
        self.assert_fits(templates, model);
        let columns = model.as_mut_slice().chunks_mut(STRIP * templates.bins.max(1));
        worker_pool::map(columns.zip(&self.strips), |(model, strip)| {
            self.isa.run(Convolve { templates, strip, model });
        });
    }

    /// Writes `Σ_τ W_τᵀ · X[:, n + τ]` to `result` (rank × frames), and zero outside the support.
    ///
    /// # Panics
    /// If the shapes disagree.
    pub fn adjoint_activations(
        &self,
        templates: &PackedTemplates,
        x: &DMatrix<f32>,
        result: &mut DMatrix<f32>,
    ) {
        self.correlate(templates, Source { data: x, comparison: None }, result, None);
    }

    /// Writes the gradient of `loss` with respect to `H` (for the Euclidean loss, half of it) to
    /// `gradient`, and zero outside the support. Returns the loss too if asked to `measure` it.
    ///
    /// # Panics
    /// If the shapes disagree.
    pub fn activation_gradient(
        &self,
        templates: &PackedTemplates,
        v: &DMatrix<f32>,
        loss: Loss,
        measure: bool,
        gradient: &mut Gradient,
    ) -> Option<f64> {
        let comparison = Some(Comparison { templates, divergence: loss.into(), measure });
        let Gradient { negative, positive } = gradient;
        let sum =
            self.correlate(templates, Source { data: v, comparison }, negative, Some(positive));
        measure.then_some(sum)
    }

    /// The divergence `D(v ‖ model)`, without storing the model.
    ///
    /// # Panics
    /// If the shapes disagree.
    pub fn loss(&self, templates: &PackedTemplates, v: &DMatrix<f32>, loss: Loss) -> f64 {
        self.assert_fits(templates, v);
        let comparison = Some(Comparison { templates, divergence: loss.into(), measure: true });
        let source = Source { data: v, comparison };
        let run_task = |strip| self.isa.run(Correlate { templates, source, strip, sums: &mut [] });
        worker_pool::map(self.strips.iter(), run_task).iter().sum()
    }

    fn correlate(
        &self,
        templates: &PackedTemplates,
        source: Source,
        negative: &mut DMatrix<f32>,
        positive: Option<&mut DMatrix<f32>>,
    ) -> f64 {
        self.assert_fits(templates, source.data);
        let mut results: Vec<_> = std::iter::once(negative).chain(positive).collect();
        let mut windows: Vec<Vec<&mut [f32]>> = self.strips.iter().map(|_| Vec::new()).collect();
        for result in &mut results {
            assert_eq!(result.shape(), (self.rank, self.frames), "result differs from H in shape");
            let parts = result.as_mut_slice().chunks_mut(STRIP * self.rank.max(1));
            windows.iter_mut().zip(parts).for_each(|(windows, part)| windows.push(part));
        }
        let atom_sums = templates.sums();
        let run_task = |(strip, windows): (&Strip, Vec<&mut [f32]>)| {
            let products = 1 + usize::from(source.has_positive());
            let mut sums = vec![vec![[0.0; TILE]; strip.terms.len()]; products];
            let loss = self.isa.run(Correlate { templates, source, strip, sums: &mut sums });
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
        // Backwards, since the pass over frames leaves the last ones in the cache.
        let mut by_strip = worker_pool::map(self.strips.iter().zip(windows).rev(), run_task);
        by_strip.reverse();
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
        for (tile, terms) in strip.tiles.iter().enumerate() {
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

struct Convolve<'a> {
    templates: &'a PackedTemplates,
    strip: &'a Strip,
    model: &'a mut [f32],
}

impl WithSimd for Convolve<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { templates, strip, model } = self;
        let mut patch = EMPTY_PATCH;
        for blocks in bands(templates, strip) {
            for (terms, columns) in strip.tiles.iter().zip(model.chunks_mut(TILE * templates.bins))
            {
                for block in blocks.clone() {
                    reconstruct(
                        simd,
                        templates.row(block),
                        &strip.terms[terms.clone()],
                        &mut patch,
                    );
                    for (bins, column) in patch.iter().zip(columns.chunks_mut(templates.bins)) {
                        bins.store(&mut column[block * BLOCK..]);
                    }
                }
            }
        }
    }
}

/// Multiplies a strip of the source by the atoms of its terms, and returns the strip's loss.
struct Correlate<'a> {
    templates: &'a PackedTemplates,
    source: Source<'a>,
    strip: &'a Strip,
    /// By term, for as many as are wanted of the source's negative and positive terms.
    sums: &'a mut [Vec<[f32; TILE]>],
}

impl WithSimd for Correlate<'_> {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        let Self { templates, source, strip, sums } = self;
        let mut negative = [EMPTY_PATCH; MAX_BAND];
        let mut positive = [EMPTY_PATCH; MAX_BAND];
        // A positive patch that is not needed again is overwritten, to spare the cache.
        let positive_stride = usize::from(sums.len() == 2);
        let mut loss = 0.0;
        for blocks in bands(templates, strip) {
            for (tile, range) in strip.tiles.iter().enumerate() {
                let terms = &strip.terms[range.clone()];
                let first_frame = strip.first_frame + tile * TILE;
                let lookahead = if tile + 1 < strip.tiles.len() {
                    TILE * templates.bins
                } else {
                    (blocks.len() * BLOCK).wrapping_sub(tile * TILE * templates.bins)
                };
                let mut lanes = simd.splat_f32s(0.0);
                for (slot, block) in blocks.clone().enumerate() {
                    let place = Place { block, first_frame, lookahead };
                    let model = &mut positive[slot * positive_stride];
                    let part = source.fill(simd, terms, place, &mut negative[slot], model);
                    lanes = simd.add_f32s(lanes, part);
                }
                loss += f64::from(simd.reduce_sum_f32s(lanes));
                for (sums, patches) in sums.iter_mut().zip([&negative, &positive]) {
                    let band = Band { templates, blocks: blocks.clone(), patches };
                    band.correlate(simd, terms, &mut sums[range.clone()]);
                }
            }
        }
        loss
    }
}
