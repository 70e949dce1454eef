//! A recording and its score in, one stem per part out.

mod harmonic;
mod plan;
pub(crate) mod problem;
mod score_fit;
mod segment_model;
mod selection;
mod settings;
mod sources;
mod templates;
mod timing;

use unbraid_audio::Recording;
use unbraid_score::Score;

use self::plan::Plan;
pub use self::score_fit::ScoreFit;
use self::segment_model::SegmentModel;
pub use self::settings::{SeparateRecipe, SeparateSettings, Start};
use self::sources::Sources;
pub(crate) use self::timing::Timing;
use crate::segments::Joiner;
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
    let plan = Plan::make(recording, score, model, settings, progress)?;
    let Plan { recording, stft, settings, timing, stems, .. } = &plan;
    let mut joiner = Joiner::begin(sink, stems, recording)?;
    let sources = Sources::of_parts(timing.score.notes(), stems.len());
    let fitter = plan.fitter(model);
    let mut analysis = Analysis { warnings: timing.warnings.clone(), ..Analysis::default() };
    for segment in plan.segments() {
        let progress: &dyn Progress = &progress.within(segment.share.clone());
        let audio = recording.read(segment.samples.clone())?;
        let spectrogram = Spectrogram::of(&audio, segment.samples.start, stft, &settings.stft)?;
        let model = fitter.fit(&spectrogram, &mut analysis.warnings, &progress.within(0.0..0.8))?;
        if analysis.model.is_none() {
            analysis.model = model.view(spectrogram, settings)?;
        }
        if let SegmentModel::Harmonic(model) = &model {
            let [from, to] =
                [segment.share.start, segment.share.end].map(|share| share * recording.duration());
            analysis.pitches.extend(model.pitches(from..to, timing));
        }
        let splitter = model.splitter(&audio, stft, &sources, settings.stereo_filter, settings)?;
        joiner
            .write(&segment, &progress.within(0.8..1.0), |samples| Ok(splitter.split(samples)?))?;
    }
    let Timing { score, confidence, .. } = plan.timing;
    Ok(Analysis { notes: Some(score), confidence, ..analysis })
}
