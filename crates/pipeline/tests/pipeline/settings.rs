//! Presets, and the fields of errors in settings.

use unbraid_pipeline::{
    BlindRecipe, BlindSettings, DrumSettings, Error, ErrorKind, Method, SeparateSettings,
    Separation, Settings, SettingsError, Silent,
};

use toml::{Table, Value};

use crate::{play, two_hands};

#[test]
fn assigning_a_method_gives_its_preset_and_keeps_what_was_changed() {
    let mut settings = SeparateSettings::default();
    settings.nmf.iterations = 3;
    settings.aligned = true;
    settings.method = Method::Nmfd;
    let expected =
        SeparateSettings::parse_toml("method = 'nmfd'\naligned = true\nnmf.iterations = 3")
            .unwrap();
    assert_eq!(settings.to_toml().unwrap(), expected.to_toml().unwrap());

    let score = two_hands([0.0]);
    let analysis = Separation::of(&play(&score, 1.0), &score, &settings, &Silent).unwrap().analysis;
    assert_eq!(analysis.factors().unwrap().lags(), 4);
    assert_eq!(analysis.trace().unwrap().loss().len(), 3);
}

#[test]
fn every_job_follows_an_assigned_recipe_or_method() {
    let mut drums = DrumSettings::parse_toml("method = 'cae'\nseed = 4").unwrap();
    drums.method = Method::Nmf;
    let expected = DrumSettings::parse_toml("method = 'nmf'\nseed = 4").unwrap();
    assert_eq!(drums.to_toml().unwrap(), expected.to_toml().unwrap());

    let mut blind = BlindSettings::default();
    blind.recipe = BlindRecipe::Becker;
    let expected = BlindSettings::parse_toml("recipe = 'becker'").unwrap();
    assert_eq!(blind.to_toml().unwrap(), expected.to_toml().unwrap());
}

/// Each setting as a dotted key, with its value.
fn leaves(table: &Table, prefix: &str) -> Vec<(String, Value)> {
    let of = |(key, value): (&String, &Value)| match value {
        Value::Table(inner) => leaves(inner, &format!("{prefix}{key}.")),
        _ => vec![(format!("{prefix}{key}"), value.clone())],
    };
    table.iter().flat_map(of).collect()
}

/// The keys whose values differ from those of `preset` once `setting` is added to it.
fn changed_by<S: Settings>(preset: &str, setting: &str) -> Vec<String> {
    let [before, after] = ["", setting]
        .map(|setting| S::parse_toml(&format!("{preset}\n{setting}")).unwrap().to_table().unwrap())
        .map(|table| leaves(&table, ""));
    after.into_iter().filter(|leaf| !before.contains(leaf)).map(|(key, _)| key).collect()
}

fn assert_each_setting_changes_only_itself<S: Settings>(preset: &str) {
    for (key, value) in leaves(&S::parse_toml(preset).unwrap().to_table().unwrap(), "") {
        let other: Value = match value {
            Value::Integer(number) => (number + 1).into(),
            Value::Boolean(flag) => (!flag).into(),
            _ => continue,
        };
        assert_eq!(changed_by::<S>(preset, &format!("{key} = {other}")), [key], "{preset}");
    }
}

#[test]
fn a_setting_changes_only_itself() {
    assert_each_setting_changes_only_itself::<SeparateSettings>("");
    assert_each_setting_changes_only_itself::<SeparateSettings>("method = 'deep-nae'");
    assert_each_setting_changes_only_itself::<DrumSettings>("recipe = 'foster'");
    assert_each_setting_changes_only_itself::<BlindSettings>("");
    let activation =
        changed_by::<SeparateSettings>("method = 'deep-nae'", "nae.hidden_activation = 'relu'");
    assert_eq!(activation, ["nae.hidden_activation"]);
    assert_eq!(
        changed_by::<DrumSettings>("recipe = 'foster'", "nmf.solver = 'nenmf'"),
        ["nmf.solver"]
    );
}

#[test]
fn an_unknown_key_or_value_comes_with_the_valid_ones() {
    let refusal = |text| SeparateSettings::parse_toml(text).unwrap_err();
    let error = refusal("nmf.iteratons = 3");
    assert_eq!(error.kind(), ErrorKind::Settings);
    let Error::BadSettings(SettingsError::UnknownKey { key, suggestion, valid }) = error else {
        panic!("{error:?}")
    };
    assert_eq!((&*key, suggestion.as_deref()), ("nmf.iteratons", Some("nmf.iterations")));
    assert!(valid.contains(&"loss".into()));

    let Error::BadSettings(SettingsError::UnknownValue { key, valid, .. }) =
        refusal("method = 'pca'")
    else {
        panic!()
    };
    assert!(key == "method" && valid.contains(&"deep-nae".into()));
}

#[test]
fn a_value_out_of_range_comes_with_the_range() {
    let error = SeparateSettings::parse_toml("mask_exponent = 20").unwrap().check().unwrap_err();
    let expected = SettingsError::OutOfRange {
        key: "mask_exponent".into(),
        value: 20.0,
        low: 0.1,
        high: 16.0,
    };
    assert!(matches!(&error, Error::BadSettings(found) if *found == expected), "{error:?}");
}
