//! What earlier releases stored still opens, and means the same.

use unbraid::pipeline::TrainedModel;
use unbraid::{Method, read_kit};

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
    let drums = read_kit(fixture("version_1/drums.kit")).unwrap().0.drums();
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

#[test]
fn a_list_that_all_commands_shared_belongs_to_the_one_that_wrote_it() {
    for (stem, other) in [("kick.wav", "onsets.csv"), ("component_01.wav", "component_02.wav")] {
        let sandbox = Sandbox::with_prelude(1);
        sandbox.write(&format!("out/{stem}"), "");
        sandbox.write(&format!("out/{other}"), "");
        let list = format!("unbraid output list, version 2\nfile 0:0 {stem}\nfile 0:0 {other}\n");
        sandbox.write("out/.unbraid-stems", list);
        sandbox.run("separate take.wav -s notes.csv --aligned -o out");
        sandbox.run("blind take.wav --sources 1 -o out");
        let is_of_drums = stem == "kick.wav";
        assert_eq!(sandbox.path("out").join(stem).exists(), is_of_drums);
        assert_eq!(sandbox.path("out/.unbraid-stems").exists(), is_of_drums);
    }
}

/// The settings of a config's methods, as a short run records them.
fn settings_of_study(version: u32, task: &str, data: &str, methods: &str) -> toml::Value {
    let sandbox = Sandbox::new();
    let folder = fixture(data);
    let head = format!(
        "version = {version}\ntask = '{task}'\noutput = {{ stems = false, report_tracks = 0 }}"
    );
    sandbox.write(
        "study.toml",
        format!("{head}\n[data]\nfolder = '{folder}'\nseconds = 2\n{methods}"),
    );
    sandbox.run("experiment study.toml -o out");
    let text = std::fs::read_to_string(sandbox.path("out/settings.toml")).unwrap();
    text.parse::<toml::Table>().unwrap()["methods"].clone()
}

#[test]
fn a_config_of_version_1_keeps_the_defaults_that_its_settings_chose() {
    let methods = "[settings]\nmethod = 'deep-nae'\naligned = true\nnae.epochs = 1
        [[methods]]\nname = 'plain'
        [[methods]]\nname = 'wide'\nsweep.nae.width = [64]";
    let network = |settings: &toml::Value| {
        let nae = &settings["nae"];
        [
            &settings["method"],
            &nae["levels"],
            &nae["encoder"]["hidden_layers"],
            &settings["phase_filter"],
        ]
        .map(ToString::to_string)
    };
    let [old, new] =
        [1, 2].map(|version| settings_of_study(version, "separate", "prelude", methods));
    assert_eq!(network(&old["wide, width 64"]), ["\"stacked-nae\"", "1", "2", "false"]);
    assert_eq!(network(&new["wide, width 64"]), ["\"deep-nae\"", "3", "0", "true"]);
    assert_eq!(old["plain"], new["plain"]);

    let methods = "[settings]\nrecipe = 'foster'\nnmf.solver = 'nenmf'";
    let iterations = |version| {
        settings_of_study(version, "drums", "drums", methods)["default"]["nmf"]["iterations"]
            .as_integer()
    };
    assert_eq!([1, 2].map(iterations), [Some(10), Some(100)]);
}

#[test]
fn only_a_model_of_version_1_is_renamed() {
    let old = TrainedModel::read(fixture("version_1/deep-nae.safetensors").as_ref()).unwrap();
    assert_eq!(old.settings().method, Method::StackedNae);
    assert!(TrainedModel::from_bytes(&old.to_bytes().unwrap()).unwrap() == old);

    let sandbox = Sandbox::with_prelude(2);
    sandbox.run(
        "train take.wav -s notes.csv --aligned --method deep-nae --set nae.gain_width=0 \
         --set nae.levels=1 --set nae.epochs=1",
    );
    let new = TrainedModel::read(&sandbox.path("model.safetensors")).unwrap();
    assert_eq!(new.settings().method, Method::DeepNae);
}

/// Calls `check(output, word)` for each word of each line of the fixture `list`. A line begins with
/// its command, and the output is that of the command with `flag`.
fn for_each_word(list: &str, flag: &str, check: impl Fn(&str, &str) -> bool) {
    for line in std::fs::read_to_string(fixture(list)).unwrap().lines() {
        let (command, words) = line.split_once(' ').unwrap();
        let output = Sandbox::new().run(&format!("{command} {flag}"));
        words.split(' ').for_each(|word| assert!(check(&output, word), "{command} {word}"));
    }
}

#[test]
fn every_released_flag_and_setting_is_offered() {
    for_each_word("version_1/flags.txt", "-h", |help, flag| {
        let mut options = help.lines().filter(|line| line.trim_start().starts_with('-'));
        options
            .any(|line| line.split_whitespace().take(2).any(|word| word.trim_matches(',') == flag))
    });
    for_each_word("version_1/settings.txt", "--show-settings", |shown, key| {
        let settings = toml::Value::Table(shown.parse().unwrap());
        key.split('.').try_fold(&settings, |table, name| table.get(name)).is_some()
    });
}
