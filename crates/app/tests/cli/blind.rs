//! `unbraid blind`

use std::f32::consts::TAU;

use unbraid::dsp::Audio;

use crate::support::Sandbox;

const RATE: usize = 8000;

/// Holds `duet.wav`, in which a loud bass and a soft whistle each alternate between two notes,
/// and returns the two.
fn duet(sandbox: &Sandbox, seconds: usize) -> [Vec<f32>; 2] {
    let voice = |notes: [f32; 2], length: usize, level: f32| {
        let sample = |n: usize| {
            let swell = (TAU / 2.0 * (n % length) as f32 / length as f32).sin();
            level * swell * (TAU * notes[n / length % 2] * (n % length) as f32 / RATE as f32).sin()
        };
        (0..seconds * RATE).map(sample).collect::<Vec<_>>()
    };
    let voices = [voice([110.0, 165.0], 5600, 0.5), voice([2000.0, 2240.0], 3600, 0.25)];
    let mix = voices[0].iter().zip(&voices[1]).map(|(bass, whistle)| bass + whistle).collect();
    unbraid::audio::write_wav(
        &Audio::mono_signal(RATE as u32, mix).unwrap(),
        sandbox.path("duet.wav"),
    )
    .unwrap();
    voices
}

#[track_caller]
fn assert_sources(sandbox: &Sandbox, voices: &[Vec<f32>; 2]) {
    assert_eq!(sandbox.list("out"), ["source_1.wav", "source_2.wav"]);
    sandbox.assert_adds_up("out", "duet.wav");
    for (name, voice) in ["out/source_1.wav", "out/source_2.wav"].into_iter().zip(voices) {
        let sdr = unbraid_eval::sdr(voice, &sandbox.audio(name).to_mono()).unwrap().unwrap();
        assert!(sdr > 15.0, "{name}: {sdr}");
    }
}

#[test]
fn components_add_up_and_come_loudest_first() {
    let sandbox = Sandbox::with_prelude(3);
    for method in ["nmf", "nmfd"] {
        sandbox.run(&format!(
            "blind take.wav --components 3 --method {method} --set nmf.iterations=15 -o out"
        ));
        let names = sandbox.list("out");
        assert_eq!(names, ["component_01.wav", "component_02.wav", "component_03.wav"]);
        sandbox.assert_adds_up("out", "take.wav");
        let energy = |name| {
            sandbox.audio(&format!("out/{name}")).to_mono().iter().map(|x| x * x).sum::<f32>()
        };
        assert!(energy(&names[0]) > energy(&names[2]));
    }
}

#[test]
fn components_are_grouped_by_their_sound() {
    let sandbox = Sandbox::new();
    let voices = duet(&sandbox, 5);
    sandbox.run("blind duet.wav --components 4 --sources 2 -o out");
    assert_sources(&sandbox, &voices);
}

#[test]
fn a_source_keeps_its_file_through_a_long_recording() {
    let sandbox = Sandbox::new();
    let voices = duet(&sandbox, 30);
    sandbox.run("blind duet.wav --components 6 --sources 2 --set segment=15 -o out");
    assert_sources(&sandbox, &voices);
}

#[test]
fn silence_and_a_clip_shorter_than_a_window_still_give_every_stem() {
    let sandbox = Sandbox::new();
    for samples in [vec![0.0; 3 * RATE], vec![0.5, -0.5, 0.25]] {
        unbraid::audio::write_wav(
            &Audio::mono_signal(RATE as u32, samples).unwrap(),
            sandbox.path("odd.wav"),
        )
        .unwrap();
        sandbox.run("blind odd.wav --sources 3 -o out");
        assert_eq!(sandbox.list("out").len(), 3);
        sandbox.assert_adds_up("out", "odd.wav");
    }
}

#[test]
fn impossible_requests_are_refused() {
    let sandbox = Sandbox::with_prelude(1);
    sandbox.refuses("blind take.wav --components 0 -o out", &["components", "1 to 200"]);
    sandbox.refuses("blind take.wav --components 1000000 -o out", &["components", "1 to 200"]);
    sandbox.refuses("blind take.wav --components 2 --sources 3 -o out", &["sources", "1 to 2"]);
    sandbox.refuses("blind take.wav --method nae -o out", &["autoencoder", "nmfd"]);
}
