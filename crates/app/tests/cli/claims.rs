//! The studies in `configs/`, and the claims that a config states.

use std::fs;

use serde_json::Value as Json;
use toml::{Table, Value};

use crate::support::{Sandbox, fixture};

const STUDY: &str = r#"
version = 1
task = "separate"
metrics = ["loss"]
data = { notes = "notes.csv", seconds = 1 }
output = { stems = false, report_tracks = 0 }
settings = { recipe = "thesis", aligned = true }
methods = [{ name = "one", settings.nmf.iterations = 1 }, { name = "two", sweep.nmf.iterations = [2] }]

[[claims]]
text = "A | <b>"
metric = "loss"
method = "two"
against = "one"
below = 100

[[claims]]
text = "The loss grows a hundredfold"
metric = "loss"
method = "two"
against = "one"
above = 100
"#;

/// Cuts every count of epochs or iterations to three at most.
fn shorten(table: &mut Table) {
    for (key, value) in table.iter_mut() {
        match value {
            Value::Integer(count) if key.ends_with("epochs") || key == "iterations" => {
                *count = (*count).min(3);
            }
            Value::Table(inner) => shorten(inner),
            Value::Array(items) => {
                items.iter_mut().filter_map(Value::as_table_mut).for_each(shorten)
            }
            _ => {}
        }
    }
}

/// The config `name` as a quick one that runs in any folder.
fn shortened(name: &str) -> Table {
    let text = fs::read_to_string(fixture(&format!("../configs/{name}"))).unwrap();
    let mut config: Table = text.parse().unwrap();
    shorten(&mut config);
    let is_aligned = config.get("settings").is_some_and(|it| it.get("aligned").is_some());
    // A whole score cannot be aligned with an excerpt.
    let can_be_cut = is_aligned || config["task"].as_str() != Some("separate");
    let data = config["data"].as_table_mut().unwrap();
    let anchored = |folder: &Value| Value::from(fixture(folder.as_str().unwrap()));
    data["folder"] = match &data["folder"] {
        Value::Array(folders) => folders.iter().map(anchored).collect::<Vec<_>>().into(),
        folder => anchored(folder),
    };
    if can_be_cut {
        data.insert("seconds".into(), 1.0.into());
    }
    if data.get("layout").and_then(Value::as_str) == Some("solo-pairs") {
        data.insert("tracks".into(), vec!["cello + drums"].into());
    }
    config.remove("seeds");
    config
}

#[test]
fn every_config_in_the_project_runs_for_a_few_steps() {
    let sandbox = Sandbox::new();
    for entry in fs::read_dir(fixture("../configs")).unwrap() {
        let name = entry.unwrap().file_name().into_string().unwrap();
        let config = shortened(&name);
        sandbox.write(&name, config.to_string());
        sandbox.run(&format!(
            "experiment {name} -o out --set output.stems=false --set output.report_tracks=0"
        ));
        let results = fs::read(sandbox.path("out/results.json")).unwrap();
        let results: Json = serde_json::from_slice(&results).unwrap();
        for run in results["runs"].as_array().unwrap() {
            let mut figures = run["overall"].as_object().unwrap().values();
            assert!(figures.any(Json::is_number), "{name}: {run}");
        }
        if let Some(claims) = config.get("claims").and_then(Value::as_array) {
            let table = sandbox.run(&format!("experiment {name} -o out --claims"));
            assert_eq!(table.lines().count(), 2 + claims.len(), "{name}: {table}");
        }
    }
}

#[test]
fn claims_are_judged_on_the_stored_results_of_the_same_settings() {
    let sandbox = Sandbox::new();
    sandbox.write("study.toml", STUDY);
    let line = "experiment study.toml -o out --data @bach --data @prelude";
    let judge = format!("{line} --claims");
    sandbox.run(line);
    let table = sandbox.run(&judge);
    let rows: Vec<&str> = table.lines().skip(2).collect();
    assert!(rows[0].contains(r"| A \| \<b> |") && rows[0].ends_with("| 2 of 2 | yes |"), "{table}");
    assert!(rows[1].ends_with("| 0 of 2 | no |"), "{table}");

    sandbox.run("experiment study.toml -o out --data @bach");
    assert_eq!(sandbox.run(&judge).matches("| cannot tell |").count(), 2);
    sandbox.refuses(&format!("{judge} --set settings.mask_exponent=3"), &["run the study again"]);
}

#[test]
fn a_wrong_claim_is_refused_before_anything_runs() {
    let sandbox = Sandbox::new();
    let cases = [
        ("method = \"two\"", "method = \"three\"", "`three` is not a method"),
        ("metric = \"loss\"", "metric = \"sir\"", "add `sir` to `metrics`"),
        ("below = 100", "", "`above`, `below` or both"),
        ("below = 100", "below = 1\neffect = 2", "`effect` must lie within"),
    ];
    for (old, new, words) in cases {
        sandbox.write("study.toml", STUDY.replace(old, new));
        sandbox.refuses("experiment study.toml --data @bach", &["study.toml", words]);
    }
}

#[test]
fn unit_templates_let_rmsprop_converge_at_its_customary_rate() {
    let sandbox = Sandbox::new();
    let study = "version = 1\ntask = 'drums'\nmetrics = ['loss']\ndata.seconds = 1\n\
        output = { stems = false, report_tracks = 0 }\n\
        settings = { recipe = 'suarez', method = 'cae', nae.epochs = 200, nae.scaled_start = false, \
        nae.encoder = { update = 'rmsprop', start = 'random', masked = false }, nae.decoder.update = 'rmsprop' }\n\
        [[methods]]\nname = 'CAE'\ngiven = ['onsets']\nsweep.model.unit_templates = [false, true]\n\
        [[methods]]\nname = 'start'\ngiven = ['onsets']\n\
        settings = { model.unit_templates = true, nae.epochs = 1 }";
    sandbox.write("study.toml", study);
    sandbox.run("experiment study.toml --data @drums -o out");
    let results = fs::read(sandbox.path("out/results.json")).unwrap();
    let results: Json = serde_json::from_slice(&results).unwrap();
    let loss = |run: usize| results["runs"][run]["overall"]["loss"].as_f64().unwrap();
    assert!(loss(1) < 0.8 * loss(0), "{} against {}", loss(1), loss(0));
    assert!(loss(1) < 0.5 * loss(2), "{} against {} at the start", loss(1), loss(2));
}
