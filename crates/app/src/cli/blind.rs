//! `unbraid blind`

use std::path::{Path, PathBuf};

use crate::{Result, Settings, blind};
use unbraid_pipeline::BlindSettings;

use super::batch::for_each_input;
use super::console::Console;
use super::inputs::open_recording;
use super::overrides::{Overrides, flag};
use super::stem_options::StemOptions;

/// Split a recording into components, knowing nothing about it
#[derive(clap::Args)]
#[command(after_help = "\
Writes component_01.wav and so on, loudest first; with --sources, source_1.wav and so on.

Examples:
  unbraid blind loop.wav --components 8
  unbraid blind duet.flac --sources 2 -o duet
  unbraid blind beat.wav --components 3 --method nmfd")]
pub(super) struct Arguments {
    /// The recordings
    #[arg(value_name = "AUDIO", required_unless_present = "show_settings")]
    recordings: Vec<PathBuf>,
    /// The number of components [default: 20]
    #[arg(short, long, value_name = "N")]
    components: Option<u32>,
    /// Group the components by their sound into this many stems
    #[arg(long, value_name = "N")]
    sources: Option<u32>,
    /// The model: nmf or nmfd [default: nmf]
    #[arg(long, value_name = "M")]
    method: Option<String>,
    /// The defaults to start from: default, or becker for Becker and Rohlfing's without priors
    #[arg(long, value_name = "NAME")]
    recipe: Option<String>,
    #[command(flatten)]
    stems: StemOptions,
    #[command(flatten)]
    overrides: Overrides,
}

impl Arguments {
    pub(super) fn run(self, console: &Console) -> Result<()> {
        let settings: BlindSettings = self.overrides.resolve([
            ("recipe", flag(self.recipe.clone())),
            ("method", flag(self.method.clone())),
            ("components", flag(self.components)),
            ("sources", flag(self.sources)),
        ])?;
        if self.overrides.show_settings {
            return console.print(settings.to_toml()?);
        }
        let inputs: Vec<&Path> = self.recordings.iter().map(PathBuf::as_path).collect();
        for_each_input("blind", &self.recordings, &self.stems, console, |index, folder| {
            let recording = open_recording(&self.recordings[index], console)?;
            let written = self.stems.write(folder, &recording, &inputs, console, |sink| {
                blind(&recording, &settings, sink, console)
            })?;
            console.warn(written.result.warnings());
            written.add_report(&self.recordings[index], &written.result, &settings)?;
            console.commit(written.output)
        })
    }
}
