//! Data set layouts, shards from unlike machines, and scoring single files.

use crate::support::{Sandbox, fixture};

const STUDY: &str = "version = 1\ntask = 'separate'\nseeds = [0, 1]\noutput.report_tracks = 0\n\
    settings.aligned = true\ndata = { folder = 'data', seconds = 2 }\n";

fn with_files(names: &[&str]) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("study.toml", STUDY);
    names.iter().for_each(|name| sandbox.write(&format!("data/{name}"), ""));
    sandbox
}

fn tracks(sandbox: &Sandbox, flags: &str) -> Vec<String> {
    let plan = sandbox.run(&format!("experiment study.toml --dry-run {flags}"));
    plan.lines().filter_map(|line| line.strip_prefix("track   ")).map(str::to_owned).collect()
}

#[test]
fn version_2_of_saarland_music_data_has_a_folder_for_each_format() {
    let sandbox = with_files(&[
        "midi/Bach.mid",
        "midi/Liszt.mid",
        "wav_22050_mono/Bach.wav",
        "wav_44100_stereo/Liszt.wav",
    ]);
    let layout = "--set data.layout=aligned-midi";
    assert_eq!(tracks(&sandbox, layout), ["Bach"]);
    assert_eq!(tracks(&sandbox, &format!("{layout} --set data.mix=wav_44100_stereo")), ["Liszt"]);
}

#[test]
fn idmt_names_may_lack_their_mix_tag() {
    let sandbox = with_files(&[
        "audio/WaveDrum02_01.wav",
        "audio/WaveDrum02_01#KD.wav",
        "annotation_xml/WaveDrum02_01#MIX.xml",
        "audio/WaveDrum02_02#MIX.wav",
        "annotation_xml/WaveDrum02_02.xml",
    ]);
    assert_eq!(
        tracks(&sandbox, "--set data.layout=idmt-smt-drums"),
        ["WaveDrum02_01", "WaveDrum02_02"]
    );
}

#[test]
fn the_two_kinds_of_minus_one_tracks_of_enst_can_be_told_apart() {
    let sandbox = with_files(&[]);
    for name in ["107_minus-one_salsa_sticks", "121_MIDI-minus-one_bigband_brushes"] {
        sandbox.write(&format!("data/drummer_1/audio/wet_mix/{name}.wav"), "");
        sandbox.write(&format!("data/drummer_1/annotation/{name}.txt"), "");
    }
    let flags = "--set data.layout=enst-drums --set data.tracks=['_minus-one']";
    assert_eq!(tracks(&sandbox, flags), ["drummer_1 107_minus-one_salsa_sticks"]);
}

#[test]
fn merging_shards_of_different_instruction_sets_says_so() {
    let sandbox = with_files(&[]);
    let study = "experiment study.toml --data @prelude -o out";
    sandbox.run(&format!("{study} --shard 1/2"));
    let mut narrow = sandbox.command(&format!("{study} --shard 2/2"));
    assert!(narrow.env("UNBRAID_SIMD", "portable").output().unwrap().status.success());
    let has_vectors = !sandbox.run("--version").contains("portable");
    let (_, warnings) = sandbox.exits(0, &format!("{study} --merge"));
    assert_eq!(warnings.contains("different instruction sets"), has_vectors, "{warnings}");
}

#[test]
fn two_audio_files_are_scored_as_one_stem() {
    let sandbox = Sandbox::new();
    sandbox.write("guess.flac", std::fs::read(fixture("prelude/mix.flac")).unwrap());
    let json =
        sandbox.run("eval --reference @prelude/stems/left.flac --estimate guess.flac --json");
    let figures: serde_json::Value = serde_json::from_str(&json).unwrap();
    let expected = sandbox.sdr("guess.flac", "prelude/stems/left.flac");
    assert!((figures["left"]["sdr"].as_f64().unwrap() - expected).abs() < 1e-3, "{json}");
}
