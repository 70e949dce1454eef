//! Stored models come back whole, and damaged ones are refused.

use std::ops::ControlFlow;

use proptest::prelude::*;
use unbraid_nae::{Archive, Error, Example, Model, Settings, Update, fit};

use crate::{Case, additive, archive_of, deep, go_on, seeded};

fn load(bytes: &[u8]) -> Result<Model, Error> {
    Model::load(&Archive::from_bytes(bytes)?)
}

fn stopped_at(epoch: usize, case: &Case, settings: &Settings) -> Vec<u8> {
    let mut stop = |step: &unbraid_nae::Step| match step.iteration {
        done if done < epoch => ControlFlow::Continue(()),
        _ => ControlFlow::Break(()),
    };
    let model = fit(&case.v, case.start.clone(), settings, &mut stop).unwrap().model;
    assert!(model.epochs_done() == epoch && !model.is_finished());
    archive_of(&model).to_bytes().unwrap()
}

#[test]
fn a_checkpoint_resumes_to_the_very_model_of_an_unbroken_run() {
    let case = Case::new(1, 2, 70);
    let mut staged = deep();
    (staged.refinement_epochs, staged.activity_cost, staged.decoder.bias) = (3, 1.0, true);
    for mut settings in [Settings::default(), additive(Update::Rmsprop, 1e-3), staged] {
        settings.epochs = 6;
        let unbroken = case.fit(&settings).unwrap();
        let mut model = load(&stopped_at(4, &case, &settings)).unwrap();
        let trace =
            model.train(&Example::new(&case.v, case.start.activations()), &mut go_on).unwrap();
        assert_eq!(model, unbroken.model);
        assert_eq!(trace.loss(), &unbroken.fit.trace.loss()[4..]);

        let loaded = load(&archive_of(&model).to_bytes().unwrap()).unwrap();
        assert_eq!(
            loaded.apply(&case.v, case.start.activations()).unwrap().fit.factors,
            unbroken.fit.factors
        );
    }
}

fn replaced(bytes: &[u8], old: &str, new: &str) -> Vec<u8> {
    let at = bytes.windows(old.len()).position(|window| window == old.as_bytes()).unwrap();
    let mut bytes = [&bytes[..at], new.as_bytes(), &bytes[at + old.len()..]].concat();
    let header = u64::from_le_bytes(*bytes.first_chunk().unwrap()) as usize + new.len() - old.len();
    bytes[..8].copy_from_slice(&(header as u64).to_le_bytes());
    bytes
}

#[test]
fn newer_versions_and_absurd_claims_are_refused() {
    let bytes = stopped_at(1, &Case::new(1, 1, 20), &deep());
    let newer = load(&replaced(&bytes, r#"version\":1"#, r#"version\":2"#));
    assert!(matches!(newer, Err(Error::NewerVersion { found: 2, known: 1 })));
    for (old, new) in [
        (r#"bins\":24"#, r#"bins\":18446744073709551615"#),
        (r#"bins\":24"#, r#"bins\":25"#),
        (r#"lags\":1"#, r#"lags\":999999999999"#),
        (r#"rank\":4"#, r#"rank\":0"#),
        (r#"epoch\":1"#, r#"epoch\":99"#),
        ("[1,4,24]", "[1,4,2400000000]"),
        ("unbraid", "another"),
    ] {
        assert!(matches!(load(&replaced(&bytes, old, new)), Err(Error::Malformed(_))), "{new}");
    }
    assert!(
        load(&bytes[..bytes.len() - 1]).is_err()
            && load(&[0xff; 64]).is_err()
            && load(&[]).is_err()
    );
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn a_damaged_model_is_refused_or_still_usable(place: prop::sample::Index, byte in prop_oneof![b'0'..=b'9', any::<u8>()]) {
        let case = Case::new(1, 1, 8);
        let mut bytes = stopped_at(1, &case, &deep());
        *place.get_mut(&mut bytes) = byte;
        if let Ok(trained) = load(&bytes).and_then(|model| model.apply(&case.v, case.start.activations())) {
            prop_assert!(trained.fit.trace.loss()[0].is_finite());
        }
    }
}
