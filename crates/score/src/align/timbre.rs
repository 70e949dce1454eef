//! What each pitch looks like in the features: a harmonic guess, then learned from the recording.

use unbraid_dsp::PitchBands;

use super::vector::{add_scaled, dot, normalise};

const PARTIALS: usize = 16;
/// Partial `h` has the height `h^-ROLL_OFF`; the features are logarithmic, so this is gentle.
const ROLL_OFF: f32 = 0.7;
/// Partials fade below the first pitch and above the second.
const BASS_PITCH: f64 = 45.0;
const TREBLE_PITCH: f64 = 92.0;
/// Compression widens a partial's peak as a power of this does.
const WIDENING: f32 = 0.8;
/// The share of the guess that is spread over all bands, so that learning can reach them.
const FLOOR: f32 = 0.1;
/// The guess counts as much as this many examples of its pitch.
const GUESS_WEIGHT: f32 = 2.0;
const LEARNING_ROUNDS: usize = 5;
/// The index of a flat template, which takes up the noise of hammers and of everything unwritten.
pub(super) const NOISE: u8 = 128;

/// A spectrum for each MIDI pitch and for [`NOISE`], each summing to 1.
#[derive(Clone)]
pub(super) struct Timbre(Vec<Vec<f32>>);

impl Timbre {
    pub(super) fn harmonic(bands: &PitchBands) -> Self {
        let template = |pitch: u8| {
            // A piano's partials lie a little sharp, more so in the treble.
            let stiffness = 2e-4 * ((f64::from(pitch) - 60.0) / 9.0).exp2().clamp(0.4, 20.0);
            let partial = |number: usize| {
                let h = number as f64;
                let pitch = f64::from(pitch) + 6.0 * (h * h * (1.0 + stiffness * h * h)).log2();
                let outside = (BASS_PITCH - pitch).max(pitch - TREBLE_PITCH).max(0.0);
                let height = (number as f32).powf(-ROLL_OFF) * (-outside / 12.0).exp2() as f32;
                (pitch, height.powf(1.0 / WIDENING))
            };
            let response = bands.response((1..=PARTIALS).map(partial));
            with_unit_sum(response.iter().map(|value| value.powf(WIDENING)).collect())
        };
        let flat = with_unit_sum(vec![1.0; bands.pitches().len()]);
        Self((0..NOISE).map(template).chain([flat]).collect())
    }

    pub(super) fn of(&self, pitch: u8) -> &[f32] {
        &self.0[usize::from(pitch)]
    }

    /// The spectrum, of unit length, of pitches that sound together with the given weights.
    pub(super) fn chord(&self, pitches: impl IntoIterator<Item = (u8, f32)>) -> Vec<f32> {
        let mut power = vec![0.0; self.of(NOISE).len()];
        for (pitch, weight) in pitches {
            let template = self.of(pitch);
            let gain = weight * weight / dot(template, template).max(1e-9);
            power.iter_mut().zip(template).for_each(|(sum, value)| *sum += gain * value * value);
        }
        power.iter_mut().for_each(|value| *value = value.sqrt());
        normalise(&mut power, 0.0);
        power
    }

    /// Fits the templates to spectra whose pitches are known: NMF under the Kullback-Leibler
    /// divergence, drawn towards the present templates.
    pub(super) fn adapted(&self, examples: &[(&[f32], Vec<u8>)]) -> Self {
        let mut guess = self.clone();
        for template in &mut guess.0 {
            add_scaled(template, FLOOR, self.of(NOISE));
            *template = with_unit_sum(std::mem::take(template));
        }
        let mut timbre = guess.clone();
        let mut amounts: Vec<Vec<f32>> = examples.iter().map(|e| vec![1.0; e.1.len()]).collect();
        let mut ratio = Vec::new();
        for _ in 0..LEARNING_ROUNDS {
            let mut evidence = vec![vec![0.0; self.of(NOISE).len()]; self.0.len()];
            for ((spectrum, pitches), amounts) in examples.iter().zip(&mut amounts) {
                timbre.explain(spectrum, pitches, amounts, &mut ratio);
                timbre.explain(spectrum, pitches, amounts, &mut ratio);
                for (&pitch, &amount) in pitches.iter().zip(amounts.iter()) {
                    add_scaled(&mut evidence[usize::from(pitch)], amount, &ratio);
                }
            }
            for ((template, guess), evidence) in timbre.0.iter_mut().zip(&guess.0).zip(evidence) {
                let updated = template.iter().zip(guess).zip(evidence);
                let updated = updated.map(|((old, guess), seen)| old * seen + GUESS_WEIGHT * guess);
                *template = with_unit_sum(updated.collect());
            }
        }
        timbre
    }

    /// One multiplicative update of the `amounts` of `pitches` in `spectrum`. Leaves in `ratio` the
    /// spectrum over its model.
    pub(super) fn explain(
        &self,
        spectrum: &[f32],
        pitches: &[u8],
        amounts: &mut [f32],
        ratio: &mut Vec<f32>,
    ) {
        ratio.clear();
        ratio.resize(spectrum.len(), 1e-6);
        for (&pitch, &amount) in pitches.iter().zip(amounts.iter()) {
            add_scaled(ratio, amount, self.of(pitch));
        }
        ratio.iter_mut().zip(spectrum).for_each(|(model, value)| *model = value / *model);
        for (&pitch, amount) in pitches.iter().zip(amounts) {
            *amount = (*amount * dot(self.of(pitch), ratio)).max(1e-9);
        }
    }
}

/// Each of `pitches` once, and [`NOISE`]: the templates with which to explain their onset.
pub(super) fn with_noise(pitches: impl IntoIterator<Item = u8>) -> Vec<u8> {
    let mut pitches: Vec<u8> = pitches.into_iter().chain([NOISE]).collect();
    pitches.sort_unstable();
    pitches.dedup();
    pitches
}

fn with_unit_sum(mut values: Vec<f32>) -> Vec<f32> {
    let sum = values.iter().sum::<f32>().max(1e-12);
    values.iter_mut().for_each(|value| *value /= sum);
    values
}
