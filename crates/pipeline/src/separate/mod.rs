//! A recording and its score in, one stem per part out.

mod harmonic;
pub(crate) mod problem;
mod segment_model;
mod selection;
mod settings;
mod templates;
mod timing;

use unbraid_dsp::Recording;
use unbraid_score::{Note, Score};

use self::segment_model::{Fitter, SegmentModel};
pub use self::settings::{SeparateRecipe, SeparateSettings, Start};
pub(crate) use self::timing::Timing;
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
    let settings = &*if model.is_some() { settings.for_training()? } else { settings.rebased()? };
    model.iter().try_for_each(|model| model.check_usable(settings))?;
    settings.check()?;
    let recording = &recording.normalised()?;
    let score = selection::group(score, settings)?;
    let stft = harmonic::stft_for(score.notes(), settings).plan(recording.rate())?;
    let mut timing = Timing::find(recording, &score, settings, progress)?;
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

    let follows =
        settings.follows_pitch() && timing.score.notes().iter().any(Note::has_moving_pitch);
    let drift = follows.then(|| timing.drift(recording)).transpose()?;
    let fitter = Fitter { timing: &timing, drift: drift.as_ref(), trained: model, settings };
    let mut analysis = Analysis { warnings: timing.warnings.clone(), ..Analysis::default() };
    for segment in segments::plan(recording, settings.segment, timing.score.notes(), &[]) {
        let progress: &dyn Progress = &progress.within(segment.share.clone());
        let audio = recording.read(segment.samples.clone())?;
        let spectrogram = Spectrogram::of(&audio, segment.samples.start, &stft, &settings.stft)?;
        let model = fitter.fit(&spectrogram, &mut analysis.warnings, &progress.within(0.0..0.8))?;
        if analysis.model.is_none() {
            analysis.model = model.view(spectrogram, settings)?;
        }
        if let SegmentModel::Harmonic(model) = &model {
            let [from, to] =
                [segment.share.start, segment.share.end].map(|share| share * recording.duration());
            analysis.pitches.extend(model.pitches(from..to, &timing));
        }
        let splitter = model.splitter(&audio, &stft, names.len(), settings)?;
        joiner
            .write(&segment, &progress.within(0.8..1.0), |samples| Ok(splitter.split(samples)?))?;
    }
    Ok(Analysis { notes: Some(timing.score), confidence: timing.confidence, ..analysis })
}
