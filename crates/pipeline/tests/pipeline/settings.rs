//! Presets, and the fields of errors in settings.

use unbraid_pipeline::{
    BlindRecipe, BlindSettings, DrumSettings, Error, ErrorKind, Method, SeparateSettings,
    Separation, Settings, SettingsError, Silent,
};

use crate::{play, two_hands};

#[test]
fn assigning_a_method_gives_its_preset_and_keeps_what_was_changed() {
    let mut settings = SeparateSettings::default();
    settings.nmf.iterations = 3;
    settings.aligned = true;
    settings.method = Method::Nmfd;
    let expected =
        SeparateSettings::from_toml("method = 'nmfd'\naligned = true\nnmf.iterations = 3").unwrap();
    assert_eq!(settings.to_toml().unwrap(), expected.to_toml().unwrap());

    let score = two_hands([0.0]);
    let analysis = Separation::of(&play(&score, 1.0), &score, &settings, &Silent).unwrap().analysis;
    assert_eq!(analysis.factors().unwrap().lags(), 4);
    assert_eq!(analysis.trace().unwrap().loss().len(), 3);
}

#[test]
fn every_job_follows_an_assigned_recipe_or_method() {
    let mut drums = DrumSettings::from_toml("method = 'cae'\nseed = 4").unwrap();
    drums.method = Method::Nmf;
    let expected = DrumSettings::from_toml("method = 'nmf'\nseed = 4").unwrap();
    assert_eq!(drums.to_toml().unwrap(), expected.to_toml().unwrap());

    let mut blind = BlindSettings::default();
    blind.recipe = BlindRecipe::Becker;
    let expected = BlindSettings::from_toml("recipe = 'becker'").unwrap();
    assert_eq!(blind.to_toml().unwrap(), expected.to_toml().unwrap());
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
