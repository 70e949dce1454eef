//! Learning templates from a recording, and applying them to its segments.

use nalgebra::DMatrix;
use unbraid_audio::Recording;
use unbraid_dsp::{Audio, Stft};
use unbraid_nmf::{Components, Factors, start};

use super::BlindSettings;
use crate::method::Fitted;
use crate::spectrogram::{Spectrogram, check_size};
use crate::{BlindStart, Progress, Result};

/// Excerpts that stand for a long recording; set by hand, not tuned.
const EXCERPTS: usize = 24;
/// Each later frame of a template starts as this share of the one before; not tuned.
const DECAY: f32 = 0.5;

/// The whole of a recording of one segment; else evenly spread excerpts, together as long as one.
pub(super) fn overview(recording: &Recording, segments: usize) -> Result<Audio> {
    let excerpts = if segments == 1 { 1 } else { EXCERPTS };
    let spacing = recording.frames() / excerpts;
    let length = spacing / segments;
    let mut channels = vec![Vec::with_capacity(length * excerpts); recording.channel_count()];
    for first in (0..excerpts).map(|index| index * spacing + (spacing - length) / 2) {
        let excerpt = recording.read(first..first + length)?;
        channels
            .iter_mut()
            .zip(excerpt.channels())
            .for_each(|(all, more)| all.extend_from_slice(more));
    }
    Ok(Audio::new(recording.rate(), channels)?)
}

pub(super) struct Learned {
    /// What was fitted: the magnitudes times `gain`.
    pub(super) spectrogram: Spectrogram,
    pub(super) start: Factors,
    pub(super) fitted: Fitted,
    gain: f32,
}

impl Learned {
    pub(super) fn from(
        audio: &Audio,
        stft: &Stft,
        settings: &BlindSettings,
        progress: &dyn Progress,
    ) -> Result<Self> {
        let mut spectrogram = Spectrogram::of(audio, 0, stft, &settings.stft)?;
        let v = &mut spectrogram.magnitude;
        check_size("the model", settings.components * settings.lags(), v.ncols())?;
        let mean =
            v.column_iter().map(|frame| f64::from(frame.mean())).sum::<f64>() / v.ncols() as f64;
        let gain = Some(mean.recip() as f32).filter(|gain| gain.is_finite()).unwrap_or(1.0);
        *v *= gain;
        let start = initial_factors(audio, stft, v, gain, settings)?;
        let solver = settings.solver_for(v.ncols() as f64 * spectrogram.hop);
        let fitted = settings.fit(v, start.clone(), &solver, progress)?;
        Ok(Self { spectrogram, start, fitted, gain })
    }

    /// The activations of the learned templates in another segment of the recording.
    pub(super) fn apply(
        &self,
        spectrogram: Spectrogram,
        settings: &BlindSettings,
        progress: &dyn Progress,
    ) -> Result<Fitted> {
        let v = spectrogram.magnitude * self.gain;
        let mut solver = settings.solver_for(v.ncols() as f64 * spectrogram.hop);
        // With the templates fixed, the fit settles much sooner.
        solver.fixed_templates = Components::All;
        solver.iterations = solver.iterations.div_ceil(2);
        let start =
            start::with_templates(&v, self.fitted.fit.factors.templates().to_vec(), settings.seed)?;
        settings.fit(&v, start, &solver, progress)
    }
}

/// `v` is the magnitude of `audio`'s spectrogram times `gain`.
fn initial_factors(
    audio: &Audio,
    stft: &Stft,
    v: &DMatrix<f32>,
    gain: f32,
    settings: &BlindSettings,
) -> Result<Factors> {
    let rank = settings.components;
    let lags = settings.lags();
    // A short clip has too few singular vectors.
    if settings.start == BlindStart::Random || rank > v.nrows().min(v.ncols()) {
        return BlindStart::Random.of(v, rank, lags, settings.seed);
    }
    let one_frame = match settings.start {
        BlindStart::ComplexSvd => {
            // The phases are the loudest channel's, since those of a downmix may cancel.
            let energy =
                |channel: &&Vec<f32>| channel.iter().map(|&x| f64::from(x).powi(2)).sum::<f64>();
            let loudest = audio.channels().iter().max_by(|a, b| energy(a).total_cmp(&energy(b)));
            let mut complex = stft
                .forward(loudest.map_or(&[], Vec::as_slice))
                .resize_vertically(v.nrows(), 0.0.into());
            complex.zip_apply(v, |z, magnitude| {
                let length = (*z * gain).norm_sqr().sqrt();
                *z = if length > 0.0 { *z * gain * (magnitude / length) } else { magnitude.into() };
            });
            start::complex_svd(&complex, rank)?
        }
        other => other.of(v, rank, 1, settings.seed)?,
    };
    let (templates, h) = one_frame.into_parts();
    let decaying = (0..lags).map(|lag| &templates[0] * DECAY.powi(lag as i32).max(0.01));
    Ok(Factors::convolutive(decaying.collect(), h)?)
}
