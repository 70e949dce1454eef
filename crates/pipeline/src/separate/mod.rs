//! A recording and its score in, one stem per part out.

pub(crate) mod problem;
mod selection;
mod settings;
mod timing;

use std::ops::Range;

use nalgebra::DMatrix;
use unbraid_dsp::{Audio, Recording, Stft, split};
use unbraid_score::{NoteModel, Score};

pub use self::settings::{SeparateRecipe, SeparateSettings, Start};
pub(crate) use self::timing::Timing;
use crate::analysis::FittedModel;
use crate::method::Fitted;
use crate::segments::{self, Joiner};
use crate::settings::Preset;
use crate::spectrogram::Spectrogram;
use crate::{Analysis, Progress, Result, StemSink, TrainedModel};

/// Splits `recording` into one stem per part of `score`, or the stems that `settings` choose, and
/// sends them to `sink`. They have the recording's rate, channels and length, and add up to it.
pub fn separate(
    recording: &Recording,
    score: &Score,
    settings: &SeparateSettings,
    sink: &mut dyn StemSink,
    progress: &dyn Progress,
) -> Result<Analysis> {
    run(recording, score, None, settings, sink, progress)
}

/// Like [`separate`], with a `model` that was trained before in place of a new one. Begin with
/// [its settings](TrainedModel::settings): those that its weights were built for cannot change.
pub fn separate_with_model(
    recording: &Recording,
    score: &Score,
    model: &TrainedModel,
    settings: &SeparateSettings,
    sink: &mut dyn StemSink,
    progress: &dyn Progress,
) -> Result<Analysis> {
    run(recording, score, Some(model), settings, sink, progress)
}

fn run(
    recording: &Recording,
    score: &Score,
    model: Option<&TrainedModel>,
    settings: &SeparateSettings,
    sink: &mut dyn StemSink,
    progress: &dyn Progress,
) -> Result<Analysis> {
    let settings = &*settings.rebased()?;
    model.iter().try_for_each(|model| model.check_usable(settings))?;
    settings.check()?;
    let recording = &recording.normalised()?;
    let stft = settings.stft.plan(recording.rate())?;
    let mut timing =
        Timing::find(recording, &selection::group(score, settings)?, settings, progress)?;
    timing.score = selection::choose(timing.score, settings)?;
    if let Some(model) = model {
        timing.warnings.extend(model.check_coverage(
            &timing.score,
            recording.duration(),
            settings,
        )?);
    }
    let names = selection::stem_names(&timing.score, settings);
    let mut joiner = Joiner::begin(sink, &names, recording)?;

    let mut view = None;
    for segment in segments::plan(recording, settings.segment, timing.score.notes(), &[]) {
        let progress: &dyn Progress = &progress.within(segment.share.clone());
        let audio = recording.read(segment.samples.clone())?;
        let spectrogram = Spectrogram::of(&audio, segment.samples.start, &stft, &settings.stft)?;
        let stretch =
            Stretch::fit(&spectrogram, &timing, model, settings, &progress.within(0.0..0.8))?;
        if view.is_none() {
            view =
                stretch.as_ref().map(|stretch| stretch.view(spectrogram, settings)).transpose()?;
        }
        joiner.write(&segment, &progress.within(0.8..1.0), |samples| {
            render(stretch.as_ref(), &audio, &stft, samples, names.len(), settings)
        })?;
    }
    let Timing { score, confidence, warnings, .. } = timing;
    Ok(Analysis { notes: Some(score), confidence, model: view, warnings })
}

/// The fitted model of one segment.
struct Stretch {
    notes: NoteModel,
    tuning: f64,
    fitted: Fitted,
}

impl Stretch {
    /// `None` where there are no notes, or there is no sound, to fit.
    fn fit(
        spectrogram: &Spectrogram,
        timing: &Timing,
        model: Option<&TrainedModel>,
        settings: &SeparateSettings,
        progress: &dyn Progress,
    ) -> Result<Option<Self>> {
        let v = &spectrogram.magnitude;
        let (score, grid, doubt) =
            (&timing.score, spectrogram.grid(), |note: &_| timing.uncertainty(note));
        let notes = match model {
            Some(model) => NoteModel::with_components(
                model.components().to_vec(),
                score,
                grid,
                &settings.model,
                doubt,
            )?,
            None => NoteModel::new(score, grid, &settings.model, doubt)?,
        };
        if notes.components().is_empty() || v.iter().all(|&magnitude| magnitude == 0.0) {
            return Ok(None);
        }
        let tuning = notes.estimate_tuning(v);
        let fitted = match model {
            Some(model) => model.apply(spectrogram, (&notes, tuning), settings, progress)?,
            None => {
                settings.solver().fit(v, problem::start(&notes, tuning, settings)?, progress)?
            }
        };
        Ok(Some(Self { notes, tuning, fitted }))
    }

    fn shares(&self, frames: Range<usize>) -> Vec<DMatrix<f32>> {
        self.notes.shares(self.fitted.fit.factors.activations(), frames)
    }

    fn view(&self, spectrogram: Spectrogram, settings: &SeparateSettings) -> Result<FittedModel> {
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

fn render(
    stretch: Option<&Stretch>,
    audio: &Audio,
    stft: &Stft,
    samples: Range<usize>,
    stems: usize,
    settings: &SeparateSettings,
) -> Result<Vec<Audio>> {
    Ok(split(audio, stft, samples, stems, settings.mask_exponent, |frames| match stretch {
        Some(stretch) => stretch.fitted.decode(frames, |frames| stretch.shares(frames)),
        None => vec![DMatrix::zeros(1, frames.len()); stems],
    })?)
}
