//! The model of one segment, whichever method it is fitted by.

use std::ops::Range;

use nalgebra::DMatrix;
use unbraid_align::PitchDrift;
use unbraid_dsp::{Audio, Filters, Splitter, Stft};

use super::harmonic::{FollowedNotes, HarmonicModel};
use super::sources::Sources;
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

pub(super) enum SegmentModel {
    /// There are no notes, or there is no sound.
    Empty,
    Templates(Box<TemplateModel>),
    Harmonic(Box<HarmonicModel>),
}

impl Fitter<'_> {
    pub(super) fn fit(
        &self,
        spectrogram: &Spectrogram,
        warnings: &mut Vec<String>,
        progress: &dyn Progress,
    ) -> Result<SegmentModel> {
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

impl SegmentModel {
    /// What turns the segment's `audio` into `sources`. Without a model, the parts get equal shares.
    pub(super) fn splitter<'a>(
        &'a self,
        audio: &'a Audio,
        stft: &'a Stft,
        sources: &'a Sources,
        is_stereo: bool,
        settings: &SeparateSettings,
    ) -> Result<Splitter<'a>> {
        let mut splitter =
            self.masks(audio, stft, sources, 0, settings)?.with_stereo_filter(is_stereo)?;
        if let Some(model) = self.templates().filter(|_| settings.phase_filter) {
            let shares = |frames| model.linear_shares(sources, frames);
            splitter = splitter.with_phase_filter(&*model.fitted.linear_factors()?, shares)?;
        }
        Ok(self.with_advances(splitter, sources, 0, settings))
    }

    /// The same for `audio` that begins at frame `first`, with the whole segment's `filters`.
    pub(super) fn excerpt_splitter<'a>(
        &'a self,
        audio: &'a Audio,
        stft: &'a Stft,
        sources: &'a Sources,
        (first, filters): (usize, &Filters),
        settings: &SeparateSettings,
    ) -> Result<Splitter<'a>> {
        let shares = move |frames| {
            self.templates()
                .map_or(Vec::new(), |model| model.linear_shares(sources, later(frames, first)))
        };
        let splitter = self.masks(audio, stft, sources, first, settings)?;
        let splitter = splitter.with_filters(filters, &sources.parts(), shares)?;
        Ok(self.with_advances(splitter, sources, first, settings))
    }

    fn masks<'a>(
        &'a self,
        audio: &'a Audio,
        stft: &'a Stft,
        sources: &'a Sources,
        first: usize,
        settings: &SeparateSettings,
    ) -> Result<Splitter<'a>> {
        let magnitudes = move |frames| self.magnitudes(sources, later(frames, first));
        Ok(Splitter::new(audio, stft, sources.count(), settings.mask_exponent, magnitudes)?)
    }

    /// Tells the phase filter how the partials of the notes whose pitch is followed advance.
    fn with_advances<'a>(
        &'a self,
        splitter: Splitter<'a>,
        sources: &'a Sources,
        first: usize,
        settings: &SeparateSettings,
    ) -> Splitter<'a> {
        match self {
            Self::Harmonic(model) if settings.phase_filter => {
                splitter.with_phase_advances(move |source, bins, frames| {
                    model.phase_advances(sources, source, bins, later(frames, first))
                })
            }
            _ => splitter,
        }
    }

    fn templates(&self) -> Option<&TemplateModel> {
        match self {
            Self::Empty => None,
            Self::Templates(model) => Some(model),
            Self::Harmonic(model) => model.templates.as_ref(),
        }
    }

    /// The magnitudes of each of `sources` in `frames`.
    fn magnitudes(&self, sources: &Sources, frames: Range<usize>) -> Vec<DMatrix<f32>> {
        let mut magnitudes = match self {
            Self::Empty => vec![DMatrix::zeros(1, frames.len()); sources.count()],
            Self::Templates(model) => model.magnitudes(sources, frames),
            Self::Harmonic(model) => model.magnitudes(sources, frames),
        };
        sources.keep_pauses_in_parts(&mut magnitudes);
        magnitudes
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

fn later(frames: Range<usize>, by: usize) -> Range<usize> {
    frames.start + by..frames.end + by
}
