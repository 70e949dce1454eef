use serde_json::Value;
use unbraid::dsp::Audio;

use crate::support::Sandbox;

fn tone(step: f32, gain: f32) -> Vec<f32> {
    (0..4000).map(|n| gain * (step * n as f32).sin()).collect()
}

fn write(sandbox: &Sandbox, name: &str, rate: u32, channels: Vec<Vec<f32>>) {
    sandbox.write(name, "");
    unbraid::audio::write_wav(&Audio::new(rate, channels).unwrap(), sandbox.path(name)).unwrap();
}

/// `true/` has `low` and `high`; `found/` has each with a tenth of the other.
fn two_tones() -> Sandbox {
    let sandbox = Sandbox::new();
    let blend =
        |low, high| tone(0.1, low).iter().zip(tone(1.3, high)).map(|(a, b)| a + b).collect();
    let files = [
        ("true/low.wav", blend(0.4, 0.0)),
        ("true/high.wav", blend(0.0, 0.4)),
        ("found/Low.WAV", blend(0.4, 0.04)),
        ("found/high.wav", blend(0.04, 0.4)),
        ("mix.wav", blend(0.4, 0.4)),
    ];
    files.into_iter().for_each(|(name, samples)| write(&sandbox, name, 8000, vec![samples]));
    sandbox
}

fn json(sandbox: &Sandbox, line: &str) -> Value {
    serde_json::from_str(&sandbox.run(&format!("eval --json {line}"))).unwrap()
}

#[track_caller]
fn assert_near(value: &Value, expected: f64, tolerance: f64) {
    assert!((value.as_f64().unwrap() - expected).abs() < tolerance, "{value} is not {expected}");
}

#[test]
fn stems_are_matched_by_name_and_a_silent_one_is_undefined() {
    let sandbox = two_tones();
    write(&sandbox, "true/quiet.wav", 8000, vec![tone(0.0, 0.0)]);
    write(&sandbox, "found/quiet.wav", 8000, vec![tone(2.0, 0.01)]);
    let scores = json(&sandbox, "--reference true --estimate found --mix mix.wav");
    assert_near(&scores["low"]["sdr"], 20.0, 0.02);
    assert_near(&scores["high"]["nsdr"], 20.0, 0.6);
    assert!(
        ["sdr", "bss_sdr", "sir", "sar", "nsdr"].iter().all(|key| scores["quiet"][key].is_null())
    );
    let table = sandbox.run("eval --reference true --estimate found");
    assert!(table.contains("undefined") && !table.contains("NSDR"), "{table}");
}

#[test]
fn the_best_pairing_is_found_on_request() {
    let sandbox = two_tones();
    std::fs::rename(sandbox.path("found/Low.WAV"), sandbox.path("found/a.wav")).unwrap();
    sandbox.refuses("eval --reference true --estimate found", &["no stem `low`", "--permute"]);
    let scores = json(&sandbox, "--reference true --estimate found --permute");
    assert_eq!(scores["low"]["estimate"], "a");
    assert_near(&scores["low"]["sdr"], 20.0, 0.02);
}

#[test]
fn stereo_in_opposite_phase_is_not_taken_for_silence() {
    let sandbox = Sandbox::new();
    write(&sandbox, "true/a.wav", 8000, vec![tone(0.1, 0.5), tone(0.1, -0.5)]);
    write(&sandbox, "found/a.wav", 8000, vec![tone(0.1, 0.45), tone(0.1, -0.45)]);
    assert_near(&json(&sandbox, "--reference true --estimate found")["a"]["sdr"], 20.0, 0.001);
}

#[test]
fn stems_that_cannot_be_in_step_are_refused() {
    let sandbox = two_tones();
    let line = "eval --reference true --estimate found";
    write(&sandbox, "found/high.wav", 16000, vec![tone(1.3, 0.4)]);
    sandbox.refuses(line, &["high.wav", "16000 Hz"]);
    write(&sandbox, "found/high.wav", 8000, vec![tone(1.3, 0.4)[..2000].into()]);
    sandbox.refuses(line, &["high.wav", "2000 samples"]);
    sandbox.refuses("eval --reference true --estimate mix.wav", &["two folders"]);
    sandbox.refuses("eval --reference gone --estimate found", &["gone", "does not exist"]);
}

#[test]
fn hits_are_scored_by_drum_and_pooled() {
    let sandbox = Sandbox::new();
    sandbox.write("true.txt", "0.5\tKD\n1.0\tSD\n1.5\tKD\n2.0\tTT\n");
    sandbox.write("found.csv", "time,part,velocity\n0.54,kick,90\n1.0,snare,90\n1.56,kick,90\n");
    let line = "--reference true.txt --estimate found.csv";
    let scores = json(&sandbox, line);
    assert_eq!(
        [&scores["kick"]["f"], &scores["snare"]["f"], &scores["toms"]["f"]],
        [0.5, 1.0, 0.0]
    );
    assert_near(&scores["pooled"]["f"], 4.0 / 7.0, 1e-12);
    assert_eq!(
        json(&sandbox, &format!("{line} --drums KD,snare --window 0.07"))["pooled"]["f"],
        1.0
    );
    sandbox.refuses(&format!("eval {line} --drums flute"), &["`flute`", "kick"]);
}

#[test]
fn the_oracle_ranks_activations_at_the_true_hits() {
    let sandbox = Sandbox::new();
    sandbox.write("true.txt", "0.0\tKD\n0.1\tSD\n0.2\tSD\n");
    sandbox.write("h.csv", "time,kick,snare\n-0.1,0,9\n0.0,2,1\n0.1,1,2\n0.2,2,1\n");
    let line = "--reference true.txt --estimate h.csv --oracle";
    assert_near(&json(&sandbox, line)["pooled"]["oracle_f"], 2.0 / 3.0, 1e-12);
    sandbox.write("h.csv", "time,part,velocity\n0.0,kick,90\n");
    sandbox.refuses(&format!("eval {line}"), &["h.csv", "line 2", "3 numbers"]);
}
