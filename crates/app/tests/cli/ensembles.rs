//! Singers and ensembles: the method `harmonic`, and the measured pitches.

use unbraid::dsp::Audio;

use crate::support::{Sandbox, fixture};

const CHOIR: &str = "separate @choir/mix.flac --score @choir/notes.csv --aligned -o out";
const VOICES: [&str; 4] = ["soprano", "alto", "tenor", "bass"];

fn sdr(sandbox: &Sandbox, voice: &str) -> f64 {
    sandbox.sdr(&format!("out/{voice}.wav"), &format!("choir/stems/{voice}.flac"))
}

fn mean_sdr(sandbox: &Sandbox) -> f64 {
    VOICES.map(|voice| sdr(sandbox, voice)).iter().sum::<f64>() / 4.0
}

fn rows(path: impl AsRef<std::path::Path>) -> Vec<Vec<String>> {
    let text = std::fs::read_to_string(path).unwrap();
    text.lines().skip(1).map(|line| line.split(',').map(String::from).collect()).collect()
}

#[test]
fn a_sinking_choir_is_separated_far_better_than_by_templates() {
    let sandbox = Sandbox::new();
    sandbox.run(&format!("{CHOIR} --method nmf"));
    let templates = mean_sdr(&sandbox);
    sandbox.run(CHOIR);
    sandbox.assert_adds_up("out", fixture("choir/mix.flac"));
    let default = mean_sdr(&sandbox);
    assert!(default > templates + 4.0, "{default} against {templates}");
    let alto = sdr(&sandbox, "alto");
    sandbox.run(&format!("{CHOIR} --two-stems alto"));
    assert!(sdr(&sandbox, "alto") > alto - 1.0);
}

#[test]
fn every_note_has_its_pitch_once_even_across_segments() {
    let sandbox = Sandbox::new();
    sandbox.run(&format!("{CHOIR} --pitches --set segment=8"));
    let measured = rows(sandbox.path("out/pitches.csv"));
    let truth = rows(fixture("choir/cents.csv"));
    assert_eq!(measured.len(), truth.len());
    let mut errors = Vec::new();
    for voice in VOICES {
        let truth = truth.iter().filter(|row| row[2] == voice);
        for (found, sung) in measured.iter().filter(|row| row[3] == voice).zip(truth) {
            assert_eq!(found[2], sung[1]);
            errors.push((found[6].parse::<f64>().unwrap() - sung[3].parse::<f64>().unwrap()).abs());
        }
    }
    errors.sort_by(f64::total_cmp);
    assert!(errors[errors.len() / 2] < 4.0 && errors[errors.len() * 9 / 10] < 12.0, "{errors:?}");
}

#[test]
fn a_piano_keeps_its_templates_beside_a_voice() {
    let sandbox = Sandbox::with_prelude(6);
    let piano = sandbox.audio("take.wav").to_mono();
    let voice = unbraid::audio::read(fixture("choir/stems/soprano.flac")).unwrap().to_mono();
    let voice = unbraid::dsp::resample(&voice, 16000, 22050).unwrap();
    let mix = piano.iter().zip(voice).map(|(piano, voice)| piano + voice).collect();
    unbraid::audio::write_wav(&Audio::mono_signal(22050, mix).unwrap(), sandbox.path("take.wav"))
        .unwrap();
    let sung = rows(fixture("choir/notes.csv")).into_iter().filter(|row| row[4] == "soprano");
    let played = rows(fixture("prelude/notes.csv")).into_iter();
    let sung = sung.map(|row| format!("{},singer\n", row[..4].join(",")));
    let played = played.map(|row| format!("{},piano\n", row[..4].join(",")));
    let notes: String = sung.chain(played).collect();
    sandbox.write("notes.csv", format!("start,end,pitch,velocity,part\n{notes}"));
    let [templates, default] = ["--method nmf", "--pitches --report"].map(|flags| {
        sandbox.run(&format!("separate take.wav -s notes.csv --aligned -o out {flags}"));
        sandbox.assert_adds_up("out", "take.wav");
        sandbox.sdr("out/piano.wav", "prelude/mix.flac")
    });
    assert!(default > templates + 1.0, "{default} against {templates}");
    let measured = rows(sandbox.path("out/pitches.csv"));
    assert!(!measured.is_empty() && measured.iter().all(|row| row[3] == "singer"));
    let page = std::fs::read_to_string(sandbox.path("out/report.html")).unwrap();
    assert!(page.contains(r#""pitches":[{"#));
}

#[test]
fn a_part_with_no_telling_name_can_be_called_sustained() {
    let sandbox = Sandbox::new();
    sandbox.write("notes.csv", "start,end,pitch,velocity,part\n0.4,0.95,67,80,Track 7\n");
    let line = "separate @choir/stems/soprano.flac -s notes.csv --aligned --pitches -o out";
    assert!(sandbox.exits(0, line).1.contains("--sustained"));
    assert!(rows(sandbox.path("out/pitches.csv")).is_empty());
    sandbox.write("notes.csv", "start,end,pitch,velocity,part\n0.4,0.95,67,80,top\n");
    sandbox.run(&format!("{line} --sustained top"));
    assert_eq!(rows(sandbox.path("out/pitches.csv")).len(), 1);
    sandbox.refuses(&format!("{line} --sustained tip"), &["tip", "top"]);
}

#[test]
fn what_the_method_cannot_do_is_refused() {
    let sandbox = Sandbox::new();
    sandbox.refuses(&format!("{CHOIR} --method nmf --pitches"), &["--pitches", "harmonic"]);
    sandbox
        .refuses(&format!("{CHOIR} --set harmonic.release=-1"), &["harmonic.release", "0 to 10"]);
    sandbox.refuses(&format!("{CHOIR} --method harmonic --save-model m"), &["no model to keep"]);
    sandbox.refuses("blind @choir/mix.flac --method harmonic -o out", &["harmonic", "score"]);
    sandbox.refuses("drums @choir/mix.flac --method harmonic -o out", &["harmonic", "score"]);
}
