//! `unbraid train`

use std::path::PathBuf;

use super::console::Console;
use super::overrides::{Overrides, flag, switch};
use super::pieces::{Pieces, check_trainable, read_checkpoint};
use crate::{Result, Settings};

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
    /// The score: MusicXML, MIDI or a note list. Give one for all recordings, or one for each,
    /// in order or as a pattern such as *.mid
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
    /// The model: nmf, nmfd, nae, cae, deep-nae or stacked-nae [default: nae]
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
        let checkpoint = self.resume.then(|| read_checkpoint(&self.output)).transpose()?;
        let usual_method = checkpoint.is_none().then_some("nae");
        let flags = [
            ("recipe", flag(self.recipe.clone())),
            ("method", flag(self.method.as_deref().or(usual_method))),
            ("aligned", switch(self.aligned, true)),
            ("align.force", switch(self.force, true)),
        ];
        let settings = self.overrides.resolve_for(checkpoint.as_ref(), flags)?;
        if self.overrides.show_settings {
            return console.print(settings.to_toml()?);
        }
        Pieces::new(&self.recordings, &self.scores)?
            .train(&settings, &self.output, self.trace.as_deref(), checkpoint, console)
            .map(drop)
    }
}
