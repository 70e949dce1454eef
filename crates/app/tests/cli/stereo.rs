//! The filters across channels and across frames.

use unbraid::dsp::Audio;

use crate::support::{Sandbox, fixture};

const SEPARATE: &str = "separate take.wav -s notes.csv --aligned -o out";

/// What turning `setting` on adds to the right hand's SDR, for a take of the fixture `piece`.
fn gain_of(setting: &str, sandbox: &Sandbox, piece: &str, flags: &str) -> f64 {
    let [off, on] = [false, true].map(|value| {
        sandbox.run(&format!("{SEPARATE} {flags} --set {setting}={value}"));
        sandbox.assert_adds_up("out", "take.wav");
        sandbox.sdr("out/right.wav", &format!("{piece}/stems/right.flac"))
    });
    on - off
}

#[test]
fn panned_parts_separate_better_with_every_kind_of_method() {
    let sandbox = Sandbox::with_prelude(4);
    let take = sandbox.audio("take.wav");
    let [left, right] = ["left", "right"].map(|hand| {
        unbraid::audio::read(fixture(&format!("prelude/stems/{hand}.flac"))).unwrap().to_mono()
    });
    let channel = |pan: f32| {
        (0..take.frames()).map(|n| (1.0 - pan) * left[n] + (1.0 + pan) * right[n]).collect()
    };
    let panned = Audio::new(take.rate(), vec![channel(-0.5), channel(0.5)]).unwrap();
    unbraid::audio::write_wav(&panned, sandbox.path("take.wav")).unwrap();
    for flags in ["", "--method nmfd", "--method nae"] {
        let gain = gain_of("stereo_filter", &sandbox, "prelude", flags);
        assert!(gain > 4.0, "{flags}: {gain} dB");
    }
}

#[test]
fn phase_separates_a_piano_better() {
    let sandbox = Sandbox::new();
    unbraid::audio::write_wav(
        &unbraid::audio::read(fixture("bach/mix.flac")).unwrap(),
        sandbox.path("take.wav"),
    )
    .unwrap();
    std::fs::copy(fixture("bach/notes.csv"), sandbox.path("notes.csv")).unwrap();
    let gain = gain_of("phase_filter", &sandbox, "bach", "");
    assert!(gain > 2.0, "{gain} dB");
}
