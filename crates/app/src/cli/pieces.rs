//! Recordings with their scores, and training a model on them.

use std::path::{Path, PathBuf};

use unbraid_audio::Recording;
use unbraid_pipeline::TrainedModel;
use unbraid_score::Score;

use super::console::Console;
use super::inputs::{open_recording, read_score};
use super::pairing::{SCORE, holds_notes, pair};
use crate::output::check_file;
use crate::{Error, FileKind, Result, SeparateSettings, train, write_file};

/// Refuses a `--method` that has nothing to keep in a model.
pub(super) fn check_trainable(method: Option<&str>) -> Result<()> {
    let refusal = "the method `harmonic` is fitted to each recording anew and has no model to \
        keep; choose `--method` nmf, nmfd, nae, cae, deep-nae or stacked-nae";
    if method == Some("harmonic") { Err(Error::conflict("method", refusal)) } else { Ok(()) }
}

/// The checkpoint that an interrupted training of `model` left.
pub(super) fn read_checkpoint(model: &Path) -> Result<TrainedModel> {
    TrainedModel::read(&checkpoint_path(model))
}

fn checkpoint_path(model: &Path) -> PathBuf {
    model.with_added_extension("checkpoint")
}

pub(super) struct Pieces<'a> {
    pub(super) recordings: Vec<PathBuf>,
    /// One for each recording, or none.
    pub(super) scores: Vec<PathBuf>,
    /// Every file that was named.
    pub(super) inputs: Vec<&'a Path>,
}

impl<'a> Pieces<'a> {
    pub(super) fn new(arguments: &'a [PathBuf], given_scores: &'a [PathBuf]) -> Result<Self> {
        let (recordings, scores) = pair(arguments, given_scores, SCORE)?;
        if let Some(file) = recordings.iter().find(|path| holds_notes(path)) {
            let problem = format!("{} is not a recording; give it with `--score`", file.display());
            return Err(Error::conflict("--score", problem));
        }
        let inputs = arguments.iter().chain(given_scores).map(PathBuf::as_path).collect();
        Ok(Self { recordings, scores, inputs })
    }

    fn open(&self, index: usize, console: &Console) -> Result<(Recording, Score)> {
        let score = read_score(&self.scores[index], console)?;
        let recording = open_recording(&self.recordings[index], console)?;
        Ok((recording, score))
    }

    /// Trains on all pieces and writes the model to `path`, or on Ctrl-C a checkpoint beside it.
    pub(super) fn train(
        &self,
        settings: &SeparateSettings,
        path: &Path,
        trace_path: Option<&Path>,
        checkpoint: Option<TrainedModel>,
        console: &Console,
    ) -> Result<TrainedModel> {
        let inputs = &self.inputs;
        let checkpoint_path = checkpoint_path(path);
        check_file(path, FileKind::Model, inputs)?;
        check_file(&checkpoint_path, FileKind::Model, inputs)?;
        if trace_path == Some(path) {
            return Err(Error::conflict(
                "--trace",
                "`--trace` and the model name the same file; choose two",
            ));
        }
        trace_path.map_or(Ok(()), |path| check_file(path, FileKind::Trace, inputs))?;
        let is_resumed = checkpoint.is_some();

        // An error is about the recording that was being read, if one still was.
        let current = std::cell::Cell::new(0);
        let pieces = (0..self.recordings.len()).map(|index| {
            current.set(index);
            self.open(index, console)
        });
        let name_recording = |error: Error| error.about(&self.recordings[current.get()]);
        let training = train(pieces, settings, checkpoint, console).map_err(name_recording)?;
        console.warn(&training.warnings);
        let model = &training.model;
        if !model.is_finished() {
            write_file(&checkpoint_path, FileKind::Model, model.to_bytes()?, inputs)?;
            console.warn(&[format!(
                "stopped after epoch {}; the same command with --resume goes on from {}",
                model.epochs_done(),
                checkpoint_path.display()
            )]);
            return Err(Error::Interrupted);
        }
        write_file(path, FileKind::Model, model.to_bytes()?, inputs)?;
        if let Some(trace_path) = trace_path {
            write_file(trace_path, FileKind::Trace, training.trace_csv(), inputs)?;
        }
        if is_resumed {
            // A checkpoint that stays behind does no harm.
            std::fs::remove_file(&checkpoint_path).ok();
        }
        if let Some(loss) = training.trace.loss().last() {
            console
                .say(format_args!("trained for {} epochs; loss {loss:.5e}", model.epochs_done()));
        }
        console.print_paths(&[path.to_owned()])?;
        Ok(training.model)
    }
}
