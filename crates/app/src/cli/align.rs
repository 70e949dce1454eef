//! `unbraid align`

use std::path::PathBuf;

use crate::output::check_file;
use crate::{Error, FileKind, Output, Report, Result, write_file};
use unbraid_align::{AlignSettings, Alignment, align};
use unbraid_audio::Recording;

use super::console::Console;
use super::inputs::{open_recording, read_score};
use super::note_file::{MIDI_TEMPO, kind_by_name};
use super::signals;

/// Find when each note of a score is played in a recording
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  unbraid align song.mp3 --score piece.musicxml -o song.mid
  unbraid align take.wav --score piece.mid -o notes.csv

The CSV has the columns start,end,pitch,velocity,part,score_start. Times are in
seconds, and score_start is the note's time in the score that was given.")]
pub(super) struct Arguments {
    /// The recording
    #[arg(value_name = "AUDIO")]
    recording: PathBuf,
    /// The score: MusicXML, MIDI or a note list
    #[arg(short, long, value_name = "FILE")]
    score: PathBuf,
    /// Where to write the notes, as .csv or .mid [default: CSV on standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Go on even if the score seems to be of another piece
    #[arg(long)]
    force: bool,
    /// How many semitones the recording lies above the score [default: found]
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    transposition: Option<i32>,
    /// Write the recording's pitches, where they differ from the score's
    #[arg(long)]
    sounding_pitch: bool,
    /// Also write a page that plays and shows the alignment, in the folder <output>_report
    #[arg(long, requires = "output")]
    report: bool,
}

impl Arguments {
    pub(super) fn run(self, console: &Console) -> Result<()> {
        let kind = self.output.as_deref().map_or(Ok(FileKind::NoteList), kind_by_name)?;
        let inputs = [self.recording.as_path(), &self.score];
        self.output.iter().try_for_each(|path| check_file(path, kind, &inputs))?;
        let mut settings = AlignSettings::default();
        settings.force = self.force;
        settings.transposition = self.transposition;
        let score = read_score(&self.score, console)?;
        let recording = open_recording(&self.recording, console)?;
        let mut alignment = align(&recording, &score, &settings)
            .map_err(|error| Error::from(error).about(&self.recording))?;
        console.warn(&alignment.remarks);
        let report = self.stage_report(&recording, &alignment)?;
        if alignment.transposition != 0 && !self.sounding_pitch {
            console.say("The pitches are the score's; `--sounding-pitch` gives the recording's.");
            alignment = alignment.in_written_key();
        }
        let notes = alignment.score.notes().len();
        let confidence = alignment.confidence;
        console.say(format_args!("{notes} notes aligned, confidence {confidence:.2}"));
        let csv = || alignment.score.to_csv_with_score_starts(&alignment.score_starts);
        let Some(output) = &self.output else { return console.print(csv()?) };
        let contents = if kind == FileKind::Midi {
            alignment.score.to_midi(MIDI_TEMPO)?
        } else {
            csv()?.into()
        };
        write_file(output, kind, contents, &inputs)?;
        console.print_paths(std::slice::from_ref(output))?;
        report.map_or(Ok(()), |report| console.commit(report))
    }

    fn stage_report(&self, recording: &Recording, alignment: &Alignment) -> Result<Option<Output>> {
        let Some(file) = self.output.as_ref().filter(|_| self.report) else { return Ok(None) };
        let mut name = file.file_stem().unwrap_or_default().to_owned();
        name.push("_report");
        signals::listen();
        let output =
            Output::create(&file.with_file_name(name), "report", &[&self.recording, &self.score])?;
        let title = self.recording.file_name().unwrap_or_default().to_string_lossy();
        Report::publish_alignment(&output, &title, recording, alignment)?;
        Ok(Some(output))
    }
}
