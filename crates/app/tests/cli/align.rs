//! `unbraid align`, and `separate` from a score that is not aligned.

use unbraid::score::{Note, Score};

use crate::support::{Sandbox, fixture};

/// The share of the notes of the fixture `truth` that `file` has within 50 ms.
fn found(sandbox: &Sandbox, file: &str, truth: &str) -> f64 {
    let [aligned, truth] =
        [Score::read(sandbox.path(file)), Score::read(fixture(truth))].map(Result::unwrap);
    assert_eq!(aligned.notes().len(), truth.notes().len());
    let is_found = |played: &&Note| {
        let is_it = |n: &Note| n.pitch == played.pitch && (n.start - played.start).abs() <= 0.05;
        aligned.notes().iter().any(is_it)
    };
    truth.notes().iter().filter(is_found).count() as f64 / truth.notes().len() as f64
}

#[test]
fn the_prelude_is_aligned_as_csv_and_as_midi() {
    let sandbox = Sandbox::new();
    let printed = sandbox.run("align @prelude/mix.flac --score @prelude/score.mid");
    assert!(printed.starts_with("start,end,pitch,velocity,part,score_start\n"));
    let score_start = |row: &str| row.rsplit(',').next().unwrap().parse::<f64>().unwrap();
    let mut starts: Vec<f64> = printed.lines().skip(1).map(score_start).collect();
    starts.sort_by(f64::total_cmp);
    let written = Score::read(fixture("prelude/score.mid")).unwrap();
    assert!(starts.iter().zip(written.notes()).all(|(start, n)| (start - n.start).abs() < 1e-4));
    for file in ["notes.csv", "notes.MID"] {
        sandbox.run(&format!("align @prelude/mix.flac --score @prelude/score.mid -o {file}"));
        assert!(found(&sandbox, file, "prelude/notes.csv") > 0.97, "{file}");
    }
}

#[test]
fn the_chorale_is_aligned_without_its_repeat() {
    let sandbox = Sandbox::new();
    sandbox.run("align @chorale/mix.flac --score @chorale/score.musicxml -o notes.csv");
    assert!(found(&sandbox, "notes.csv", "chorale/notes.csv") > 0.9);
}

#[test]
fn the_chorale_is_separated_by_instrument() {
    let sandbox = Sandbox::new();
    sandbox.run("separate @chorale/mix.flac --score @chorale/score.musicxml -o out");
    sandbox.assert_adds_up("out", fixture("chorale/mix.flac"));
    for part in ["violin", "clarinet", "saxophone", "bassoon"] {
        let sdr = sandbox.sdr(&format!("out/{part}.wav"), &format!("chorale/stems/{part}.flac"));
        // The mix itself scores about -5 dB.
        assert!(sdr > 2.0, "{part}: {sdr} dB");
    }
}

#[test]
fn a_transposed_score_keeps_its_pitches_unless_asked() {
    let sandbox = Sandbox::new();
    let score = Score::read(fixture("chorale/notes.csv")).unwrap();
    let mut notes = score.notes().to_vec();
    notes.iter_mut().for_each(|note| note.pitch += 2);
    sandbox.write("high.csv", score.with_notes(notes).to_csv());
    let lowest = |flags: &str| {
        let line = format!("align @chorale/mix.flac --score high.csv -o out.csv {flags}");
        assert!(sandbox.exits(0, &line).1.contains("2 semitones below"));
        Score::read(sandbox.path("out.csv")).unwrap().notes().iter().map(|note| note.pitch).min()
    };
    assert_eq!(lowest(""), Some(44));
    assert_eq!(lowest("--sounding-pitch --transposition -2"), Some(42));
}

#[test]
fn another_piece_is_refused_unless_forced() {
    let sandbox = Sandbox::new();
    for command in ["align -o out.csv", "separate -o out"] {
        let line = format!("{command} @chorale/mix.flac --score @prelude/score.mid");
        sandbox.refuses(&line, &["mix.flac", "does not match", "--force"]);
        assert!(sandbox.exits(0, &format!("{line} --force")).1.contains("unsure"));
    }
}

#[test]
fn wrong_calls_are_refused() {
    let sandbox = Sandbox::with_prelude(6);
    let line = "align take.wav --score notes.csv";
    sandbox.refuses(&format!("{line} -o notes.txt"), &["notes.txt", ".csv or .mid"]);
    sandbox.refuses(&format!("{line} -o notes.csv"), &["notes.csv", "input"]);
    sandbox.refuses(&format!("{line} --transposition 500"), &["500", "48"]);
}
