//! `transcribe`, and `separate` without a score.

use unbraid::dsp::Audio;
use unbraid::score::{Note, Score};

use crate::support::{Sandbox, fixture};

/// The F-score of the notes in `file` against the fixture `truth`, by pitch and start.
fn f_score(sandbox: &Sandbox, file: &str, truth: &str, seconds: f64) -> f64 {
    let (found, truth) = (Score::read(sandbox.path(file)), Score::read(fixture(truth)));
    let (found, truth) = (found.unwrap(), truth.unwrap());
    let is_found = |own: &&Note| {
        found.notes().iter().any(|n| n.pitch == own.pitch && (n.start - own.start).abs() < seconds)
    };
    let matches = truth.notes().iter().filter(is_found).count();
    2.0 * matches as f64 / (found.notes().len() + truth.notes().len()) as f64
}

#[test]
fn a_pianos_notes_have_hands_and_serve_as_a_score() {
    let sandbox = Sandbox::new();
    assert_eq!(sandbox.run("transcribe @bach/mix.flac -o notes.csv"), "notes.csv\n");
    assert!(f_score(&sandbox, "notes.csv", "bach/notes.csv", 0.05) > 0.85);
    let written = std::fs::read_to_string(sandbox.path("notes.csv")).unwrap();
    assert_eq!(sandbox.run("transcribe @bach/mix.flac --threads 3"), written);
    let (_, remarks) = sandbox.exits(0, "separate @bach/mix.flac -s notes.csv --aligned -o out");
    assert_eq!(sandbox.list("out"), ["left.wav", "right.wav"], "{remarks}");
}

#[test]
fn an_ensembles_notes_are_read_back_as_sustained() {
    let sandbox = Sandbox::new();
    for file in ["notes.csv", "notes.mid"] {
        sandbox.run(&format!("transcribe @chorale/mix.flac -o {file}"));
        assert!(f_score(&sandbox, file, "chorale/notes.csv", 0.1) > 0.75);
        let score = Score::read(sandbox.path(file)).unwrap();
        assert_eq!(score.parts()[0].name, "strings or winds");
        assert!(score.notes().iter().all(|note| note.is_sustained));
    }
}

#[test]
fn a_solo_piano_needs_no_score() {
    let sandbox = Sandbox::with_prelude(12);
    sandbox.run("separate take.wav -o out");
    assert_eq!(sandbox.list("out"), ["left.wav", "right.wav"]);
    sandbox.assert_adds_up("out", "take.wav");
    for hand in ["left", "right"] {
        let sdr = sandbox.sdr(&format!("out/{hand}.wav"), &format!("prelude/stems/{hand}.flac"));
        assert!(sdr > 5.0, "{hand}: {sdr}");
    }
}

#[test]
fn other_music_is_refused_without_a_score_unless_forced() {
    let sandbox = Sandbox::new();
    sandbox.refuses("separate @solos/flute.flac", &["flute.flac", "strings or winds", "`--score`"]);
    sandbox.refuses("separate @solos/drums.flac", &["is drums (", "`unbraid drums`"]);
    sandbox.run("separate @solos/flute.flac --force -o out");
    sandbox.assert_adds_up("out", fixture("solos/flute.flac"));
}

#[test]
fn silence_and_wrong_calls_get_clear_messages() {
    let sandbox = Sandbox::with_prelude(1);
    let silence = Audio::mono_signal(8000, vec![0.0; 8000]).unwrap();
    unbraid::audio::write_wav(&silence, sandbox.path("silence.wav")).unwrap();
    sandbox.refuses("separate silence.wav", &["silence.wav", "silent"]);
    let (notes, warning) = sandbox.exits(0, "transcribe silence.wav");
    assert_eq!(notes, "start,end,pitch,velocity,part\n");
    assert!(warning.contains("no notes were heard in silence.wav"), "{warning}");
    sandbox.refuses("separate take.wav notes.csv", &["notes.csv", "`--score`"]);
    sandbox.refuses("separate take.wav --save-model piano.model", &["`--score`"]);
    sandbox.refuses("transcribe take.wav -o notes.musicxml", &[".csv or .mid"]);
    sandbox.refuses("transcribe absent.wav -o notes.mid", &["absent.wav"]);
}
