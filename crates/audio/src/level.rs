//! One level and no DC offset for analysis, so that results depend on neither.

use std::f64::consts::PI;

use unbraid_numeric::{median, parallel_map};

use crate::error::Error;
use crate::normalisation::Normalisation;
use crate::recording::Recording;
use unbraid_dsp::Audio;

/// The RMS that a recording is given: −20 dB, about that of the music that chose the settings.
const STANDARD_RMS: f64 = 0.1;
/// Seconds over which a local mean is taken. Set by hand: a few periods of the lowest notes.
const WINDOW_SECONDS: f64 = 0.1;
/// Sound under this RMS (−80 dB) whose loudest window has at most `STEADY` times the power of the
/// median one is dither or hiss, and stays faint. Both are set by hand.
const FAINT_RMS: f64 = 1e-4;
const STEADY: f64 = 2.0;

/// An offset under this share of the RMS (−60 dB) is left in, so that a silent stem stays all zeros.
const NEGLIGIBLE_OFFSET: f64 = 1e-3;

impl Normalisation {
    fn measure(recording: &Recording) -> Result<Self, Error> {
        let length = (WINDOW_SECONDS * f64::from(recording.rate())) as usize;
        let length = length.min(recording.frames()).max(1);
        let hann = |n| ((n as f64 + 0.5) * PI / length as f64).sin().powi(2);
        let hann: Vec<f64> = (0..length).map(hann).collect();
        let measure = |start: usize| {
            // The last window overlaps the one before, so as to be whole.
            let start = start.min(recording.frames() - length);
            let block = recording.read(start..start + length)?;
            Ok(block.channels().iter().map(|samples| Moments::of(samples, &hann)).collect())
        };
        let starts = (0..recording.frames()).step_by(length);
        let mut windows = vec![Vec::new(); recording.channel_count()];
        for by_channel in parallel_map::<_, Result<Vec<_>, Error>>(starts, measure) {
            windows.iter_mut().zip(by_channel?).for_each(|(windows, new)| windows.push(new));
        }
        // The median, since the mean would also count the one-sided first swing of every kick.
        let offset =
            |windows: &Vec<Moments>| median(windows.iter().map(|window| window.local_mean));
        let offsets: Vec<f64> = windows.iter().map(offset).collect();
        let mut powers = vec![0.0; windows[0].len()];
        for (windows, &offset) in windows.iter().zip(&offsets) {
            for (power, window) in powers.iter_mut().zip(windows) {
                *power += (window.variance + (window.mean - offset).powi(2)) / offsets.len() as f64;
            }
        }
        let rms = (powers.iter().sum::<f64>() / powers.len().max(1) as f64).sqrt();
        let loudest = powers.iter().copied().fold(0.0, f64::max);
        let is_noise_floor = rms < FAINT_RMS && loudest <= STEADY * median(powers);
        let gain =
            Some((STANDARD_RMS / rms) as f32).filter(|gain| gain.is_normal() && !is_noise_floor);
        let removed =
            |offset: f64| if offset.abs() < NEGLIGIBLE_OFFSET * rms { 0.0 } else { offset as f32 };
        let offsets = offsets.into_iter().map(removed).collect();
        Ok(Self { offsets, gain: gain.unwrap_or(1.0) })
    }
}

impl Recording {
    /// This recording without DC offset and at a standard level (an RMS of −20 dB), for analysis.
    /// It shares the samples, and cannot be appended to. Steady noise under −80 dB is not raised.
    ///
    /// ```
    /// # use unbraid_audio::Recording;
    /// # use unbraid_dsp::Audio;
    /// let faint = (0..8000).map(|n| 0.25 + 0.001 * (n as f32).sin()).collect();
    /// let faint = Audio::mono_signal(8000, faint)?;
    /// let normalised = Recording::from(faint.clone()).normalised()?;
    /// let mut stems = [normalised.read(0..8000)?];
    /// assert!((stems[0].channels()[0][11] + 0.1414).abs() < 1e-3);
    /// normalised.restore_level(&mut stems);
    /// assert!((stems[0].channels()[0][11] - faint.channels()[0][11]).abs() < 1e-7);
    /// # Ok::<(), unbraid_audio::Error>(())
    /// ```
    pub fn normalised(&self) -> Result<Self, Error> {
        Ok(self.view(match &self.normalisation {
            Some(normalisation) => normalisation.clone(),
            None => Normalisation::measure(self)?,
        }))
    }

    /// The factor by which [`normalised`](Self::normalised) scaled this recording; otherwise 1.
    pub fn gain(&self) -> f32 {
        self.normalisation.as_ref().map_or(1.0, |normalisation| normalisation.gain)
    }

    /// Turns `stems` that add up to a part of this [normalised](Self::normalised) recording into
    /// stems that add up to that part of the original. Each gets an equal share of the DC offset.
    pub fn restore_level(&self, stems: &mut [Audio]) {
        self.restore_level_among(stems, |_| true);
    }

    /// Like [`restore_level`](Self::restore_level), but the DC offset goes only to the stems for
    /// whose index `shares` holds.
    pub fn restore_level_among(&self, stems: &mut [Audio], shares: impl Fn(usize) -> bool) {
        let Some(Normalisation { offsets, gain }) = &self.normalisation else { return };
        let count = (0..stems.len()).filter(|&index| shares(index)).count() as f32;
        let scale = gain.recip();
        for (index, stem) in stems.iter_mut().enumerate() {
            for (channel, offset) in stem.channels_mut().zip(offsets) {
                let share = if shares(index) { offset / count } else { 0.0 };
                channel.iter_mut().for_each(|sample| *sample = *sample * scale + share);
            }
        }
    }
}

/// Of one window of one channel.
#[derive(Clone, Copy)]
struct Moments {
    /// Weighted by the Hann window, which keeps low notes out of it.
    local_mean: f64,
    mean: f64,
    variance: f64,
}

impl Moments {
    fn of(samples: &[f32], hann: &[f64]) -> Self {
        // Sums are taken about the first sample, so that a large offset costs no precision, and in
        // lanes, so that they vectorise.
        const LANES: usize = 8;
        let first = f64::from(samples[0]);
        let mut lanes = [[0.0; LANES]; 3];
        let mut add = |samples: &[f32], weights: &[f64]| {
            for (lane, (&sample, weight)) in samples.iter().zip(weights).enumerate() {
                let deviation = f64::from(sample) - first;
                lanes[0][lane] += weight * deviation;
                lanes[1][lane] += deviation;
                lanes[2][lane] += deviation * deviation;
            }
        };
        let (chunks, rest) = samples.as_chunks::<LANES>();
        let (weight_chunks, weight_rest) = hann.as_chunks::<LANES>();
        chunks.iter().zip(weight_chunks).for_each(|(samples, weights)| add(samples, weights));
        add(rest, weight_rest);
        let [weighted, mean, square] =
            lanes.map(|sums| sums.iter().sum::<f64>() / samples.len() as f64);
        // The window's mean is one half.
        let variance = (square - mean * mean).max(0.0);
        Self { local_mean: first + 2.0 * weighted, mean: first + mean, variance }
    }
}
