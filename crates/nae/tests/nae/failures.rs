//! Bad settings, bad data and failed training are errors that say what to do.

use nalgebra::DMatrix;
use unbraid_nae::{Activation, Error, Factors, Loss, Settings, Update, fit};

use crate::{Case, RANK, additive, deep, go_on, settings};

#[test]
fn divergence_names_the_epoch_and_the_mend() {
    let mut s = additive(Update::Sgd, 10.0);
    s.loss = Loss::Euclidean;
    for side in [&mut s.encoder, &mut s.decoder] {
        (side.nonnegative, side.activation) = (false, Activation::Linear);
    }
    let error = Case::new(1, 1, 40).fit(&s).unwrap_err();
    assert!(matches!(error, Error::Diverged { epoch: 1..=3, .. }), "{error}");
    assert!(error.to_string().contains("encoder.rate"));
}

#[test]
fn a_dead_network_names_the_epoch_and_the_mend() {
    for masked in [false, true] {
        let mut s = additive(Update::Sgd, 1.0);
        (s.sparsity, s.encoder.masked) = (1e3, masked);
        let error = Case::new(1, 1, 40).fit(&s).unwrap_err();
        assert!(matches!(error, Error::Dead { epoch: 1, .. }), "{error}");
        assert!(error.to_string().contains("sparsity"));
    }
}

#[test]
fn silence_and_an_empty_mask_give_an_empty_code() {
    let case = Case::new(1, 2, 40);
    let closed =
        Factors::convolutive(case.start.templates().to_vec(), DMatrix::zeros(RANK, 40)).unwrap();
    for s in [Settings::default(), deep()] {
        for (v, start) in [(&case.v * 0.0, &case.start), (case.v.clone(), &closed)] {
            let trained = fit(&v, start.clone(), &s, &mut go_on).unwrap();
            assert!(trained.fit.factors.activations().iter().all(|&h| h == 0.0));
        }
    }
}

#[test]
fn settings_are_refused_by_name() {
    let case = Case::new(1, 1, 10);
    let refuses = |key: &str, change: fn(&mut Settings)| {
        let error = case.fit(&settings(change)).unwrap_err().to_string();
        assert!(error.contains(key), "{key}: {error}");
    };
    refuses("`loss`", |s| s.loss = Loss::ItakuraSaito);
    refuses("`epochs`", |s| s.epochs = usize::MAX);
    refuses("`encoder.rate`", |s| s.encoder.rate = f32::NAN);
    refuses("hidden layers", |s| s.decoder.hidden_layers = 1);
    refuses("batch_frames", |s| s.batch_frames = 8);
    refuses("nonnegative", |s| s.decoder.nonnegative = false);
    refuses("activity_cost", |s| s.refinement_epochs = 1);
    refuses("`width`", |s| (*s, s.width) = (deep(), 2));
    refuses("weights", |s| (*s, s.width) = (deep(), 16_000));
}

#[test]
fn bad_data_is_refused_with_its_place() {
    let mut case = Case::new(1, 1, 10);
    case.v[(3, 7)] = f32::NAN;
    assert!(matches!(case.fit(&Settings::default()), Err(Error::Entry { row: 3, column: 7, .. })));
    case.v = DMatrix::zeros(5, 10);
    assert!(matches!(case.fit(&Settings::default()), Err(Error::Shape { found: (5, 10), .. })));
}
