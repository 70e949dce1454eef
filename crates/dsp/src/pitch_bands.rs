//! A filter bank whose bands follow the musical scale.
//!
//! The window, hop and range were chosen on the eight piano performances of `docs/evaluation.md`.

use std::borrow::Cow;

use nalgebra::DMatrix;
use rayon::prelude::*;
use unbraid_numeric::{hertz_to_pitch, pitch_to_hertz};

use crate::Stft;

const WINDOW: usize = 1024;
const HOP: usize = 220;
const BIN_HZ: f64 = PitchBands::RATE as f64 / WINDOW as f64;
/// Distance between bands in semitones, where the STFT resolves it.
const SPACING: f64 = 0.5;
const TOP_PITCH: f64 = 110.0;
const LOWEST_HZ: f64 = 50.0;
/// Cents by which the bands may miss a moving tuning before they are laid out again.
const SHIFT_TOLERANCE: f64 = 3.0;
/// Frames transformed at a time, so that the full STFT is never held.
const BLOCK_FRAMES: usize = 256;

/// Triangular bands a quarter tone apart from 370 Hz to 4.7 kHz, and one STFT bin apart below.
///
/// The window is 93 ms long, and frame `n` is centred on `n ·` [`PitchBands::FRAME_SECONDS`].
#[derive(Clone, Debug)]
pub struct PitchBands {
    /// Semitones above A = 440 Hz.
    tuning: f64,
    pitches: Vec<f64>,
    /// In hertz. Band `n` rises from edge `n`, peaks at the next and ends at the one after.
    edges: Vec<f64>,
    filters: Filters,
}

/// For each band, its first bin and the weights from there on.
#[derive(Clone, Debug)]
struct Filters(Vec<(usize, Vec<f32>)>);

impl PitchBands {
    /// The sample rate of the signals that are analysed, in Hz.
    pub const RATE: u32 = 11_025;
    /// The time from one frame to the next.
    pub const FRAME_SECONDS: f64 = HOP as f64 / Self::RATE as f64;

    /// Bands for music tuned `cents` above A = 440 Hz; at most a semitone either way is used.
    pub fn new(cents: f64) -> Self {
        let tuning = if cents.is_nan() { 0.0 } else { cents.clamp(-100.0, 100.0) / 100.0 };
        let below = |hz: &f64| Some((hz * (-SPACING / 12.0).exp2()).min(hz - BIN_HZ));
        let top = pitch_to_hertz(TOP_PITCH + SPACING + tuning);
        let mut edges: Vec<f64> = std::iter::successors(Some(top), below)
            .take_while(|&hz| hz > LOWEST_HZ - BIN_HZ)
            .collect();
        edges.reverse();
        let pitches = edges.windows(3).map(|hz| hertz_to_pitch(hz[1]) - tuning);
        Self { tuning, pitches: pitches.collect(), filters: Filters::new(&edges, 0.0), edges }
    }

    /// The centre of each band as a fractional MIDI pitch, rising.
    pub fn pitches(&self) -> &[f64] {
        &self.pitches
    }

    /// Band magnitudes (bands × frames) of a mono signal sampled at [`PitchBands::RATE`].
    pub fn magnitudes(&self, signal: &[f32]) -> DMatrix<f32> {
        self.magnitudes_following(signal, |_| 0.0)
    }

    /// Like [`PitchBands::magnitudes`] for music whose tuning moves: at each time in seconds the
    /// bands lie `cents(time)` higher, by an octave either way at most.
    pub fn magnitudes_following(
        &self,
        signal: &[f32],
        cents: impl Fn(f64) -> f64 + Sync,
    ) -> DMatrix<f32> {
        let stft = Stft::new(WINDOW, HOP).expect("the window and hop are valid constants");
        let bands = self.pitches.len();
        let mut magnitudes = DMatrix::zeros(bands, stft.frame_count(signal.len()));
        let blocks = magnitudes.as_mut_slice().par_chunks_mut(bands * BLOCK_FRAMES);
        blocks.enumerate().for_each(|(index, block)| {
            let first = index * BLOCK_FRAMES;
            let spectra =
                stft.magnitude(&[signal], first..first + block.len() / bands, stft.bins());
            let spectra = spectra.as_slice().chunks(stft.bins());
            let mut filters = Cow::Borrowed(&self.filters);
            let mut shift = 0.0;
            for (frame, (spectrum, column)) in (first..).zip(spectra.zip(block.chunks_mut(bands))) {
                let wanted = cents(frame as f64 * Self::FRAME_SECONDS).clamp(-1200.0, 1200.0);
                if (wanted - shift).abs() > SHIFT_TOLERANCE {
                    shift = wanted;
                    filters = Cow::Owned(Filters::new(&self.edges, shift));
                }
                filters.pool(spectrum, column);
            }
        });
        magnitudes
    }

    /// The band magnitudes of steady sinusoids, each given as a fractional MIDI pitch and a height.
    pub fn response(&self, partials: impl IntoIterator<Item = (f64, f32)>) -> Vec<f32> {
        let mut spectrum = vec![0.0f32; WINDOW / 2 + 1];
        for (pitch, height) in partials {
            let centre = pitch_to_hertz(pitch + self.tuning) / BIN_HZ;
            let lobe = spectrum.iter_mut().enumerate().skip((centre - 1.0) as usize).take(4);
            for (bin, value) in lobe {
                // A close fit to the main lobe of the Hann window.
                let shape = (1.0 - ((bin as f64 - centre) / 2.0).powi(2)).max(0.0).powf(2.4);
                *value = value.hypot(height * shape as f32);
            }
        }
        let mut bands = vec![0.0; self.pitches.len()];
        self.filters.pool(&spectrum, &mut bands);
        bands
    }
}

impl Filters {
    fn new(edges: &[f64], cents: f64) -> Self {
        let ratio = (cents / 1200.0).exp2();
        let filter = |hz: &[f64]| triangle(ratio * hz[0], ratio * hz[1], ratio * hz[2]);
        Self(edges.windows(3).map(filter).collect())
    }

    fn pool(&self, spectrum: &[f32], bands: &mut [f32]) {
        for ((first, weights), band) in self.0.iter().zip(bands) {
            let bins = weights.iter().zip(spectrum.get(*first..).unwrap_or_default());
            *band = bins.map(|(weight, value)| weight * value * value).sum::<f32>().sqrt();
        }
    }
}

fn triangle(low_hz: f64, centre_hz: f64, high_hz: f64) -> (usize, Vec<f32>) {
    let first = (low_hz / BIN_HZ).ceil() as usize;
    let last = (high_hz / BIN_HZ) as usize;
    let weight = |bin| {
        let hz = bin as f64 * BIN_HZ;
        ((hz - low_hz) / (centre_hz - low_hz)).min((high_hz - hz) / (high_hz - centre_hz)).max(0.0)
    };
    (first, (first..=last).map(|bin| weight(bin) as f32).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_response_predicts_the_bands_of_a_detuned_sinusoid() {
        let bands = PitchBands::new(-30.0);
        for pitch in [40.0, 57.0, 72.0, 100.0] {
            let hz = 440.0 * ((pitch - 69.3f64) / 12.0).exp2();
            let step = std::f64::consts::TAU * hz / f64::from(PitchBands::RATE);
            let signal: Vec<f32> = (0..4400).map(|n| (step * f64::from(n)).sin() as f32).collect();
            let measured = bands.magnitudes(&signal).column(10).normalize();
            let predicted = nalgebra::DVector::from(bands.response([(pitch, 1.0)])).normalize();
            assert!(measured.dot(&predicted) > 0.99, "pitch {pitch}");
            assert!((bands.pitches()[measured.imax()] - pitch).abs() < 1.2, "pitch {pitch}");
        }
    }
}
