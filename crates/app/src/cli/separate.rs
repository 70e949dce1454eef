//! `unbraid separate`

use std::path::{Path, PathBuf};

use unbraid::dsp::Recording;
use unbraid::score::Score;
use unbraid::{Error, Result, SeparateSettings, Settings, separate};

use super::batch::for_each_input;
use super::console::Console;
use super::overrides::{Overrides, flag, switch};
use super::stem_options::StemOptions;

/// Free components that `--rest` adds.
const REST_COMPONENTS: i64 = 8;

/// Split a recording into its parts, using the score
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  unbraid separate song.mp3 --score piece.musicxml
  unbraid separate take.flac --score take.mid --aligned -o hands
  unbraid separate quartet.wav --score quartet.mxl --two-stems viola --format flac
  unbraid separate song.wav --score piece.mid --pan left=-1 --pan right=1
  unbraid separate song.wav --score piece.mid --stem melody=part:right,pitch:C5-C8")]
pub(super) struct Arguments {
    /// The recordings
    #[arg(value_name = "AUDIO", required_unless_present = "show_settings")]
    recordings: Vec<PathBuf>,
    /// The score: MusicXML, MIDI or a note list. Give one for all recordings, or one for each
    #[arg(short, long = "score", value_name = "FILE", required_unless_present = "show_settings")]
    scores: Vec<PathBuf>,
    /// The score's times are already the recording's
    #[arg(long)]
    aligned: bool,
    /// Go on even if the score seems to be of another piece
    #[arg(long)]
    force: bool,
    /// The model: nmf, nmfd, nae, cae or deep-nae [default: nmf]
    #[arg(long, value_name = "M")]
    method: Option<String>,
    /// The defaults to start from: default, or thesis for Zunner's
    #[arg(long, value_name = "NAME")]
    recipe: Option<String>,
    /// A stem of chosen notes, such as melody=part:right,pitch:C5-C8; may be repeated
    ///
    /// Notes are chosen by part (or hand), track, channel, instrument, voice, pitch, time and
    /// bars. Those that no stem takes go to the stem `other`.
    #[arg(long = "stem", value_name = "NAME=CHOICE")]
    chosen_stems: Vec<String>,
    /// One stem per part, track, channel, instrument or voice [default: part]
    #[arg(long, value_name = "WHAT")]
    group_by: Option<String>,
    /// Write only PART and no_PART, which is everything else
    #[arg(long, value_name = "PART")]
    two_stems: Option<String>,
    /// Add a stem `rest` for what the score does not explain
    #[arg(long)]
    rest: bool,
    #[command(flatten)]
    stems: StemOptions,
    #[command(flatten)]
    overrides: Overrides,
}

impl Arguments {
    pub(super) fn run(self, console: &Console) -> Result<()> {
        let settings: SeparateSettings = self.overrides.resolve([
            ("recipe", flag(self.recipe.clone())),
            ("method", flag(self.method.clone())),
            ("aligned", switch(self.aligned, true)),
            ("stems", flag(Some(self.chosen_stems.clone()))),
            ("group_by", flag(self.group_by.clone())),
            ("two_stems", flag(self.two_stems.clone())),
            ("align.force", switch(self.force, true)),
            ("model.rest_components", switch(self.rest, REST_COMPONENTS)),
        ])?;
        if self.overrides.show_settings {
            return console.print(settings.to_toml()?);
        }
        if self.scores.len() != 1 && self.scores.len() != self.recordings.len() {
            return Err(Error::Settings(format!(
                "{} scores for {} recordings: give one `--score` for all, or one for each",
                self.scores.len(),
                self.recordings.len()
            )));
        }
        let inputs: Vec<&Path> =
            self.recordings.iter().chain(&self.scores).map(PathBuf::as_path).collect();
        for_each_input(&self.recordings, self.stems.output.as_deref(), console, |index, folder| {
            let score = Score::read(&self.scores[index % self.scores.len()])?;
            console.warn(score.warnings());
            let recording = Recording::open(&self.recordings[index])?;
            console.warn(recording.warnings());
            let written = self.stems.write(folder, &inputs, console, |sink| {
                separate(&recording, &score, &settings, sink, console)
            })?;
            console.warn(written.result.warnings());
            console.print_paths(&written.output.commit()?)
        })
    }
}
