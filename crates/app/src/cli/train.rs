//! `unbraid train`, and the handling of model files that `separate` shares.

use std::path::{Path, PathBuf};

use crate::audio::Recording;
use crate::score::Score;
use crate::{
    Error, Result, SeparateSettings, Settings, TrainedModel, check_file, train, write_file,
};
use toml::{Table, Value};

use super::console::Console;
use super::inputs::{open_recording, read_score};
use super::overrides::{Overrides, flag, switch};

/// Train one model on many recordings, for `separate --model`
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  unbraid train a.flac b.flac --score a.mid --score b.mid --method nae -o piano.safetensors
  unbraid separate c.flac --score c.mid --model piano.safetensors --adapt 10

Ctrl-C leaves <FILE>.checkpoint. The same command with --resume goes on from there.")]
pub(super) struct Arguments {
    /// The recordings
    #[arg(value_name = "AUDIO", required_unless_present = "show_settings")]
    recordings: Vec<PathBuf>,
    /// The score: MusicXML, MIDI or a note list. Give one for all recordings, or one for each
    #[arg(short, long = "score", value_name = "FILE", required_unless_present = "show_settings")]
    scores: Vec<PathBuf>,
    /// The model file to write
    #[arg(short, long, value_name = "FILE", default_value = "model.safetensors")]
    output: PathBuf,
    /// The scores' times are already the recordings'
    #[arg(long)]
    aligned: bool,
    /// Go on even if a score seems to be of another piece
    #[arg(long)]
    force: bool,
    /// The model: nmf, nmfd, nae, cae or deep-nae [default: nae]
    #[arg(long, value_name = "M")]
    method: Option<String>,
    /// The defaults to start from: default, or thesis for Zunner's
    #[arg(long, value_name = "NAME")]
    recipe: Option<String>,
    /// Go on from the checkpoint that an interrupted training left
    #[arg(long)]
    resume: bool,
    /// Also write the loss of each epoch, and any diagnostics, to this CSV file
    #[arg(long, value_name = "FILE")]
    trace: Option<PathBuf>,
    #[command(flatten)]
    overrides: Overrides,
}

impl Arguments {
    pub(super) fn run(self, console: &Console) -> Result<()> {
        check_trainable(self.method.as_deref())?;
        let settings: SeparateSettings = self.overrides.resolve([
            ("recipe", flag(self.recipe.clone())),
            ("method", flag(self.method.as_deref().or(Some("nae")))),
            ("aligned", switch(self.aligned, true)),
            ("align.force", switch(self.force, true)),
        ])?;
        if self.overrides.show_settings {
            return console.print(settings.to_toml()?);
        }
        let pieces = Pieces::new(&self.recordings, &self.scores)?;
        pieces
            .train(&settings, (&self.output, self.trace.as_deref()), self.resume, console)
            .map(drop)
    }
}

/// Refuses a `--method` that has nothing to keep in a model.
pub(super) fn check_trainable(method: Option<&str>) -> Result<()> {
    let refusal = "the method `harmonic` is fitted to each recording anew and has no model to \
        keep; choose `--method` nmf, nmfd, nae, cae or deep-nae";
    if method == Some("harmonic") { Err(Error::Settings(refusal.into())) } else { Ok(()) }
}

/// Recordings with their scores.
pub(super) struct Pieces<'a> {
    recordings: &'a [PathBuf],
    scores: &'a [PathBuf],
}

impl<'a> Pieces<'a> {
    pub(super) fn new(recordings: &'a [PathBuf], scores: &'a [PathBuf]) -> Result<Self> {
        if scores.len() == 1 || scores.len() == recordings.len() {
            return Ok(Self { recordings, scores });
        }
        Err(Error::Settings(format!(
            "{} scores for {} recordings: give one `--score` for all, or one for each",
            scores.len(),
            recordings.len()
        )))
    }

    pub(super) fn paths(&self) -> Vec<&'a Path> {
        self.recordings.iter().chain(self.scores).map(PathBuf::as_path).collect()
    }

    pub(super) fn open(&self, index: usize, console: &Console) -> Result<(Recording, Score)> {
        let score = read_score(&self.scores[index % self.scores.len()], console)?;
        let recording = open_recording(&self.recordings[index], console)?;
        Ok((recording, score))
    }

    /// Trains on all pieces and writes the model to `path`, or on Ctrl-C a checkpoint beside it.
    pub(super) fn train(
        &self,
        settings: &SeparateSettings,
        (path, trace_path): (&Path, Option<&Path>),
        resume: bool,
        console: &Console,
    ) -> Result<TrainedModel> {
        let inputs = self.paths();
        let checkpoint_path = path.with_added_extension("checkpoint");
        [path, &checkpoint_path]
            .into_iter()
            .chain(trace_path)
            .try_for_each(|path| check_file(path, &inputs))?;
        if trace_path.is_some_and(|trace_path| trace_path == path) {
            return Err(Error::Settings(
                "`--trace` and the model name the same file; choose two".into(),
            ));
        }
        let checkpoint = resume.then(|| TrainedModel::read(&checkpoint_path)).transpose()?;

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
            write_file(&checkpoint_path, model.to_bytes()?, &inputs)?;
            console.warn(&[format!(
                "stopped after epoch {}; the same command with --resume goes on from {}",
                model.epochs_done(),
                checkpoint_path.display()
            )]);
            return Err(Error::Interrupted);
        }
        write_file(path, model.to_bytes()?, &inputs)?;
        if let Some(trace_path) = trace_path {
            write_file(trace_path, training.trace_csv(), &inputs)?;
        }
        if resume {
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

/// A model's settings as flags, for the user's own flags to be laid over.
pub(super) fn flags_of(model: &TrainedModel) -> Result<Vec<(&'static str, Option<Value>)>> {
    let text = model.settings().to_toml()?;
    let mut table: Table = text.parse().map_err(|error| Error::Settings(format!("{error}")))?;
    Ok(TrainedModel::SETTINGS.iter().map(|&key| (key, table.remove(key))).collect())
}
