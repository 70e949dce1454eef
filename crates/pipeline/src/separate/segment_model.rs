//! The model of one segment, whichever method it is fitted by.

use std::ops::Range;

use nalgebra::DMatrix;
use unbraid_dsp::{Audio, Splitter, Stft};
use unbraid_score::PitchDrift;

use super::harmonic::{FollowedNotes, HarmonicModel};
use super::templates::TemplateModel;
use super::{SeparateSettings, Timing};
use crate::analysis::FittedModel;
use crate::spectrogram::Spectrogram;
use crate::{Progress, Result, TrainedModel};

/// What is the same for every segment.
pub(super) struct Fitter<'a> {
    pub(super) timing: &'a Timing,
    /// `None` unless the pitch of some notes is followed.
    pub(super) drift: Option<&'a PitchDrift>,
    pub(super) trained: Option<&'a TrainedModel>,
    pub(super) settings: &'a SeparateSettings,
}

pub(super) enum SegmentModel<'a> {
    /// There are no notes, or there is no sound.
    Empty,
    Templates(Box<TemplateModel>),
    Harmonic(Box<HarmonicModel<'a>>),
}

impl<'a> Fitter<'a> {
    pub(super) fn fit(
        &self,
        spectrogram: &Spectrogram,
        warnings: &mut Vec<String>,
        progress: &dyn Progress,
    ) -> Result<SegmentModel<'a>> {
        let &Self { timing, drift, trained, settings } = self;
        let length = spectrogram.magnitude.ncols() as f64 * spectrogram.hop;
        let seconds = spectrogram.start..spectrogram.start + length;
        let followed =
            drift.and_then(|drift| FollowedNotes::within(seconds.clone(), timing, drift, settings));
        if let Some(followed) = followed.filter(|_| !spectrogram.is_silent()) {
            if let Some(model) = followed.fit(spectrogram, timing, settings, progress)? {
                return Ok(SegmentModel::Harmonic(Box::new(model)));
            }
            warnings.push(format!(
                "from {:.0} s to {:.0} s too many notes sound for their pitch to be followed, so \
                 they were given fixed templates; a shorter `segment` avoids this",
                seconds.start, seconds.end
            ));
        }
        let model = TemplateModel::fit(spectrogram, timing, trained, settings, progress)?;
        Ok(model.map(Box::new).map_or(SegmentModel::Empty, SegmentModel::Templates))
    }
}

impl SegmentModel<'_> {
    /// What turns the segment's `audio` into stems. Without a model, they get equal shares.
    pub(super) fn splitter<'a>(
        &'a self,
        audio: &'a Audio,
        stft: &'a Stft,
        stems: usize,
        settings: &SeparateSettings,
    ) -> Result<Splitter<'a>> {
        let magnitudes = move |frames| self.magnitudes(stems, frames);
        let mut splitter = Splitter::new(audio, stft, stems, settings.mask_exponent, magnitudes)?
            .with_stereo_filter(settings.stereo_filter)?;
        if !settings.phase_filter {
            return Ok(splitter);
        }
        let templates = match self {
            Self::Empty => None,
            Self::Templates(model) => Some(&**model),
            Self::Harmonic(model) => model.templates.as_ref(),
        };
        if let Some(model) = templates {
            splitter = splitter
                .with_phase_filter(&model.fitted.fit.factors, |frames| model.shares(frames))?;
        }
        if let Self::Harmonic(harmonic) = self {
            let model = &harmonic.model;
            splitter = splitter
                .with_phase_advances(|stem, bins, frames| model.phase_advances(stem, bins, frames));
        }
        Ok(splitter)
    }

    /// The magnitudes of each of `stems` stems in `frames`.
    fn magnitudes(&self, stems: usize, frames: Range<usize>) -> Vec<DMatrix<f32>> {
        match self {
            Self::Empty => vec![DMatrix::zeros(1, frames.len()); stems],
            Self::Templates(model) => model.magnitudes(frames),
            Self::Harmonic(model) => model.magnitudes(stems, frames),
        }
    }

    pub(super) fn view(
        &self,
        spectrogram: Spectrogram,
        settings: &SeparateSettings,
    ) -> Result<Option<FittedModel>> {
        match self {
            Self::Empty => Ok(None),
            Self::Templates(model) => model.view(spectrogram, settings).map(Some),
            Self::Harmonic(model) => model.view(spectrogram, settings).map(Some),
        }
    }
}
