//! Breath and bow noise: a smooth spectrum for each part, with a gain in every frame.

use crate::comb::Ratio;
use crate::spectrum::padded;
use crate::{Axes, Note};

/// The initial power of the lowest bins, where the spectrogram's mean is 1. Tuned.
const INITIAL_POWER: f32 = 5e-4;
/// Hertz from which the initial spectrum falls. Set by hand, as is the next.
const CORNER: f32 = 500.0;
const BANDS_PER_OCTAVE: f32 = 2.0;

/// The noise of one part within one stem.
#[derive(Clone, Debug)]
pub(crate) struct Noise {
    part: usize,
    stem: usize,
    /// Power by bin, padded with zeros.
    pub(crate) spectrum: Vec<f32>,
    /// By frame; zero where the part rests.
    pub(crate) gains: Vec<f32>,
}

impl Noise {
    pub(crate) fn new(note: &Note, (bins, frames): (usize, usize), axes: &Axes) -> Self {
        let mut spectrum = vec![0.0; padded(bins)];
        for (bin, power) in spectrum[..bins].iter_mut().enumerate() {
            *power = (1.0 + (bin as f32 * axes.bin_hz as f32 / CORNER).powi(2)).recip();
        }
        Self { part: note.part, stem: note.stem, spectrum, gains: vec![0.0; frames] }
    }

    pub(crate) fn belongs_to(&self, note: &Note) -> bool {
        (self.part, self.stem) == (note.part, note.stem)
    }

    /// Lets it sound with a note whose expected power from `first_frame` on is `presence`.
    pub(crate) fn allow(&mut self, first_frame: usize, presence: &[f32]) {
        for (gain, presence) in self.gains[first_frame..].iter_mut().zip(presence) {
            *gain += INITIAL_POWER * presence;
        }
    }

    /// The multiplicative update from `Σₙ gain·V²·P^(−3/2)` and `Σₙ gain·P^(−1/2)`, pooled over
    /// `bands` so that the spectrum stays smooth and cannot take on a partial.
    pub(crate) fn update_spectrum(&mut self, observed: &[f32], modelled: &[f32], bands: &Bands) {
        let mut pooled = vec![Ratio::<f32>::default(); bands.count];
        for (bin, &(band, upper)) in bands.of_bin.iter().enumerate() {
            for (band, weight) in [(band, 1.0 - upper), (band + 1, upper)] {
                pooled[band].observed += weight * self.spectrum[bin] * observed[bin];
                pooled[band].modelled += weight * self.spectrum[bin] * modelled[bin];
            }
        }
        let factors: Vec<_> = pooled.into_iter().map(|sums| sums.factor().sqrt()).collect();
        for (power, &(band, upper)) in self.spectrum.iter_mut().zip(&bands.of_bin) {
            let factor = factors[band] + upper * (factors[band + 1] - factors[band]);
            *power = (*power * factor).clamp(1e-9, 1e6);
        }
    }
}

/// Overlapping triangular bands.
pub(crate) struct Bands {
    /// The lower of each bin's two bands, and the weight of the upper.
    of_bin: Vec<(usize, f32)>,
    count: usize,
}

impl Bands {
    pub(crate) fn new(bins: usize, axes: &Axes) -> Self {
        let place = |bin: usize| {
            let position =
                BANDS_PER_OCTAVE * (1.0 + bin as f32 * axes.bin_hz as f32 / 100.0).log2();
            (position as usize, position.fract())
        };
        Self { of_bin: (0..bins).map(place).collect(), count: place(bins).0 + 2 }
    }
}
