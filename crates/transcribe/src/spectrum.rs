//! The network's view of sound. `xtask/recipes/notes/spectrum.py` computes the same.

use std::f64::consts::{LN_2, TAU};
use std::ops::Range;

use unbraid_dsp::{Complex32, RealFft};
use unbraid_numeric::pitch_to_hertz;

use crate::grid::{HOP, KEYS, LOWEST_KEY, RATE};

/// In samples. The short window resolves onsets, and the long one the partials of low notes.
const WINDOWS: [usize; 2] = [1024, 3072];
const BANDS_PER_KEY: usize = 3;
/// Where the lowest key looks: at 0.5, 1, 1.5 and 2 to 8 times its frequency.
const PARTIALS: [usize; 10] = [0, 36, 57, 72, 93, 108, 120, 129, 137, 144];
const BANDS: usize = KEYS * BANDS_PER_KEY + PARTIALS[PARTIALS.len() - 1];
/// The bands below 7200 Hz. Those above are silent.
const AUDIBLE_BANDS: usize = 327;
/// Magnitudes at unit RMS are compressed above -60 dB.
const COMPRESSION: f32 = 1000.0;

/// The values that a key sees in a frame.
pub(crate) const VIEWS: usize = WINDOWS.len() * PARTIALS.len() * BANDS_PER_KEY;

/// The plans of the transforms, which threads share.
pub(crate) struct Transforms([(RealFft, Vec<f32>); WINDOWS.len()]);

impl Transforms {
    pub(crate) fn new() -> Self {
        Self(WINDOWS.map(|length| {
            // A sine peaks near its amplitude.
            let hann = |n| (1.0 - (TAU * n as f64 / length as f64).cos()) * 2.0 / length as f64;
            (RealFft::new(length), (0..length).map(|n| hann(n) as f32).collect())
        }))
    }
}

/// Turns frames of a signal into views, on one thread.
pub(crate) struct Spectrum<'a> {
    transforms: &'a Transforms,
    signal: &'a [f32],
    cents: f64,
    triangles: [Triangles; WINDOWS.len()],
    samples: Vec<f32>,
    bins: Vec<Complex32>,
    scratch: Vec<Complex32>,
}

impl<'a> Spectrum<'a> {
    /// `signal` is mono, at [`RATE`].
    pub(crate) fn new(transforms: &'a Transforms, signal: &'a [f32]) -> Self {
        let longest = &transforms.0[WINDOWS.len() - 1].0.forward;
        let scratch = transforms.0.iter().map(|(fft, _)| fft.forward.get_scratch_len()).max();
        Self {
            transforms,
            signal,
            cents: 0.0,
            triangles: WINDOWS.map(|window| Triangles::new(window, 0.0)),
            samples: longest.make_input_vec(),
            bins: longest.make_output_vec(),
            scratch: vec![Complex32::ZERO; scratch.unwrap_or(0)],
        }
    }

    /// Writes the [`VIEWS`] of each key, for the signal times `gain` and keys `cents` above
    /// A = 440 Hz.
    pub(crate) fn write_views(&mut self, frame: usize, gain: f32, cents: f64, views: &mut [f32]) {
        if cents != self.cents {
            self.cents = cents;
            self.triangles = WINDOWS.map(|window| Triangles::new(window, cents));
        }
        for (index, (fft, hann)) in self.transforms.0.iter().enumerate() {
            let half = hann.len() / 2;
            let (samples, bins) = (&mut self.samples[..2 * half], &mut self.bins[..=half]);
            let missing = half.saturating_sub(frame * HOP);
            let sound = self.signal.get(frame * HOP + missing - half..).unwrap_or_default();
            samples.fill(0.0);
            for ((sample, x), weight) in
                samples[missing..].iter_mut().zip(sound).zip(&hann[missing..])
            {
                *sample = x * gain * weight;
            }
            let transform = fft.forward.process_with_scratch(samples, bins, &mut self.scratch);
            transform.expect("the buffers have the plan's lengths");
            let powers = samples;
            powers.iter_mut().zip(bins).for_each(|(power, bin)| *power = bin.norm_sqr());
            let levels = self.triangles[index].levels(powers);
            for (key, views) in views.as_chunks_mut::<VIEWS>().0.iter_mut().enumerate() {
                let views = &mut views.as_chunks_mut::<BANDS_PER_KEY>().0[index * PARTIALS.len()..];
                for (view, partial) in views.iter_mut().zip(PARTIALS) {
                    view.copy_from_slice(&levels[key * BANDS_PER_KEY + partial..][..BANDS_PER_KEY]);
                }
            }
        }
    }
}

/// Each band's bins and their weights. A triangle reaches to the next band's centre, and at least a
/// bin away.
struct Triangles {
    bins: Vec<Range<usize>>,
    weights: Vec<f32>,
}

impl Triangles {
    fn new(window: usize, cents: f64) -> Self {
        let mut triangles = Self { bins: Vec::new(), weights: Vec::new() };
        for band in 0..AUDIBLE_BANDS {
            let keys = (band as f64 - PARTIALS[1] as f64 - 1.0) / BANDS_PER_KEY as f64;
            let pitch = f64::from(LOWEST_KEY) + keys;
            let centre = pitch_to_hertz(pitch + cents / 100.0) * window as f64 / f64::from(RATE);
            let reach = (centre * LN_2 / (12 * BANDS_PER_KEY) as f64).max(1.0);
            let [first, end] = [centre - reach, centre + reach]
                .map(|edge| (edge.ceil() as usize).min(window / 2 + 1));
            let weight = |bin: usize| (1.0 - (bin as f64 - centre).abs() / reach).max(0.0) as f32;
            triangles.weights.extend((first..end).map(weight));
            triangles.bins.push(first..end);
        }
        triangles
    }

    /// The compressed magnitude of each band, from the `powers` of the bins.
    fn levels(&self, powers: &[f32]) -> [f32; BANDS] {
        let mut levels = [-1.0; BANDS];
        let mut weights = self.weights.iter();
        for (level, bins) in levels.iter_mut().zip(&self.bins) {
            let power: f32 =
                powers[bins.clone()].iter().zip(&mut weights).map(|(x, w)| x * w).sum();
            *level += 0.5 * (1.0 + COMPRESSION * power.sqrt()).ln();
        }
        levels
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn plain_level(signal: &[f32], frame: usize, window: usize, pitch: f64) -> f64 {
        let length = window as f64;
        let power = |bin: f64| {
            let (mut real, mut imaginary) = (0.0, 0.0);
            for (index, &x) in signal.iter().enumerate() {
                let n = index as f64 - (frame * HOP) as f64 + length / 2.0;
                if (0.0..length).contains(&n) {
                    let x = f64::from(x) * (1.0 - (TAU * n / length).cos()) * 2.0 / length;
                    real += x * (TAU * bin * n / length).cos();
                    imaginary += x * (TAU * bin * n / length).sin();
                }
            }
            real * real + imaginary * imaginary
        };
        let centre = pitch_to_hertz(pitch) * length / 16_000.0;
        let weight = |bin: f64| 1.0 - (bin - centre).abs() / (centre * LN_2 / 36.0).max(1.0);
        let bins = (0..=window / 2).map(|bin| bin as f64).filter(|&bin| weight(bin) > 0.0);
        (1000.0 * bins.map(|bin| weight(bin) * power(bin)).sum::<f64>().sqrt()).ln_1p() / 2.0 - 1.0
    }

    #[test]
    fn views_match_the_plain_formula_in_any_tuning_and_at_both_ends() {
        let signal: Vec<f32> = (0..3500u32).map(|n| f64::from(n * n).sin() as f32).collect();
        let halved: Vec<f32> = signal.iter().map(|x| x / 2.0).collect();
        let transforms = Transforms::new();
        let mut spectrum = Spectrum::new(&transforms, &halved);
        let mut views = vec![0.0; KEYS * VIEWS];
        for (frame, cents, key) in [(0, 0.0, 0), (5, -37.0, 40), (11, 120.0, 58)] {
            spectrum.write_views(frame, 2.0, cents, &mut views);
            for (view, &value) in views[key * VIEWS..][..VIEWS].iter().enumerate() {
                let bands = [-36, 0, 21, 36, 57, 72, 84, 93, 101, 108][view / 3 % 10];
                let above = (f64::from(bands) + (view % 3) as f64 - 1.0) / 3.0 + cents / 100.0;
                let plain =
                    plain_level(&signal, frame, WINDOWS[view / 30], (21 + key) as f64 + above);
                assert!((f64::from(value) - plain).abs() < 1e-3, "{frame} {view} {value} {plain}");
            }
        }
    }
}
