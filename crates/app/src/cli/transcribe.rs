//! `unbraid transcribe`

use std::path::PathBuf;

use crate::output::check_file;
use crate::{FileKind, Result, transcribe, write_file};

use super::console::Console;
use super::inputs::open_recording;
use super::note_file::{MIDI_TEMPO, kind_by_name, summary};

/// Write down the notes that are heard in a recording
///
/// A solo piano's parts are its hands. Other music has a part for each kind of instrument: piano,
/// plucked, strings or winds, and voice. For drums, use `unbraid drums`.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  unbraid transcribe piano.mp3 -o notes.mid
  unbraid transcribe quartet.wav -o notes.csv

The CSV has the columns start,end,pitch,velocity,part, with times in seconds.
Either file can be corrected and given to `unbraid separate --aligned`.")]
pub(super) struct Arguments {
    /// The recording
    #[arg(value_name = "AUDIO")]
    recording: PathBuf,
    /// Where to write the notes, as .csv or .mid [default: CSV on standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

impl Arguments {
    pub(super) fn run(self, console: &Console) -> Result<()> {
        let kind = self.output.as_deref().map_or(Ok(FileKind::NoteList), kind_by_name)?;
        let inputs = [self.recording.as_path()];
        self.output.iter().try_for_each(|path| check_file(path, kind, &inputs))?;
        let score = transcribe(&open_recording(&self.recording, console)?, console)?;
        if score.notes().is_empty() {
            console.warn(&[format!("no notes were heard in {}", self.recording.display())]);
        }
        (0..score.parts().len()).for_each(|part| console.say(summary(&score, part)));
        let Some(output) = &self.output else { return console.print(score.to_csv()) };
        let contents =
            if kind == FileKind::Midi { score.to_midi(MIDI_TEMPO)? } else { score.to_csv().into() };
        write_file(output, kind, contents, &inputs)?;
        console.print_paths(std::slice::from_ref(output))
    }
}
