//! What earlier releases stored still opens, and means the same.

use unbraid::{Kit, TrainedModel};

use crate::support::{Sandbox, fixture};

#[test]
fn models_of_version_1_separate_as_they_did() {
    let sandbox = Sandbox::with_prelude(3);
    let right_hand_sdrs =
        [("nmf", 13.561), ("nmfd", 12.816), ("nae", 13.680), ("cae", 13.398), ("deep-nae", 13.529)];
    for (method, then) in right_hand_sdrs {
        sandbox.run(&format!(
            "separate take.wav -s @version_1/notes.csv --aligned \
             --model @version_1/{method}.safetensors -o out"
        ));
        let now = sandbox.sdr("out/right.wav", "prelude/stems/right.flac");
        assert!((now - then).abs() < 0.05, "{method}: {now} dB");
    }
}

#[test]
fn a_checkpoint_and_a_kit_of_version_1_open_whole() {
    let checkpoint = fixture("version_1/stopped.safetensors.checkpoint");
    let checkpoint = TrainedModel::read(checkpoint.as_ref()).unwrap();
    assert_eq!((checkpoint.epochs_done(), checkpoint.is_finished()), (394, false));
    let drums = Kit::read(fixture("version_1/drums.kit")).unwrap().drums();
    assert_eq!(drums, ["kick", "snare", "hihat"].map(|drum| (drum.to_owned(), 1)));
}

#[test]
fn every_setting_of_version_1_is_still_known() {
    for task in ["separate", "drums", "blind"] {
        let plan = Sandbox::new().run(&format!("experiment @version_1/{task}.toml --dry-run"));
        assert!(plan.starts_with("method  default\n"), "{task}: {plan}");
    }
}

#[test]
fn stems_listed_by_version_1_are_removed_by_the_next_run() {
    let sandbox = Sandbox::with_prelude(3);
    sandbox.write("out/.unbraid-stems", "unbraid output list, version 1\nviola.wav\n");
    sandbox.write("out/viola.wav", "stale");
    sandbox.run("separate take.wav -s notes.csv --aligned -o out");
    assert_eq!(sandbox.list("out"), ["left.wav", "right.wav"]);
}
