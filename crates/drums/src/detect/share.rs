//! How much of the sound is drums, by time and frequency.

use std::ops::Range;

use nalgebra::DMatrix;

use super::bands::{BANDS, band_at};
use super::network::BAND_GROUP;
use crate::templates::Blend;

const GROUPS: usize = BANDS / BAND_GROUP;
/// Frames in a passage that is judged to have a band or not.
const PASSAGE: usize = 250;
/// In a passage with a band, the drums have less than this share.
const MOSTLY_DRUMS: f64 = 0.8;
/// Passages softer than this share of the loudest are pauses, in which hum and hiss prevail.
const AUDIBLE: f64 = 0.05;
/// The share of the audible passages that must have a band.
const ENOUGH: f64 = 0.1;

/// The network's estimate for a whole recording.
pub struct DrumShare {
    hop: f64,
    frames: Vec<[f32; GROUPS]>,
    /// The summed magnitudes of the drums and of everything, per passage.
    passages: Vec<(f64, f64)>,
}

impl DrumShare {
    /// For frames that are `hop` seconds apart.
    pub(super) fn new(hop: f64) -> Self {
        Self { hop, frames: Vec::new(), passages: Vec::new() }
    }

    /// Adds a frame, given the power of each band and the drums' share of each group of them.
    pub(super) fn push(&mut self, power: &[f32], shares: &[f32]) {
        self.passages.resize(self.frames.len() / PASSAGE + 1, (0.0, 0.0));
        let (drums, all) = &mut self.passages[self.frames.len() / PASSAGE];
        for (group, &share) in power.chunks(BAND_GROUP).zip(shares) {
            let magnitude = f64::from(group.iter().sum::<f32>().sqrt());
            (*drums, *all) = (*drums + magnitude * f64::from(share), *all + magnitude);
        }
        self.frames.push(std::array::from_fn(|group| shares[group]));
    }

    /// Whether other instruments play for more than a moment of the stretch `seconds`.
    pub fn has_band(&self, seconds: Range<f64>) -> bool {
        let loudest = self.passages.iter().map(|(_, all)| *all).fold(0.0, f64::max);
        let middle = |index: usize| {
            (index * PASSAGE + self.frames.len().min((index + 1) * PASSAGE)) as f64 * self.hop / 2.0
        };
        let inside = (0..self.passages.len()).filter(|&index| seconds.contains(&middle(index)));
        let audible =
            inside.map(|index| self.passages[index]).filter(|(_, all)| *all > AUDIBLE * loudest);
        let with_band = audible.clone().filter(|(drums, all)| *drums < MOSTLY_DRUMS * all).count();
        with_band as f64 > ENOUGH * audible.count() as f64
    }

    /// Leaves the drums in `magnitude`, and returns everything else. Its bins are `bin_hz` apart, and
    /// its frames `hop` seconds apart from the time `start`.
    pub fn take_out_band(
        &self,
        magnitude: &mut DMatrix<f32>,
        bin_hz: f64,
        hop: f64,
        start: f64,
    ) -> DMatrix<f32> {
        let mut band = magnitude.clone();
        let bins = band.nrows();
        let group_at = |bin: usize| (band_at(bin as f64 * bin_hz) + 0.5) / BAND_GROUP as f64 - 0.5;
        let groups: Vec<_> = (0..bins).map(|bin| Blend::at(group_at(bin), GROUPS)).collect();
        let drums = magnitude.as_mut_slice().chunks_exact_mut(bins);
        for (frame, (drums, band)) in
            drums.zip(band.as_mut_slice().chunks_exact_mut(bins)).enumerate()
        {
            let time = Blend::at((start + frame as f64 * hop) / self.hop, self.frames.len());
            let shares: [f32; GROUPS] =
                std::array::from_fn(|group| time.of(|frame| self.frames[frame][group]));
            for ((drums, band), group) in drums.iter_mut().zip(band).zip(&groups) {
                *drums *= group.of(|group| shares[group]).min(1.0);
                *band -= *drums;
            }
        }
        band
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_band_counts_only_where_it_plays() {
        let mut share = DrumShare::new(0.01);
        for frame in 0..6000 {
            share.push(&[1.0; BANDS], &[if frame < 5500 { 0.95 } else { 0.4 }; GROUPS]);
        }
        let verdicts = [0.0..30.0, 30.0..60.0].map(|seconds| share.has_band(seconds));
        assert_eq!(verdicts, [false, true]);
    }
}
