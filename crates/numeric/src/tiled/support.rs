//! Activations sorted into tiles of frames.

use std::ops::Range;
use std::sync::OnceLock;

use nalgebra::DMatrix;

use super::PackedTemplates;
use super::steps::Pairing;
use super::strip::{STRIP, Strip};
use super::templates::add_up;
use crate::simd::{Isa, TILE};
use crate::worker_pool::parallel_map;

/// The support of `H`, fixed when it is made, with values that can be replaced. Its products cost
/// in proportion to the support.
#[derive(Clone, Debug)]
pub struct TiledActivations {
    pub(super) isa: Isa,
    pub(super) rank: usize,
    pub(super) lags: usize,
    pub(super) frames: usize,
    pub(super) strips: Vec<Strip>,
    /// For each strip; made by the first product that sums over frames.
    pub(super) pairings: Vec<OnceLock<Pairing>>,
    /// How far the activation that weights each atom lies before its frame's column, in entries
    /// of `H`: `τ·rank − k`, wrapping.
    pub(super) distances: Vec<usize>,
}

impl TiledActivations {
    /// Takes the nonzero entries of `h` (rank × frames) as the support and as its first values,
    /// for templates that last `lags` frames.
    pub fn new(h: &DMatrix<f32>, lags: usize) -> Self {
        Self::of_frames(h, lags, 0..h.ncols())
    }

    /// The same for columns `frames` of the model, which are then numbered from 0. Unless they
    /// start at 0, only `convolve` makes sense of the result.
    pub(crate) fn of_frames(h: &DMatrix<f32>, lags: usize, frames: Range<usize>) -> Self {
        let rank = h.nrows();
        let strips = parallel_map(0..frames.len().div_ceil(STRIP), |index| {
            let start = frames.start + index * STRIP;
            Strip::scan(h, lags, start..frames.end.min(start + STRIP), index * STRIP)
        });
        let distances =
            (0..lags).flat_map(|lag| (0..rank).map(move |k| (lag * rank).wrapping_sub(k)));
        Self {
            isa: Isa::current(),
            rank,
            lags,
            frames: frames.len(),
            pairings: vec![OnceLock::new(); strips.len()],
            strips,
            distances: distances.collect(),
        }
    }

    /// Takes new values from `h`, of any sign. Entries outside the support are ignored.
    ///
    /// # Panics
    /// If `h` has another shape than the support.
    pub fn load(&mut self, h: &DMatrix<f32>) {
        assert_eq!(h.shape(), (self.rank, self.frames), "activations differ from the support");
        let values = h.as_slice();
        let rank = self.rank;
        let distances = self.distances.as_slice();
        parallel_map(self.strips.iter_mut(), |strip| {
            for (index, tile) in strip.tiles.iter().enumerate() {
                let column = (strip.first_frame + index * TILE) * rank;
                for term in &mut strip.terms[tile.terms.clone()] {
                    let first = column.wrapping_sub(distances[term.atom.index()]);
                    for frame in 0..TILE {
                        if term.allowed[frame] {
                            term.weights[frame] = values[first.wrapping_add(frame * rank)];
                        }
                    }
                }
            }
            strip.add_up_weights();
        });
    }

    pub(super) fn atoms(&self) -> usize {
        self.rank * self.lags
    }

    /// The sum of each atom's weights over all frames.
    pub(super) fn sums(&self) -> Vec<f32> {
        add_up(self.atoms(), self.strips.iter().map(|strip| strip.sums.as_slice()))
    }

    pub(super) fn assert_fits(&self, templates: &PackedTemplates, shape: (usize, usize)) {
        assert_eq!(templates.atoms, self.atoms(), "templates and activations disagree");
        assert_eq!(shape, (templates.bins, self.frames), "data and model differ in shape");
    }
}
