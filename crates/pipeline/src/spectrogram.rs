//! The magnitude spectrogram that models are fitted to, and its settings.

use nalgebra::DMatrix;
use serde::{Deserialize, Serialize};
use unbraid_dsp::{Audio, Stft};
use unbraid_numeric::MAX_ENTRIES;

use crate::settings::check;
use crate::{Result, SettingsError};

/// How sound becomes a spectrogram. It is set in time and hertz, so every sample rate behaves alike.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct StftSettings {
    /// The length of the Hann window in seconds.
    pub window: f64,
    /// Seconds from one frame to the next; at most half the window.
    pub hop: f64,
    /// Hertz up to which the model is fitted. Higher bins get the mask of the octave below.
    pub max_frequency: f64,
}

impl Default for StftSettings {
    fn default() -> Self {
        Self::in_samples(22050, 2048, 512)
    }
}

impl StftSettings {
    /// What a paper means by "`window` and `hop` samples at `rate` Hz".
    pub(crate) fn in_samples(rate: u32, window: u32, hop: u32) -> Self {
        let seconds = |samples| f64::from(samples) / f64::from(rate);
        Self { window: seconds(window), hop: seconds(hop), max_frequency: f64::from(rate) / 2.0 }
    }

    /// Refuses values that are out of range.
    pub fn check(&self) -> Result<()> {
        check("stft.window", self.window, 0.002..=2.0)?;
        check("stft.hop", self.hop, self.window / 64.0..=self.window / 2.0)?;
        check("stft.max_frequency", self.max_frequency, 100.0..=f64::INFINITY)
    }

    /// Checks the settings and plans the transform for `rate` Hz.
    pub fn plan(&self, rate: u32) -> Result<Stft> {
        self.check()?;
        Ok(Stft::from_seconds(rate, self.window, self.hop)?)
    }

    /// How many bins of `stft` lie at or below `max_frequency`.
    pub(crate) fn bins(&self, stft: &Stft, rate: u32) -> usize {
        ((self.max_frequency / stft.bin_hz(rate)).round() + 1.0).min(stft.bins() as f64) as usize
    }
}

/// Magnitudes with their axes.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Spectrogram {
    /// `V`, bins × frames.
    pub magnitude: DMatrix<f32>,
    /// Hertz from one bin to the next.
    pub bin_hz: f64,
    /// Seconds from one frame to the next.
    pub hop: f64,
    /// The time of frame 0 in the recording, in seconds.
    pub start: f64,
}

impl Spectrogram {
    pub(crate) fn is_silent(&self) -> bool {
        self.magnitude.iter().all(|&magnitude| magnitude == 0.0)
    }

    /// Of `audio`, which begins at sample `origin` of its recording. `stft` is `settings`' plan.
    pub(crate) fn of(
        audio: &Audio,
        origin: usize,
        stft: &Stft,
        settings: &StftSettings,
    ) -> Result<Self> {
        let bins = settings.bins(stft, audio.rate());
        let frames = stft.frame_count(audio.frames());
        check_size("the spectrogram", bins, frames)?;
        let rate = f64::from(audio.rate());
        Ok(Self {
            magnitude: stft.magnitude(audio.channels(), 0..frames, bins),
            bin_hz: stft.bin_hz(audio.rate()),
            hop: stft.hop() as f64 / rate,
            start: origin as f64 / rate,
        })
    }
}

/// Refuses a matrix that would not leave room to work, before it is allocated.
pub(crate) fn check_size(what: &str, rows: usize, columns: usize) -> Result<()> {
    if rows.saturating_mul(columns) <= MAX_ENTRIES {
        return Ok(());
    }
    Err(SettingsError::TooLarge { matrix: what.into(), rows, columns, limit: MAX_ENTRIES }.into())
}
