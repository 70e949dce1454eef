//! What the commands that write notes share.

use std::collections::BTreeSet;
use std::path::Path;

use crate::{Error, FileKind, Result};
use unbraid_score::{Note, Score, pitch_name};

/// Beats per minute of a score written as MIDI: the format's default. It changes no note's time.
pub(super) const MIDI_TEMPO: f64 = 120.0;

pub(super) fn kind_by_name(path: &Path) -> Result<FileKind> {
    match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
        Some("mid" | "midi") => Ok(FileKind::Midi),
        Some("csv") => Ok(FileKind::NoteList),
        _ => Err(Error::Input {
            path: path.to_owned(),
            problem: "the name does not say what to write; end it in .csv or .mid".into(),
        }),
    }
}

/// One line on a part, with the values that a stem can be chosen by.
pub(super) fn summary(score: &Score, part: usize) -> String {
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
