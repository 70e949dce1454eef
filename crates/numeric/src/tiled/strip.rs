//! The activations of neighbouring frames, as lists of terms.

use std::ops::Range;

use nalgebra::DMatrix;

use crate::simd::{BlockIndex, TILE};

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
    pub(super) sums: Vec<f32>,
}

impl Strip {
    pub(super) fn scan(
        h: &DMatrix<f32>,
        lags: usize,
        frames: Range<usize>,
        first_frame: usize,
    ) -> Self {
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
        let mut strip = Self { first_frame, terms, tiles, sums };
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
