//! `--rehearsal`.

use unbraid::dsp::Audio;

use crate::support::Sandbox;

const SEPARATE: &str = "separate take.wav -s notes.csv --aligned -o out";

#[test]
fn each_part_comes_alone_prominent_and_missing() {
    let sandbox = Sandbox::with_prelude(3);
    sandbox.run(&format!("{SEPARATE} --rehearsal"));
    sandbox.assert_adds_up("out", "take.wav");
    assert_eq!(sandbox.list("out/rehearsal").len(), 6);
    let samples = |name: &str| sandbox.audio(&format!("out/{name}.wav")).to_mono();
    for (part, other) in [("left", "right"), ("right", "left")] {
        for (track, own_gain, other_gain) in
            [("alone", 1.0, 0.0), ("prominent", 1.0, 0.25), ("missing", 0.0, 1.0)]
        {
            let expected = samples(part).into_iter().zip(samples(other));
            let expected = expected.map(|(own, other)| own_gain * own + other_gain * other);
            let written = samples(&format!("rehearsal/{part}_{track}"));
            assert!(written.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-6), "{track}");
        }
    }
    sandbox.run(SEPARATE);
    assert!(!sandbox.path("out/rehearsal/left_alone.wav").exists());
}

#[test]
fn loud_tracks_share_one_gain_and_awkward_names_stay_in_the_folder() {
    let sandbox = Sandbox::new();
    let tone = |hz: f32, n: usize| 1.5 * (std::f32::consts::TAU * hz * n as f32 / 8000.0).sin();
    let chord = (0..8000).map(|n| tone(110.0, n) + 0.5 * tone(830.6, n)).collect();
    let take = Audio::mono_signal(8000, chord).unwrap();
    unbraid::audio::write_wav(&take, sandbox.path("take.wav")).unwrap();
    let long = "x".repeat(200);
    sandbox.write("notes.csv", format!("start,end,pitch,part\n0,1,45,../low\n0,1,80,{long}\n"));
    let (_, warnings) = sandbox.exits(0, &format!("{SEPARATE} --rehearsal"));
    assert!(warnings.contains("all rehearsal tracks were lowered"), "{warnings}");

    let names = sandbox.list("out/rehearsal");
    assert_eq!(names.len(), 6);
    assert_eq!(names.iter().filter(|name| name.ends_with("_missing.wav")).count(), 2);
    let samples = |name: &str| sandbox.audio(&format!("out/rehearsal/{name}")).to_mono();
    let peak = |samples: &[f32]| samples.iter().fold(0.0f32, |peak, x| peak.max(x.abs()));
    assert!(names.iter().all(|name| peak(&samples(name)) < 1.0));
    let [low, high] = ["_low_alone.wav", "_low_missing.wav"].map(samples);
    let balance = peak(&high[3000..5000]) / peak(&low[3000..5000]);
    assert!((balance - 0.5).abs() < 0.02, "{balance}");
}

#[test]
fn too_many_stems_are_refused() {
    let sandbox = Sandbox::with_prelude(3);
    sandbox.refuses("blind take.wav --components 33 --rehearsal -o out", &["at most 32 stems"]);
}
