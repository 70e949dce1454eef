//! `unbraid notes`

use std::collections::BTreeSet;
use std::path::PathBuf;

use crate::{Error, FileKind, Result, write_file};
use unbraid_score::{Grouping, Note, Score, StemSpec, pitch_name};

use super::console::Console;
use super::inputs::read_score;

/// Beats per minute of a score written as MIDI: the format's default. It changes no note's time.
pub(super) const MIDI_TEMPO: f64 = 120.0;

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

/// One line on a part, with the values that a stem can be chosen by.
fn summary(score: &Score, part: usize) -> String {
    let notes: Vec<&Note> = score.notes().iter().filter(|note| note.part == part).collect();
    let values = |value: fn(&Note) -> Option<u32>| -> BTreeSet<u32> {
        notes.iter().filter_map(|note| value(note)).collect()
    };
    let start = notes.first().map_or(0.0, |note| note.start);
    let end = notes.iter().map(|note| note.end).fold(0.0, f64::max);
    let plural = |count| if count == 1 { "" } else { "s" };
    let mut facts = vec![format!("{} note{}", notes.len(), plural(notes.len()))];
    let pitches = notes.iter().filter(|note| !note.is_percussive).map(|note| note.pitch);
    let compass = pitches.clone().min().zip(pitches.max());
    facts.extend(compass.map(|(low, high)| format!("{}-{}", pitch_name(low), pitch_name(high))));
    facts.push(format!("{start:.1}-{end:.1} s"));
    let bars = values(|note| note.bar);
    facts.extend(bars.first().zip(bars.last()).map(|(first, last)| format!("bars {first}-{last}")));
    for (key, values) in [
        ("track", values(|note| note.track.map(u32::from))),
        ("channel", values(|note| note.channel.map(u32::from))),
        ("voice", values(|note| note.voice.map(u32::from))),
    ] {
        let listed: Vec<_> = values.iter().map(u32::to_string).collect();
        facts.extend(
            (!listed.is_empty())
                .then(|| format!("{key}{} {}", plural(listed.len()), listed.join("+"))),
        );
    }
    let any = |test: fn(&Note) -> bool, word: &str| {
        notes.iter().any(|note| test(note)).then(|| word.to_owned())
    };
    facts.extend(any(|note| note.is_percussive, "drums"));
    facts.extend(any(|note| note.is_sustained, "sustained"));
    facts.extend(any(|note| note.sounding_end > note.end, "pedal"));
    format!("{}: {}", score.parts()[part].name, facts.join(", "))
}
