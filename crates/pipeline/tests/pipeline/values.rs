//! Jobs from values to values.

use unbraid_pipeline::audio::Recording;
use unbraid_pipeline::dsp::Audio;
use unbraid_pipeline::evaluate::{Metric, Pairing};
use unbraid_pipeline::score::Score;
use unbraid_pipeline::{
    DMatrix, Error, ErrorKind, FactorizeSettings, MismatchError, SeparateSettings, Separation,
    Settings, Silent, evaluate_stems, factorize,
};

use crate::{RATE, play, two_hands};

fn aligned() -> SeparateSettings {
    SeparateSettings::parse_toml("aligned = true").unwrap()
}

#[test]
fn bytes_become_stems_with_notes_confidence_and_labels() {
    let bytes = &include_bytes!("../../../../fixtures/prelude/mix.flac")[..];
    let recording = Recording::from_bytes("mix", bytes).unwrap();
    let score =
        Score::from_bytes(include_bytes!("../../../../fixtures/prelude/score.mid"), "score")
            .unwrap();
    let found = Separation::of(&recording, &score, &SeparateSettings::default(), &Silent).unwrap();

    let bytes = &include_bytes!("../../../../fixtures/prelude/stems/left.flac")[..];
    let truth = Recording::from_bytes("left", bytes).unwrap();
    let left = found.stem("left").unwrap().clone().into();
    let (scores, _) =
        evaluate_stems(&[("left", &truth)], &[&left], Some(&recording), Pairing::InOrder).unwrap();
    assert!(scores.overall[&Metric::Nsdr] > 8.0, "{scores:?}");

    let analysis = found.analysis;
    assert!(analysis.notes().unwrap().notes().len() >= score.notes().len());
    assert!(analysis.confidence().iter().any(|(_, confidence)| *confidence > 0.5));
    assert_eq!(analysis.labels().len(), analysis.factors().unwrap().rank());
}

#[test]
fn a_score_beyond_the_recording_is_a_mismatch_with_its_times() {
    let recording = play(&two_hands([0.0]), 2.0);
    let error = Separation::of(&recording, &two_hands([5.0]), &aligned(), &Silent).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Mismatch);
    assert!(!error.to_string().contains("--"), "{error}");
    assert!(matches!(
        error,
        Error::Incompatible(MismatchError::ScoreOutside { first: 5.0, duration: 2.0 })
    ));
}

#[test]
fn sound_where_no_note_may_be_is_the_constant_part_of_the_loss() {
    let score = two_hands([0.0]);
    let mut settings = aligned();
    settings.listen.complete = false;
    let loss = |played: &Score| {
        let analysis =
            Separation::of(&play(played, 12.0), &score, &settings, &Silent).unwrap().analysis;
        let whole = *analysis.trace().unwrap().loss().last().unwrap();
        (whole, whole - analysis.model().unwrap().constant_loss().unwrap())
    };
    let (whole, reachable) = loss(&two_hands([0.0, 10.0]));
    assert!(reachable > 0.0 && reachable < 1e-3 * whole, "{reachable} of {whole}");
}

#[test]
fn a_matrix_is_factorised_and_a_wrong_shape_is_named() {
    let v = DMatrix::from_fn(6, 9, |row, column| ((row + 1) * (column + 2)) as f32);
    let settings = FactorizeSettings::parse_toml("rank = 1").unwrap();
    let fit = factorize(&v, None, None, &settings, &Silent).unwrap();
    assert!((fit.factors.reconstruct() - &v).amax() < 1e-2);

    let error =
        factorize(&v, None, Some(DMatrix::repeat(1, 8, 1.0)), &settings, &Silent).unwrap_err();
    assert!(matches!(
        error,
        Error::Incompatible(MismatchError::Shape { matrix: "H", found: 8, expected: 9, .. })
    ));
}

#[test]
fn stems_of_another_rate_are_not_scored() {
    let truth = play(&two_hands([0.0]), 1.0);
    let estimate = Audio::mono_signal(2 * RATE, vec![0.1; 100]).unwrap().into();
    let error =
        evaluate_stems(&[("all", &truth)], &[&estimate], None, Pairing::InOrder).unwrap_err();
    assert!(matches!(error, Error::Incompatible(MismatchError::Rate { expected: RATE, .. })));
}
