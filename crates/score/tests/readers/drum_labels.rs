//! Drums that are told by their names, note heads and marks.

use unbraid_score::{Score, drum_key};

use crate::files::*;
use crate::samples::case;

/// Each hit's time in milliseconds, part and key.
fn hits(name: &str) -> Vec<(u32, String, u8)> {
    let path = format!("{}/../../fixtures/cases/{name}", env!("CARGO_MANIFEST_DIR"));
    let score = Score::read_onsets(path).unwrap();
    let part = |index: usize| score.parts()[index].name.clone();
    score.notes().iter().map(|hit| (milliseconds(hit.start), part(hit.part), hit.pitch)).collect()
}

#[test]
fn general_midis_names_are_labels() {
    let expected = [(200, "kick", 36), (780, "snare", 37), (1350, "cymbals", 53)];
    assert_eq!(hits("side_stick.csv"), expected.map(|(time, part, key)| (time, part.into(), key)));
    for (label, key) in [
        ("Acoustic Bass Drum", 35),
        ("side_stick 2", 37),
        ("Hand Clap", 39),
        ("Electric Snare", 40),
        ("High Floor Tom", 43),
        ("Hi-Mid Tom", 48),
        ("Chinese Cymbal", 52),
        ("Crash Cymbal 2", 57),
        ("Ride Cymbal 2", 59),
        ("Claves", 75),
        ("Open Triangle", 81),
        ("Open Surdo", 87),
    ] {
        assert_eq!(drum_key(label), Some(key), "{label}");
    }
}

#[test]
fn a_time_just_before_0_is_0() {
    assert_eq!(hits("early_hit.txt")[0], (0, "hihat".into(), 42));
    let first =
        |text: &str| Score::onsets_from_bytes(text.as_bytes(), "kick").map(|s| spans(&s)[0].0);
    for text in [
        "<a><transcription><event><onsetSec>-0.004</onsetSec></event></transcription></a>",
        "<sv><model sampleRate='44100'/><dataset><point frame='-9'/></dataset></sv>",
        "-1e-5 KD",
    ] {
        assert_eq!(first(text).unwrap(), 0, "{text}");
    }
    assert!(first("-0.5 KD").is_err());
    assert_eq!(spans(&read("start,end,pitch\n-0.003,1,60")), [(0, 1000, 60)]);
}

#[test]
fn note_heads_marks_and_part_names_tell_drums_apart() {
    assert_eq!(parts(&case("drum_marks.musicxml")), "Drum Set 42 46 37; Triangle 81");
    let open = "<notations><technical><open-string/></technical></notations>";
    for (part, line, more, key) in [
        ("Drums", "G5", "<notehead>circle-x</notehead>", 46),
        ("Drums", "F5", "<notehead>diamond</notehead>", 53),
        ("Drums", "F4", "<notehead>x</notehead>", 44),
        ("Drums", "C5", "", 38),
        ("Hi-Hat", "B4", open, 46),
        ("Kleine Trommel", "B4", "<notehead>x</notehead>", 37),
        ("Gran Cassa", "B4", "", 36),
        ("Wood Block", "B4", "", 76),
    ] {
        let hit = note(line, 1, more).replace("pitch>", "unpitched>");
        let hit = hit.replace("step>", "display-step>").replace("octave>", "display-octave>");
        let score = read(ensemble(&[(&format!("<part-name>{part}</part-name>"), &[hit])]));
        assert_eq!(score.notes()[0].pitch, key, "{part} {line} {more}");
    }
}

#[test]
fn a_note_lists_part_named_drums_is_drums_unless_a_column_says_otherwise() {
    let drums = |text: &str| {
        let score = Score::from_bytes(text.as_bytes(), "notes.csv").unwrap();
        score.notes().iter().map(|note| note.is_percussive).collect::<Vec<_>>()
    };
    assert_eq!(drums("start,end,pitch,part\n0,1,36,Drums\n1,2,60,Steel Drums\n"), [true, false]);
    assert_eq!(drums("start,end,pitch,part,is_drum\n0,1,36,Drums,0\n1,2,60,Flute,0\n"), [false; 2]);
}
