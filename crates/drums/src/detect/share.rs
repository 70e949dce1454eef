//! How much of the sound is drums, by time and frequency, and where other instruments play.

use std::ops::Range;

use nalgebra::DMatrix;

use super::bands::{BANDS, band_at};
use crate::blend::Blend;

/// Frames in a passage, which has a band or not. This and the next two were set by hand.
const PASSAGE: usize = 250;
/// Passages with less than this share of the loudest one's amplitude are pauses, in which hum and
/// hiss prevail.
const AUDIBLE: f64 = 0.05;
/// The share of the audible passages that must have a band.
const ENOUGH: f64 = 0.1;
/// A passage has a band from this mean probability. It is high because drums alone lose more by a
/// needless `rest` than a faint band costs; set by hand.
const BAND_PROBABILITY: f64 = 0.7;

/// The drums' share of the sound throughout a recording, as the network estimates it.
pub struct DrumShare {
    hop: f64,
    /// Each band's gain in 255ths.
    frames: Vec<[u8; BANDS]>,
    passages: Vec<Passage>,
}

/// Sums over a passage's frames.
#[derive(Clone, Copy, Default)]
struct Passage {
    amplitude: f64,
    /// Of the amplitude times the probability of a band.
    with_band: f64,
}

impl DrumShare {
    /// For frames that are `hop` seconds apart.
    pub(super) fn new(hop: f64) -> Self {
        Self { hop, frames: Vec::new(), passages: Vec::new() }
    }

    /// Adds a frame, given its power, the probability of a band, and the drums' share of each
    /// frequency band.
    pub(super) fn push(&mut self, power: f32, has_band: f32, shares: &[f32]) {
        self.passages.resize(self.frames.len() / PASSAGE + 1, Passage::default());
        let passage = &mut self.passages[self.frames.len() / PASSAGE];
        passage.amplitude += f64::from(power.sqrt());
        passage.with_band += f64::from(power.sqrt() * has_band);
        self.frames.push(std::array::from_fn(|band| (255.0 * shares[band] + 0.5) as u8));
    }

    /// Whether other instruments play for more than a moment of the stretch `seconds`.
    pub fn has_band(&self, seconds: Range<f64>) -> bool {
        let loudest = self.passages.iter().map(|passage| passage.amplitude).fold(0.0, f64::max);
        let middle = |index: usize| {
            (index * PASSAGE + self.frames.len().min((index + 1) * PASSAGE)) as f64 * self.hop / 2.0
        };
        let inside = (0..self.passages.len()).filter(|&index| seconds.contains(&middle(index)));
        let audible = inside
            .map(|index| self.passages[index])
            .filter(|passage| passage.amplitude > AUDIBLE * loudest);
        let with_band = audible
            .clone()
            .filter(|passage| passage.with_band > BAND_PROBABILITY * passage.amplitude);
        with_band.count() as f64 > ENOUGH * audible.count() as f64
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
        let places: Vec<_> =
            (0..bins).map(|bin| Blend::at(band_at(bin as f64 * bin_hz), BANDS)).collect();
        let drums = magnitude.as_mut_slice().chunks_exact_mut(bins);
        for (frame, (drums, band)) in
            drums.zip(band.as_mut_slice().chunks_exact_mut(bins)).enumerate()
        {
            let time = Blend::at((start + frame as f64 * hop) / self.hop, self.frames.len());
            let shares: [f32; BANDS] = std::array::from_fn(|index| {
                time.of(|frame| f32::from(self.frames[frame][index])) / 255.0
            });
            for ((drums, band), place) in drums.iter_mut().zip(band).zip(&places) {
                *drums *= place.of(|index| shares[index]).min(1.0);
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
            share.push(1.0, if frame < 5500 { 0.2 } else { 0.95 }, &[0.5; BANDS]);
        }
        let verdicts = [0.0..30.0, 30.0..60.0].map(|seconds| share.has_band(seconds));
        assert_eq!(verdicts, [false, true]);
    }
}
