//! `unbraid eval`

use std::path::PathBuf;

use crate::{Error, Evaluation, Result};

use super::console::Console;

/// Score stems or drum hits against the true ones
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  unbraid eval --reference true_stems --estimate separated/song --mix song.flac
  unbraid eval --reference true_stems --estimate sources --permute --json
  unbraid eval --reference onsets.txt --estimate separated/beat/onsets.csv --drums kick,snare,hihat")]
pub(super) struct Arguments {
    /// The truth: a folder of stems, one audio file, or a file of drum hits
    #[arg(long, value_name = "PATH")]
    reference: PathBuf,
    /// The same as it was estimated; stems are matched by file name
    #[arg(long, value_name = "PATH")]
    estimate: PathBuf,
    /// Print JSON in place of a table
    #[arg(long)]
    json: bool,
    /// The recording that was separated, for NSDR
    #[arg(long, value_name = "FILE", help_heading = "Stems")]
    mix: Option<PathBuf>,
    /// Ignore the names, and pair the stems so that the mean SIR is highest
    #[arg(long, help_heading = "Stems")]
    permute: bool,
    /// Score only these drums [default: all that occur]
    #[arg(long, value_name = "LIST", value_delimiter = ',', help_heading = "Drum hits")]
    drums: Vec<String>,
    /// How far a detected hit may lie from a true one [default: 0.05]
    #[arg(long, value_name = "SECONDS", help_heading = "Drum hits")]
    window: Option<f64>,
    /// Foster and Webber's oracle F-score, which is told the true times and numbers of hits; the
    /// estimate is then a CSV file of activations
    #[arg(long, conflicts_with = "window", help_heading = "Drum hits")]
    oracle: bool,
}

impl Arguments {
    pub(super) fn run(self, console: &Console) -> Result<()> {
        let evaluation = self.evaluate()?;
        console.warn(evaluation.warnings());
        if self.json { console.print(evaluation.to_json()) } else { console.print(evaluation) }
    }

    fn evaluate(&self) -> Result<Evaluation> {
        let reference = &self.reference;
        let estimate = &self.estimate;
        if let Some(path) = [reference, estimate].into_iter().find(|path| !path.exists()) {
            return Err(Error::Input {
                path: path.clone(),
                problem: "does not exist; check the path".into(),
            });
        }
        let for_stems = self.mix.is_some() || self.permute;
        let for_hits = self.oracle || self.window.is_some() || !self.drums.is_empty();
        let refuse = |problem: &str| Err(Error::conflict("--estimate", problem));
        match (Evaluation::holds_stems(reference), Evaluation::holds_stems(estimate)) {
            (true, true) if for_hits => {
                refuse("`--drums`, `--window` and `--oracle` are for files of hits, not stems")
            }
            (true, true) if reference.is_dir() == estimate.is_dir() => {
                Evaluation::of_stems(reference, estimate, self.mix.as_deref(), self.permute)
            }
            (false, false) if for_stems => {
                refuse("`--mix` and `--permute` are for stems, not files of hits")
            }
            (false, false) if self.oracle => {
                Evaluation::of_activations(reference, estimate, &self.drums)
            }
            (false, false) => Evaluation::of_onsets(
                reference,
                estimate,
                &self.drums,
                self.window.unwrap_or(unbraid_eval::ONSET_WINDOW),
            ),
            _ => refuse(
                "give `--reference` and `--estimate` two folders of stems, two audio files or two files of hits, not one of each",
            ),
        }
    }
}
