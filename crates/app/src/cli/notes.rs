//! `unbraid notes`

use std::path::PathBuf;

use crate::{Error, FileKind, Result, write_file};
use unbraid_score::{Grouping, StemSpec};

use super::console::Console;
use super::inputs::read_score;
use super::note_file::{MIDI_TEMPO, summary};

/// Show a score as it is understood
///
/// The notes go to standard output as `start,end,pitch,velocity,part`, with every repeat played,
/// and a summary of the parts to standard error.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  unbraid notes piece.musicxml
  unbraid notes piece.mid -o piece.csv
  unbraid notes piece.mxl --stem melody=hand:right,voice:1 -o melody.mid")]
pub(super) struct Arguments {
    /// The score: MusicXML, MIDI or a note list
    score: PathBuf,
    /// Write this file instead: MIDI if it ends in .mid, otherwise CSV
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Try a stem of `separate`, such as melody=hand:right,pitch:C5-C8; may be given again
    #[arg(long = "stem", value_name = "NAME=CHOICE")]
    stems: Vec<StemSpec>,
    /// One part for each part, track, channel, instrument or voice
    #[arg(long, value_name = "KIND", default_value = "part")]
    group_by: Grouping,
}

impl Arguments {
    pub(super) fn run(self, console: &Console) -> Result<()> {
        let written = read_score(&self.score, console)?;
        let score = written.as_played()?.group_by(self.group_by)?.regroup(&self.stems)?;
        match &self.output {
            None => console.print(score.to_csv())?,
            Some(path) => {
                let extension = path.extension().unwrap_or_default().to_string_lossy();
                let (kind, contents) = match extension.to_lowercase().as_str() {
                    "mid" | "midi" => (FileKind::Midi, score.to_midi(MIDI_TEMPO)?),
                    "xml" | "musicxml" | "mxl" => {
                        let problem = "MusicXML cannot be written; name a .csv or .mid file".into();
                        return Err(Error::Input { path: path.clone(), problem });
                    }
                    _ => (FileKind::NoteList, score.to_csv().into_bytes()),
                };
                write_file(path, kind, contents, &[&self.score])?;
            }
        }
        (0..score.parts().len()).for_each(|part| console.say(summary(&score, part)));
        if written.form().is_some() {
            console.say("The repeats are written out; alignment finds which were played.");
        }
        Ok(())
    }
}
