//! `unbraid drums`: the subtraction of repeated waveforms, articulations, and what is given.

use unbraid::dsp::Audio;
use unbraid::score::Score;

use crate::support::{Sandbox, fixture};

const DRUMS: [&str; 3] = ["kick", "snare", "hihat"];

#[test]
fn subtracting_waveforms_beats_masks_alone_in_opposite_channels_too() {
    let sandbox = Sandbox::new();
    let mix = unbraid::audio::read(fixture("drums/mix.flac")).unwrap().to_mono();
    let inverted = mix.iter().map(|sample| -sample).collect();
    unbraid::audio::write_wav(
        &Audio::new(44100, vec![mix, inverted]).unwrap(),
        sandbox.path("take.wav"),
    )
    .unwrap();
    let mean_sdr = |passes: usize| {
        sandbox.run(&format!(
            "drums take.wav --onsets @drums/onsets.txt --set band=absent \
             --set model.waveform_passes={passes} -o out"
        ));
        sandbox.assert_adds_up("out", "take.wav");
        let sdr = |drum| {
            let truth = unbraid::audio::read(fixture(&format!("drums/stems/{drum}.flac"))).unwrap();
            let stem = sandbox.audio(&format!("out/{drum}.wav"));
            unbraid_eval::sdr(&truth.to_mono(), &stem.channels()[0]).unwrap().unwrap()
        };
        DRUMS.map(sdr).iter().sum::<f64>() / 3.0
    };
    let masked = mean_sdr(0);
    let subtracted = mean_sdr(2);
    assert!(subtracted > masked + 3.0, "{subtracted} dB against {masked}");
}

#[test]
fn each_articulation_has_a_template_and_odd_hits_do_no_harm() {
    let sandbox = Sandbox::new();
    let mix = unbraid::audio::read(fixture("drums/mix.flac")).unwrap();
    unbraid::audio::write_wav(&mix.excerpt(0..44100), sandbox.path("take.wav")).unwrap();
    // At both ends, twice at once, and where nothing sounds.
    sandbox
        .write("hits.txt", "0\tKD\n0.2\tKD\n0.2\tKD\n0.2\tCHH\n0.49\tOHH\n0.78\tCHH\n0.9999\tKD\n");
    sandbox.run("drums take.wav --onsets hits.txt --export --set stft.max_frequency=9000 -o out");
    sandbox.assert_adds_up("out", "take.wav");
    let components = std::fs::read_to_string(sandbox.path("out/model/components.csv")).unwrap();
    assert!(components.contains("hihat key 42") && components.contains("hihat key 46"));
    assert!(!components.contains("kick key"), "{components}");
}

#[test]
fn given_velocities_are_kept_and_a_faint_kit_is_read() {
    let sandbox = Sandbox::new();
    let mix = unbraid::audio::read(fixture("drums/mix.flac")).unwrap();
    unbraid::audio::write_wav(&mix.excerpt(0..44100), sandbox.path("take.wav")).unwrap();
    let kick = unbraid::audio::read(fixture("drums/hits/kick.flac")).unwrap().to_mono();
    let faint = Audio::mono_signal(44100, kick.iter().map(|sample| 1e-5 * sample).collect());
    std::fs::create_dir(sandbox.path("kit")).unwrap();
    unbraid::audio::write_wav(&faint.unwrap(), sandbox.path("kit/kick.wav")).unwrap();
    sandbox.write("hits.csv", "time,part,velocity\n0.2,kick,33\n0.78,snare,71\n");
    sandbox.run("drums take.wav --onsets hits.csv --kit kit -o out");
    let hits = Score::read_onsets(sandbox.path("out/onsets.csv")).unwrap();
    assert!(hits.notes().iter().map(|hit| hit.velocity).eq([33, 71]));
}
