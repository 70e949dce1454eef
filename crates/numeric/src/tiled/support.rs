//! Activations sorted into tiles of frames.

use std::ops::Range;
use std::sync::OnceLock;

use nalgebra::DMatrix;

use super::PackedTemplates;
use super::steps::Pairing;
use super::templates::add_up;
use crate::simd::{BlockIndex, Isa, TILE};
use crate::worker_pool;

/// Frames in a strip, the unit of work for one thread.
pub(super) const STRIP: usize = 16 * TILE;

/// One atom's weights in the frames of one tile.
#[derive(Clone, Copy, Debug)]
pub(super) struct Term {
    pub(super) weights: [f32; TILE],
    pub(super) atom: BlockIndex,
    /// Whether each weight belongs to the support.
    pub(super) allowed: [bool; TILE],
}

/// Where one tile's terms lie among its strip's.
#[derive(Clone, Debug)]
pub(super) struct Tile {
    pub(super) terms: Range<usize>,
    /// Those that the first two frames use, and those that the last two use.
    pub(super) halves: [Range<usize>; 2],
}

/// The terms of [`STRIP`] neighbouring frames.
#[derive(Clone, Debug)]
pub(super) struct Strip {
    pub(super) first_frame: usize,
    pub(super) terms: Vec<Term>,
    pub(super) tiles: Vec<Tile>,
    /// The sum of each atom's weights.
    sums: Vec<f32>,
    /// Made by the first product that sums over frames.
    pub(super) pairing: OnceLock<Pairing>,
}

/// The support of `H`, fixed when it is made, with values that can be replaced. Its products cost
/// in proportion to the support.
#[derive(Clone, Debug)]
pub struct TiledActivations {
    pub(super) isa: Isa,
    pub(super) rank: usize,
    pub(super) lags: usize,
    pub(super) frames: usize,
    pub(super) strips: Vec<Strip>,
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
        let strips = worker_pool::map(0..frames.len().div_ceil(STRIP), |index| {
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
        worker_pool::map(self.strips.iter_mut(), |strip| {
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

    /// The frames that a template lasts.
    #[doc(hidden)]
    pub fn lags(&self) -> usize {
        self.lags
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

impl Strip {
    fn scan(h: &DMatrix<f32>, lags: usize, frames: Range<usize>, first_frame: usize) -> Self {
        let rank = h.nrows();
        let silence = vec![0.0; rank];
        let column = |frame: usize, lag: usize| match frame.checked_sub(lag) {
            Some(source) if frame < frames.end && source < h.ncols() => {
                &h.as_slice()[source * rank..][..rank]
            }
            _ => silence.as_slice(),
        };
        let mut terms = Vec::new();
        let mut tiles = Vec::new();
        let mut throughout = Vec::new();
        let mut late = Vec::new();
        let mut merged = vec![0; rank];
        for start in frames.clone().step_by(TILE) {
            let first_term = terms.len();
            for lag in 0..lags {
                let columns: [_; TILE] = std::array::from_fn(|offset| column(start + offset, lag));
                // This loop vectorises, and most entries need no second look.
                let [a, b, c, d] = columns;
                for (bits, (((a, b), c), d)) in merged.iter_mut().zip(a.iter().zip(b).zip(c).zip(d))
                {
                    *bits = a.to_bits() | b.to_bits() | c.to_bits() | d.to_bits();
                }
                for k in (0..rank).filter(|&k| merged[k] != 0) {
                    let weights = columns.map(|column| column[k]);
                    let allowed = weights.map(|weight| weight != 0.0);
                    let list = match allowed {
                        [false, false, false, false] => continue,
                        [_, _, false, false] => &mut terms,
                        [false, false, _, _] => &mut late,
                        _ => &mut throughout,
                    };
                    list.push(Term { weights, atom: BlockIndex::new(lag * rank + k), allowed });
                }
            }
            let second_start = terms.len();
            terms.append(&mut throughout);
            let first_half = first_term..terms.len();
            terms.append(&mut late);
            let halves = [first_half, second_start..terms.len()];
            tiles.push(Tile { terms: first_term..terms.len(), halves });
        }
        terms.shrink_to_fit();
        let sums = vec![0.0; lags * rank];
        let mut strip = Self { first_frame, terms, tiles, sums, pairing: OnceLock::new() };
        strip.add_up_weights();
        strip
    }

    pub(super) fn atoms(&self) -> usize {
        self.sums.len()
    }

    pub(super) fn add_up_weights(&mut self) {
        self.sums.fill(0.0);
        for term in &self.terms {
            self.sums[term.atom.index()] += term.weights.iter().sum::<f32>();
        }
    }
}
