//! Models that are trained on all of a study's tracks before any is separated.

use super::pipeline::Pipeline;
use super::study::Experiment;
use super::task::unsuitable_track;
use crate::{Error, Progress, Result, train};
use unbraid_pipeline::Training;

impl Experiment {
    /// Trains on the mixes and scores of the tracks that can be read; the others fail on their own.
    pub(super) fn train_jointly(
        &self,
        pipeline: &Pipeline,
        progress: &dyn Progress,
    ) -> Result<Training> {
        let Pipeline::Separate(settings) = pipeline else {
            return Err(Error::conflict("given", "only the task `separate` trains on all tracks"));
        };
        let piece = |track: usize| {
            let material = self.load(track).map_err(unsuitable_track)?;
            let score = material.score(settings.aligned)?;
            Ok((material.mix, score))
        };
        let readable: Vec<usize> =
            (0..self.tracks.len()).filter(|&track| piece(track).is_ok()).collect();
        let training = train(readable.into_iter().map(piece), settings, None, progress)?;
        if training.model.is_finished() { Ok(training) } else { Err(Error::Interrupted) }
    }
}
