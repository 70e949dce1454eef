use std::fs;

use serde_json::Value;

use crate::support::{Sandbox, fixture};

const STUDY: &str = r#"
version = 1
task = "separate"
metrics = ["nsdr", "loss"]
data.folder = "../pieces"
output.report_tracks = 1
settings.aligned = true

[[methods]]
name = "short"
settings.nmf.iterations = 1

[[methods]]
name = "longer"
sweep.nmf.iterations = [3, 6]
"#;

/// `studies/study.toml`, and two pieces of two seconds in `pieces/`.
fn two_pieces() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("studies/study.toml", STUDY);
    for piece in ["bach", "prelude"] {
        sandbox.write(
            &format!("pieces/{piece}/notes.csv"),
            fs::read(fixture(&format!("{piece}/notes.csv"))).unwrap(),
        );
        for name in ["mix", "stems/left", "stems/right"] {
            let (audio, copy) = (
                unbraid::audio::read(fixture(&format!("{piece}/{name}.flac"))).unwrap(),
                format!("pieces/{piece}/{name}.wav"),
            );
            sandbox.write(&copy, "");
            unbraid::audio::write_wav(
                &audio.excerpt(0..2 * audio.rate() as usize),
                sandbox.path(&copy),
            )
            .unwrap();
        }
    }
    sandbox
}

fn text(sandbox: &Sandbox, name: &str) -> String {
    fs::read_to_string(sandbox.path(name)).unwrap()
}

fn results(sandbox: &Sandbox, folder: &str) -> Value {
    serde_json::from_str(&text(sandbox, &format!("{folder}/results.json"))).unwrap()
}

#[test]
fn every_config_in_the_project_resolves_and_finds_its_data() {
    let sandbox = Sandbox::new();
    for entry in fs::read_dir(fixture("../configs")).unwrap() {
        let name = entry.unwrap().file_name().into_string().unwrap();
        let plan = sandbox.run(&format!("experiment @../configs/{name} --dry-run"));
        assert!(plan.contains("\ntrack ") && !plan.contains("lacks"), "{name}: {plan}");
        assert!(!plan.contains("will fail"), "{name}: {plan}");
    }
}

#[test]
fn a_dry_run_names_a_setting_that_is_out_of_range() {
    let line = "experiment @../configs/piano_hands.toml --dry-run --set settings.stft.window=99";
    let plan = Sandbox::new().run(line);
    assert!(plan.contains("method  thesis (will fail: `stft.window` is 99"), "{plan}");
}

#[test]
fn a_study_writes_tables_stems_and_a_report() {
    let sandbox = two_pieces();
    let printed = sandbox.run("experiment studies/study.toml");
    assert!(
        printed.contains("Differences from short") && printed.contains("longer, iterations 6"),
        "{printed}"
    );
    let expected = [
        "jobs",
        "report",
        "report.html",
        "results.csv",
        "results.json",
        "settings.toml",
        "stems",
        "traces",
    ];
    assert_eq!(sandbox.list("results/study"), expected);
    sandbox.assert_adds_up("results/study/stems/bach/longer, iterations 3", "pieces/bach/mix.wav");

    let csv = text(&sandbox, "results/study/results.csv");
    assert!(
        csv.starts_with("track,method,nmf.iterations,seed,stem,nsdr,loss\nbach,short,,0,left,"),
        "{csv}"
    );
    assert_eq!(csv.lines().count(), 1 + 2 * 3 * 3);

    // The summary is made of the runs, and a run's figure is what `eval` gives its stems.
    let results = results(&sandbox, "results/study");
    let nsdr = |run: usize| results["runs"][run]["overall"]["nsdr"].as_f64().unwrap();
    let paired = &results["methods"][2]["summary"]["nsdr"]["difference"]["mean"];
    assert!(
        (paired.as_f64().unwrap() - (nsdr(2) - nsdr(0) + nsdr(5) - nsdr(3)) / 2.0).abs() < 1e-9
    );
    assert_eq!(results["methods"][2]["summary"]["loss"]["difference"]["wins"], 2);
    assert_eq!(results["methods"][2]["settings"]["nmf"]["iterations"], 6);
    let line = "eval --json --reference pieces/bach/stems --estimate results/study/stems/bach/short --mix pieces/bach/mix.wav";
    let direct: Value = serde_json::from_str(&sandbox.run(line)).unwrap();
    assert_eq!(direct["left"]["nsdr"], results["runs"][0]["stems"]["left"]["nsdr"]);
}

#[test]
fn only_what_changed_is_done_again() {
    let sandbox = two_pieces();
    let jobs =
        |more: &str| sandbox.exits(0, &format!("experiment studies/study.toml -o out {more}")).1;
    // What a killed run leaves is some of the jobs.
    assert!(jobs("--shard 1/3").contains("3 jobs computed, 0 reused"));
    assert!(jobs("").contains("4 jobs computed, 3 reused"));
    assert!(jobs("--set metrics=['sir']").contains("0 jobs computed, 7 reused"));

    sandbox.write("studies/study.toml", STUDY.replace("[3, 6]", "[3, 5]"));
    assert!(jobs("").contains("2 jobs computed, 5 reused"));
    assert_eq!(
        sandbox.list("out/stems/bach"),
        ["longer, iterations 3", "longer, iterations 5", "short"]
    );

    sandbox.write(
        "pieces/prelude/notes.csv",
        text(&sandbox, "pieces/prelude/notes.csv") + "1.0,1.5,80,60,right\n",
    );
    assert!(jobs("").contains("3 jobs computed, 4 reused"));

    let hash = results(&sandbox, "out")["runs"][0]["job"].as_str().unwrap().to_owned();
    sandbox.write(&format!("out/jobs/{}/{hash}/job.json", &hash[..2]), "{ damaged");
    assert!(jobs("").contains("1 jobs computed, 6 reused"));
}

#[test]
fn merged_shards_equal_one_run_even_with_a_bad_track() {
    let sandbox = two_pieces();
    sandbox.write("pieces/broken/mix.wav", "no sound");
    sandbox.write("pieces/broken/notes.csv", "0,1,60,60,left\n");
    sandbox.write("pieces/empty/readme.txt", "");
    let (printed, errors) = sandbox.exits(2, "experiment studies/study.toml -o whole");
    assert!(errors.contains("track `broken`") && errors.contains("track `empty`"), "{errors}");
    assert!(printed.contains("(of 2)"), "{printed}");
    assert_eq!(results(&sandbox, "whole")["runs"].as_array().unwrap().len(), 6);

    sandbox.exits(2, "experiment studies/study.toml -o merged --shard 1/2 --threads 1");
    let (_, errors) = sandbox.exits(2, "experiment studies/study.toml -o merged --merge");
    assert!(errors.contains("run every shard") && sandbox.list("merged") == ["jobs"], "{errors}");
    sandbox.exits(2, "experiment studies/study.toml -o elsewhere --shard 2/2 --threads 3");
    sandbox.exits(2, "experiment studies/study.toml -o merged --merge elsewhere");
    for name in ["results.csv", "results.json", "report.html", "stems/prelude/short/left.wav"] {
        let bytes = |folder: &str| fs::read(sandbox.path(&format!("{folder}/{name}"))).unwrap();
        assert!(bytes("whole") == bytes("merged"), "{name}");
    }
}

#[test]
fn names_stay_text() {
    let sandbox = two_pieces();
    let notes = text(&sandbox, "pieces/bach/notes.csv");
    sandbox.write("pieces/bach/notes.csv", notes.replace("left", "=1+1"));
    fs::rename(
        sandbox.path("pieces/bach/stems/left.wav"),
        sandbox.path("pieces/bach/stems/=1+1.wav"),
    )
    .unwrap();
    sandbox.write("studies/study.toml", STUDY.replace("short", "../<script>"));
    sandbox.run("experiment studies/study.toml -o out --data pieces/bach");
    assert!(text(&sandbox, "out/results.csv").contains(",'=1+1,"));
    assert!(!text(&sandbox, "out/report.html").contains("../<script>"));
    assert_eq!(sandbox.list("out/stems"), ["bach"]);
}

#[test]
fn a_config_reads_alike_in_any_encoding() {
    let sandbox = two_pieces();
    let study = STUDY.replace("short", "früh").replace('\n', "\r\n");
    let plan = |bytes: Vec<u8>| {
        sandbox.write("studies/study.toml", bytes);
        sandbox.run("experiment studies/study.toml --dry-run")
    };
    let (clean, marked) = (plan(study.clone().into()), format!("\u{feff}{study}"));
    assert!(clean.starts_with("method  früh\n") && clean.ends_with("runs    6\n"), "{clean}");
    assert_eq!(plan(marked.clone().into()), clean);
    assert_eq!(plan(marked.encode_utf16().flat_map(u16::to_le_bytes).collect()), clean);
    assert_eq!(plan(study.chars().map(|letter| letter as u8).collect()), clean);
}

#[test]
fn a_wrong_config_is_refused_with_the_mend() {
    let sandbox = two_pieces();
    let huge = format!("{:?}\nsweep.segment = {0:?}", (10..200).collect::<Vec<_>>());
    let cases: [(&str, &str, &[&str]); 13] = [
        ("version = 1", "", &["study.toml", "`version = 2`"]),
        ("version = 1", "version = '1'", &["study.toml", "quotes", "`version = 1`"]),
        ("version = 1", "version = 3\nnovelty = 1", &["version 3", "update"]),
        ("metrics", "metrcs", &["Did you mean `metrics`"]),
        ("\"nsdr\"", "\"nsrd\"", &["Did you mean `nsdr`"]),
        (
            "settings.nmf.iterations",
            "settings.nmf.iteration",
            &["method `short`", "`nmf.iterations`"],
        ),
        ("sweep.nmf.iterations", "sweep.iterations", &["method `longer`", "`nmf.iterations`"]),
        ("[3, 6]", "3", &["`sweep.nmf.iterations`", "list"]),
        ("[3, 6]", &huge, &["limit of 5000"]),
        ("\"longer\"", "\"short\"", &["`short` twice"]),
        ("../pieces", "../absent", &["absent", "check the path"]),
        ("task = \"separate\"", "task = separate", &["line 3"]),
        (
            "settings.aligned = true",
            "settings.mask_exponent = -1\ndata.tracks = ['liszt']",
            &["`liszt`"],
        ),
    ];
    for (old, new, words) in cases {
        sandbox.write("studies/study.toml", STUDY.replace(old, new));
        sandbox.refuses("experiment studies/study.toml", words);
    }
    sandbox.refuses("experiment studies/study.toml --shard 0/2", &["from 1 to N"]);
}

#[test]
fn audio_beside_midi_is_fitted_without_stems() {
    let sandbox = Sandbox::with_prelude(2);
    fs::copy(fixture("prelude/performance.mid"), sandbox.path("take.mid")).unwrap();
    sandbox.write("study.toml", STUDY);
    sandbox.run("experiment study.toml --data . --set data.layout=aligned-midi -o out");
    let overall = &results(&sandbox, "out")["runs"][0]["overall"];
    assert!(overall["nsdr"].is_null() && overall["loss"].as_f64().unwrap() > 0.0);
}

#[test]
fn a_joint_model_depends_on_every_track() {
    let sandbox = two_pieces();
    sandbox
        .write("studies/study.toml", STUDY.replace("\"short\"", "'joint'\ngiven = ['all-tracks']"));
    // The openings share no key, and only shared keys have shared templates.
    sandbox.write(
        "pieces/prelude/notes.csv",
        text(&sandbox, "pieces/prelude/notes.csv") + "1.0,1.5,60,60,left\n",
    );
    let line = "experiment studies/study.toml -o out --set output.report_tracks=0";
    let first_nsdr = || results(&sandbox, "out")["runs"][0]["overall"]["nsdr"].as_f64().unwrap();
    sandbox.run(line);
    let with_both = first_nsdr();
    let (_, said) = sandbox.exits(0, &format!("{line} --set data.tracks=['bach']"));
    assert!(said.contains("1 jobs computed, 2 reused"), "{said}");
    assert_ne!(first_nsdr(), with_both);
}

#[test]
fn solos_are_mixed_in_pairs_and_grouped_only_by_name() {
    let sandbox = Sandbox::new();
    let study = "version = 1\ntask = 'blind'\nseeds = [1, 2]\noutput.report_tracks = 0\n\
        data = { layout = 'solo-pairs', folder = '.', seconds = 1, tracks = ['cello + drums'] }\n\
        settings = { components = 6, start = 'random', nmf.iterations = 20 }\n\
        [[methods]]\nname = 'grouped'\ngiven = ['true-grouping']\n\
        [[methods]]\nname = 'ceiling'\ngiven = ['true-masks']\n\
        [[methods]]\nname = 'ungrouped'\n";
    sandbox.write("study.toml", study);
    let (printed, errors) = sandbox.exits(2, "experiment study.toml --data @solos -o out");
    assert!(
        printed.contains("over 2 seeds") && errors.contains("`ungrouped`: 6 components"),
        "{printed}{errors}"
    );
    let results = results(&sandbox, "out");
    let sdr = |method: usize, figure: &str| {
        results["methods"][method]["summary"]["bss_sdr"][figure].as_f64().unwrap()
    };
    assert!(3.0 < sdr(0, "mean") && sdr(0, "mean") < sdr(1, "mean"), "{printed}");
    assert!(sdr(0, "deviation") > 0.0 && sdr(1, "deviation") == 0.0);
    assert_eq!(sandbox.list("out/stems/cello + drums/grouped/seed 2"), ["cello.wav", "drums.wav"]);
}
