//! The multichannel Wiener filter `yₚ = mₚ·Rₚ·u`, where `u = (Σ m·R)⁻¹·x`, a block of bins at a
//! time.

use unbraid_numeric::{LANES, Lanes, vectorized};

use super::complex_lanes::ComplexLanes;
use super::masks::Masks;
use crate::Complex32;

/// The spatial covariances `Rₚ` of a group of channels.
pub(super) struct WienerFilter {
    pub(super) channels: usize,
    /// For each block of bins: each part's positive definite matrix, row by row.
    pub(super) blocks: Vec<Vec<ComplexLanes>>,
    /// How far apart the parts sit, from 0 for one position to 1 for opposite sides.
    pub(super) contrast: f32,
}

impl WienerFilter {
    /// The filter whose parts are these `parts` of this one; `None` if one does not exist.
    pub(super) fn rearranged(&self, parts: &[usize]) -> Option<Self> {
        let size = self.channels * self.channels;
        let block = |matrices: &Vec<ComplexLanes>| {
            let chosen = parts.iter().map(|&part| matrices.chunks_exact(size).nth(part));
            Some(chosen.collect::<Option<Vec<_>>>()?.concat())
        };
        Some(Self { blocks: self.blocks.iter().map(block).collect::<Option<_>>()?, ..*self })
    }

    /// The weight of the phase filter's correction on top of this filter. Both remove the same
    /// leakage, so where the positions already do, the full correction would overshoot.
    pub(super) fn phase_weight(&self) -> f32 {
        /// Chosen on two sampled stereo pianos and two pairs of MAPS excerpts in simulated rooms.
        const HALF_WEIGHT_CONTRAST: f32 = 0.4;
        (1.0 + (self.contrast / HALF_WEIGHT_CONTRAST).powi(2)).recip()
    }

    /// Writes `u` for one frame's `spectra` to `solved`: every channel of each block in turn.
    pub(super) fn solve_frame(
        &self,
        spectra: &[Vec<Complex32>],
        masks: &Masks,
        solved: &mut Vec<ComplexLanes>,
    ) {
        solved.resize(self.blocks.len() * self.channels, ComplexLanes::default());
        let mut matrix = vec![ComplexLanes::default(); self.channels * self.channels];
        vectorized(
            #[inline(always)]
            || {
                for (block, u) in solved.chunks_exact_mut(self.channels).enumerate() {
                    for (u, spectrum) in u.iter_mut().zip(spectra) {
                        *u = ComplexLanes::load(spectrum, block);
                    }
                    let masks =
                        masks.iter().map(|(part, mask)| (part, Lanes::load(mask, block * LANES)));
                    self.solve(block, masks, &mut matrix, u);
                }
            },
        );
    }

    /// Writes one `channel` of `yₚ` to the start of `spectrum`, and returns how many bins that is.
    pub(super) fn write_image(
        &self,
        part: usize,
        channel: usize,
        mask: &[f32],
        solved: &[ComplexLanes],
        spectrum: &mut [Complex32],
    ) -> usize {
        let written = spectrum.len().min(self.blocks.len() * LANES);
        vectorized(
            #[inline(always)]
            || {
                let blocks = solved.chunks_exact(self.channels).zip(spectrum.chunks_mut(LANES));
                for (block, (u, bins)) in blocks.enumerate() {
                    let image =
                        self.project(block, part, channel, u) * Lanes::load(mask, block * LANES);
                    match bins.first_chunk_mut() {
                        Some(whole) => *whole = image.to_array(),
                        None => bins.copy_from_slice(&image.to_array()[..bins.len()]),
                    }
                }
            },
        );
        written
    }

    /// Replaces `x` by `u`, given the parts that sound with their `masks`. `matrix` is scratch space of channels × channels.
    #[inline(always)]
    pub(super) fn solve(
        &self,
        block: usize,
        masks: impl Iterator<Item = (usize, Lanes)>,
        matrix: &mut [ComplexLanes],
        x: &mut [ComplexLanes],
    ) {
        let size = self.channels;
        matrix.fill(ComplexLanes::default());
        for (part, mask) in masks {
            if !mask.is_zero() {
                let covariance = &self.blocks[block][part * size * size..];
                for (sum, &entry) in matrix.iter_mut().zip(covariance) {
                    *sum = *sum + entry * mask;
                }
            }
        }
        // Gaussian elimination. The matrix is positive definite, so its pivots are real and positive.
        for pivot in 0..size {
            let inverse = matrix[pivot * size + pivot].re.map(f32::recip);
            x[pivot] = x[pivot] * inverse;
            for column in pivot + 1..size {
                matrix[pivot * size + column] = matrix[pivot * size + column] * inverse;
            }
            for row in pivot + 1..size {
                let factor = matrix[row * size + pivot];
                x[row] = x[row] - factor * x[pivot];
                for column in pivot + 1..size {
                    let entry = row * size + column;
                    matrix[entry] = matrix[entry] - factor * matrix[pivot * size + column];
                }
            }
        }
        for row in (0..size).rev() {
            for column in row + 1..size {
                x[row] = x[row] - matrix[row * size + column] * x[column];
            }
        }
    }

    /// One `channel` of `Rₚ·u`.
    #[inline(always)]
    pub(super) fn project(
        &self,
        block: usize,
        part: usize,
        channel: usize,
        u: &[ComplexLanes],
    ) -> ComplexLanes {
        let row = &self.blocks[block][(part * self.channels + channel) * self.channels..];
        let mut sum = ComplexLanes::default();
        for (&entry, &u) in row.iter().zip(u) {
            sum = sum + entry * u;
        }
        sum
    }
}
