//! The pipeline's jobs with their errors [as text](Error::without_fields), the form that programs
//! written against this crate match on.

use std::borrow::Borrow;

use unbraid_audio::Recording;
use unbraid_score::Score;

use crate::{
    Analysis, BlindSettings, DrumSettings, Error, Kit, Progress, Result, SeparateSettings,
    StemSink, TrainedModel, Training, Transcription, pipeline,
};

/// Splits `recording` into the parts of `score`; see [`pipeline::separate`].
pub fn separate(
    recording: &Recording,
    score: &Score,
    settings: &SeparateSettings,
    sink: &mut dyn StemSink,
    progress: &dyn Progress,
) -> Result<Analysis> {
    pipeline::separate(recording, score, settings, sink, progress).map_err(Error::without_fields)
}

/// Likewise with a trained `model`; see [`pipeline::separate_with_model`].
pub fn separate_with_model(
    recording: &Recording,
    score: &Score,
    model: &TrainedModel,
    settings: &SeparateSettings,
    sink: &mut dyn StemSink,
    progress: &dyn Progress,
) -> Result<Analysis> {
    pipeline::separate_with_model(recording, score, model, settings, sink, progress)
        .map_err(Error::without_fields)
}

/// Splits `recording` into one stem per drum, and transcribes it; see [`pipeline::drums`].
pub fn drums(
    recording: &Recording,
    kit: Option<&Kit>,
    known: Option<&Score>,
    settings: &DrumSettings,
    sink: &mut dyn StemSink,
    progress: &dyn Progress,
) -> Result<Transcription> {
    pipeline::drums(recording, kit.map(Kit::as_ref), known, settings, sink, progress)
        .map_err(Error::without_fields)
}

/// Splits `recording` into the components of a factorisation; see [`pipeline::blind`].
pub fn blind(
    recording: &Recording,
    settings: &BlindSettings,
    sink: &mut dyn StemSink,
    progress: &dyn Progress,
) -> Result<Analysis> {
    pipeline::blind(recording, settings, sink, progress).map_err(Error::without_fields)
}

/// Trains one model on all `pieces`; see [`pipeline::train`].
pub fn train<R: Borrow<Recording>, S: Borrow<Score>>(
    pieces: impl ExactSizeIterator<Item = Result<(R, S)>>,
    settings: &SeparateSettings,
    checkpoint: Option<TrainedModel>,
    progress: &dyn Progress,
) -> Result<Training> {
    pipeline::train(pieces, settings, checkpoint, progress).map_err(Error::without_fields)
}
