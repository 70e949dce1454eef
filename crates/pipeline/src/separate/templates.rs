//! The notes of one segment as templates and activations.

use std::ops::Range;

use nalgebra::DMatrix;
use unbraid_score::NoteModel;

use super::sources::Sources;
use super::{SeparateSettings, Timing, problem};
use crate::analysis::FittedModel;
use crate::method::Fitted;
use crate::spectrogram::Spectrogram;
use crate::{Progress, Result, TrainedModel};

/// Fitted templates, with the notes that they stand for.
pub(super) struct TemplateModel {
    pub(super) notes: NoteModel,
    /// The index among all notes of each that `notes` was made from; `None` if from all.
    pub(super) indices: Option<Vec<usize>>,
    /// Cents above A = 440 Hz.
    pub(super) tuning: f64,
    pub(super) fitted: Fitted,
}

impl TemplateModel {
    /// Fits every note of `timing`. `None` where there are no notes, or there is no sound.
    pub(super) fn fit(
        spectrogram: &Spectrogram,
        timing: &Timing,
        trained: Option<&TrainedModel>,
        settings: &SeparateSettings,
        progress: &dyn Progress,
    ) -> Result<Option<Self>> {
        let v = &spectrogram.magnitude;
        let grid = spectrogram.grid();
        let uncertainty = |note: &_| timing.uncertainty(note);
        let notes = match trained {
            Some(trained) => NoteModel::with_components(
                trained.components().to_vec(),
                &timing.score,
                grid,
                &settings.model,
                uncertainty,
            )?,
            None => NoteModel::new(&timing.score, grid, &settings.model, uncertainty)?,
        };
        if notes.components().is_empty() || spectrogram.is_silent() {
            return Ok(None);
        }
        let tuning = notes.resolve_tuning(v, unbraid_dsp::estimate_tuning(v, spectrogram.bin_hz));
        let fitted = match trained {
            Some(trained) => trained.apply(spectrogram, (&notes, tuning), settings, progress)?,
            None => {
                settings.solver().fit(v, problem::start(&notes, tuning, settings)?, progress)?
            }
        };
        Ok(Some(Self { notes, indices: None, tuning, fitted }))
    }

    /// Each source's share of the activations in `frames`.
    pub(super) fn shares(&self, sources: &Sources, frames: Range<usize>) -> Vec<DMatrix<f32>> {
        let among_all = |note: usize| self.indices.as_ref().map_or(note, |indices| indices[note]);
        let source_of = |note: Option<usize>| sources.of(note.map(among_all));
        let activations = self.fitted.fit.factors.activations();
        self.notes.shares_by_note(activations, frames, sources.count(), &source_of)
    }

    /// The same for the activations of [`Fitted::linear_factors`].
    pub(super) fn linear_shares(
        &self,
        sources: &Sources,
        frames: Range<usize>,
    ) -> Vec<DMatrix<f32>> {
        let shares = self.shares(sources, frames).into_iter();
        shares.map(|share| self.fitted.linear_activations(share)).collect()
    }

    /// Each source's magnitudes in `frames`.
    pub(super) fn magnitudes(&self, sources: &Sources, frames: Range<usize>) -> Vec<DMatrix<f32>> {
        self.fitted.decode(frames, |frames| self.shares(sources, frames))
    }

    pub(super) fn view(
        &self,
        spectrogram: Spectrogram,
        settings: &SeparateSettings,
    ) -> Result<FittedModel> {
        let fit = self.fitted.fit.clone();
        Ok(FittedModel {
            spectrogram,
            start: problem::start(&self.notes, self.tuning, settings)?,
            labels: self.notes.components().iter().map(ToString::to_string).collect(),
            fitted: fit.factors,
            trace: fit.trace,
            loss: settings.solver().linear_loss(),
        })
    }
}
