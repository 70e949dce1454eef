//! The drum fixture, laid out as each public data set is, gives the figures that it gives as a piece.

use std::fs;

use serde_json::Value;

use crate::support::{Sandbox, fixture};

const STUDY: &str = r#"
version = 1
task = "drums"
metrics = ["f", "oracle_f", "sdr"]
data = { folder = "data", seconds = 3, drums = ["kick", "snare", "hihat"] }
output = { stems = false, report_tracks = 0 }
settings = { recipe = "foster", nmf.iterations = 20 }
methods = [{ name = "told", given = ["kit"] }]
"#;

const DRUMS: [(&str, &str, &str); 3] =
    [("kick", "KD", "bass-drum"), ("snare", "SD", "snare-drum"), ("hihat", "HH", "closed-hi-hat")];

fn study() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("study.toml", STUDY);
    sandbox
}

/// Audio is known by its content, so a FLAC file can stand in for a WAV file.
fn copy(sandbox: &Sandbox, from: &str, to: &str) {
    sandbox.write(&format!("data/{to}"), fs::read(fixture(&format!("drums/{from}"))).unwrap());
}

/// The time of each true hit, and its row of `DRUMS`.
fn hits() -> Vec<(f64, usize)> {
    let score = unbraid::score::Score::read_onsets(fixture("drums/onsets.txt")).unwrap();
    score.notes().iter().map(|hit| (hit.start, hit.part)).collect()
}

/// The name and the overall figures of the only run.
fn only_run(sandbox: &Sandbox, flags: &str) -> (String, Value) {
    sandbox.run(&format!("experiment study.toml -o out {flags}"));
    let results: Value =
        serde_json::from_slice(&fs::read(sandbox.path("out/results.json")).unwrap()).unwrap();
    let [run] = &results["runs"].as_array().unwrap()[..] else { panic!("{}", results["runs"]) };
    (run["track"].as_str().unwrap().into(), run["overall"].clone())
}

fn as_piece(sandbox: &Sandbox, flags: &str) -> Value {
    let (_, figures) = only_run(sandbox, &format!("--data @drums {flags}"));
    assert!(
        figures["f"].as_f64().unwrap() > 0.3 && figures["oracle_f"].as_f64().unwrap() > 0.3,
        "{figures}"
    );
    figures
}

#[test]
fn idmt_has_stems_strokes_and_two_kinds_of_annotation() {
    let sandbox = study();
    copy(&sandbox, "mix.flac", "audio/Wave_01#MIX.wav");
    for (row, (drum, code, _)) in DRUMS.into_iter().enumerate() {
        copy(&sandbox, &format!("stems/{drum}.flac"), &format!("audio/Wave_01#{code}.wav"));
        copy(&sandbox, &format!("hits/{drum}.flac"), &format!("audio/Wave_01#{code}#train.wav"));
        let frames =
            hits().into_iter().filter(|hit| hit.1 == row).map(|hit| (hit.0 * 44100.0).round());
        let points: String =
            frames.map(|frame| format!("<point frame='{frame}' label=''/>")).collect();
        let layer =
            format!("<sv><data><model sampleRate='44100'/><dataset>{points}</dataset></data></sv>");
        sandbox.write(&format!("data/annotation_svl/Wave_01#{code}.svl"), layer);
    }
    let expected = as_piece(&sandbox, "");
    let check = || {
        let (track, figures) = only_run(&sandbox, "--set data.layout=idmt-smt-drums");
        assert_eq!((track.as_str(), &figures["f"]), ("Wave_01", &expected["f"]));
        assert!(
            (figures["sdr"].as_f64().unwrap() - expected["sdr"].as_f64().unwrap()).abs() < 0.01
        );
    };
    check();

    fs::remove_dir_all(sandbox.path("data/annotation_svl")).unwrap();
    let event = |(time, row): (f64, usize)| {
        format!(
            "<event><onsetSec>{time}</onsetSec><instrument>{}</instrument></event>",
            DRUMS[row].1
        )
    };
    let events: String = hits().into_iter().map(event).collect();
    let xml = format!(
        "<instrumentRecording><transcription>{events}</transcription></instrumentRecording>"
    );
    sandbox.write("data/annotation_xml/Wave_01#MIX.xml", xml);
    check();
}

#[test]
fn enst_takes_a_drummers_hits_as_the_kit() {
    let sandbox = study();
    let name = "116_minus-one_rock-60s_sticks";
    copy(&sandbox, "mix.flac", &format!("drummer_2/audio/wet_mix/{name}.wav"));
    for (drum, _, label) in DRUMS {
        copy(
            &sandbox,
            &format!("hits/{drum}.flac"),
            &format!("drummer_2/audio/wet_mix/001_hits_{label}_sticks_x5.wav"),
        );
    }
    let lines: String = hits()
        .iter()
        .map(|&(time, row)| format!("{time} {}\n", ["bd", "sd", "chh"][row]))
        .collect();
    sandbox.write(&format!("data/drummer_2/annotation/{name}.txt"), lines);
    let (track, figures) = only_run(&sandbox, "--set data.layout=enst-drums");
    assert_eq!((track, &figures["f"]), (format!("drummer_2 {name}"), &as_piece(&sandbox, "")["f"]));
    assert!(figures["sdr"].is_null());
}

#[test]
fn mdb_has_two_mixes_and_no_kit() {
    let sandbox = study();
    copy(&sandbox, "mix.flac", "MDB Drums/audio/full_mix/MusicDelta_Rock_MIX.wav");
    copy(&sandbox, "onsets.txt", "MDB Drums/annotations/class/MusicDelta_Rock_class.txt");
    let flags = "--set data.layout=mdb-drums --set data.mix=full_mix";
    sandbox
        .refuses(&format!("experiment study.toml {flags}"), &["no recordings of single strokes"]);
    sandbox.write("study.toml", STUDY.replace("\"kit\"", ""));
    let (track, figures) = only_run(&sandbox, flags);
    assert_eq!((track.as_str(), &figures["f"]), ("MusicDelta_Rock", &as_piece(&sandbox, "")["f"]));
}

#[test]
fn a_method_that_is_told_the_hits_gets_no_credit_for_them() {
    let sandbox = study();
    sandbox.write("study.toml", STUDY.replace("\"kit\"", "'onsets'").replace("foster", "suarez"));
    let (_, figures) = only_run(&sandbox, "--data @drums");
    assert!(figures["f"].is_null() && figures["sdr"].as_f64().unwrap() > 3.0, "{figures}");
}
