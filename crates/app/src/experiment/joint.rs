//! Models that are trained on all of a study's tracks before any is separated.

use super::Experiment;
use super::pipeline::Pipeline;
use crate::{Error, Progress, Result, Training, train};

impl Experiment {
    /// Trains on the mixes and scores of the tracks that can be read; the others fail on their own.
    pub(super) fn train_jointly(
        &self,
        pipeline: &Pipeline,
        progress: &dyn Progress,
    ) -> Result<Training> {
        let Pipeline::Separate(settings) = pipeline else {
            return Err(Error::Settings("only the task `separate` trains on all tracks".into()));
        };
        let piece = |track: usize| {
            let material = self.load(track).map_err(Error::Mismatch)?;
            let score = material.score(settings.aligned)?;
            Ok((material.mix, score))
        };
        let readable: Vec<usize> =
            (0..self.tracks.len()).filter(|&track| piece(track).is_ok()).collect();
        let training = train(readable.into_iter().map(piece), settings, None, progress)?;
        if training.model.is_finished() { Ok(training) } else { Err(Error::Interrupted) }
    }
}
