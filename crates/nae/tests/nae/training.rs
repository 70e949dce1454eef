//! Networks learn, reproducibly, alone or jointly.

use std::borrow::Cow;

use nalgebra::DMatrix;
use unbraid_nae::{Activation, Example, Factors, Loss, Model, Start, Update};

use crate::{Case, RANK, additive, checked_fit, deep, encoder_of, go_on, last_loss, settings};

#[test]
fn every_rule_and_every_mix_of_rules_learns() {
    let case = Case::new(1, 1, 60);
    let rules = [
        (Update::Multiplicative, 0.0),
        (Update::Sgd, 3e-3),
        (Update::Rmsprop, 5e-3),
        (Update::Adam, 1e-2),
    ];
    for (encoder, decoder) in rules.into_iter().flat_map(|a| rules.map(|b| (a, b))) {
        let s = settings(|s| {
            (s.encoder.update, s.encoder.rate) = encoder;
            (s.decoder.update, s.decoder.rate) = (decoder.0, 5.0 * decoder.1);
        });
        let untrained = case.fit(&settings(|s| s.epochs = 0)).unwrap().fit.factors.reconstruct();
        let (before, after) =
            (s.loss.between(&case.v, &untrained), last_loss(&case.fit(&s).unwrap()));
        assert!(after < 0.5 * before, "{encoder:?} {decoder:?}: {before} to {after}");
    }
}

#[test]
fn the_convolutional_decoder_is_the_model_of_nmfd_and_the_trace_is_its_loss() {
    let case = Case::new(2, 3, 700);
    for loss in [Loss::Euclidean, Loss::KullbackLeibler] {
        let trained = case.fit(&settings(|s| (s.loss, s.epochs) = (loss, 5))).unwrap();
        let model = trained.fit.factors.reconstruct();
        let decoded = trained.model.decode(trained.fit.factors.activations(), 100..400);
        assert!((decoded - model.columns(100, 300)).norm() < 1e-5 * model.norm());
        assert!((loss.between(&case.v, &model) / last_loss(&trained) - 1.0).abs() < 1e-3);
    }
}

#[test]
fn the_encoder_is_causal_unless_it_may_look_ahead() {
    let case = Case::new(2, 3, 40);
    let mut reordered = case.v.clone();
    reordered.swap_columns(20, 30);
    let everything = DMatrix::repeat(RANK, 40, 1.0);
    for future_frames in [0, 2] {
        let model = case
            .fit(&settings(|s| (s.future_frames, s.epochs) = (future_frames, 2)))
            .unwrap()
            .model;
        let code = |v| model.apply(v, &everything).unwrap().fit.factors.into_parts().1;
        let change = code(&reordered) - code(&case.v);
        assert_eq!(
            change.column_iter().position(|frame| frame.norm() > 1e-4),
            Some(20 - future_frames)
        );
    }
}

#[test]
fn a_deep_network_begins_as_the_shallow_one_and_a_stem_is_its_share_of_the_code() {
    let case = Case::new(3, 1, 200);
    let shallow = case.fit(&settings(|s| s.epochs = 10)).unwrap().fit.factors.reconstruct();
    for (hidden_activation, bias, width) in
        [(Activation::CentredSigmoid, false, 0), (Activation::Sigmoid, true, 9)]
    {
        let mut s = deep();
        (s.hidden_activation, s.encoder.bias, s.decoder.bias, s.width) =
            (hidden_activation, bias, bias, width);
        (s.pretraining_epochs, s.epochs) = (10, 0);
        let trained = case.fit(&s).unwrap();
        let output = trained.model.decode(trained.fit.factors.activations(), 0..200);
        assert!((output - &shallow).norm() < 0.1 * shallow.norm());
    }

    let trained = case.fit(&deep()).unwrap();
    assert!(last_loss(&trained) < 0.3 * trained.fit.trace.loss()[0]);
    let first_two =
        |code: &DMatrix<f32>| code.map_with_location(|unit, _, h| if unit < 2 { h } else { 0.0 });
    let stem = trained.model.decode(&first_two(trained.fit.factors.activations()), 0..200);
    let truth = case.truth.reconstruct_frames(&first_two(case.truth.activations()), 0..200);
    assert!((stem - &truth).norm() < 0.2 * truth.norm());
}

#[test]
fn ewerts_network_learns_from_a_random_start_in_two_stages() {
    let mut s = additive(Update::Adam, 0.01);
    (s.encoder.hidden_layers, s.decoder.hidden_layers, s.width, s.free_units) = (2, 1, 24, 1);
    (s.past_frames, s.future_frames, s.encoder.nonnegative) = (Some(1), 1, false);
    (s.epochs, s.refinement_epochs, s.activity_cost) = (200, 100, 1.0);
    for side in [&mut s.encoder, &mut s.decoder] {
        (side.start, side.bias) = (Start::Random, true);
    }
    let trained = Case::new(4, 1, 60).fit(&s).unwrap();
    let (loss, penalty) = (trained.fit.trace.loss(), trained.fit.trace.get("penalty").unwrap());
    assert!(
        loss[199] < 0.3 * loss[0] && loss[299] < 0.3 * loss[0],
        "{} {} {}",
        loss[0],
        loss[199],
        loss[299]
    );
    assert!(penalty[199] == 0.0 && penalty[299] < 0.2 * penalty[200], "{penalty:?}");
    assert_eq!(trained.fit.factors.rank(), RANK);
}

#[test]
fn the_level_of_the_data_only_scales_the_code() {
    let case = Case::new(5, 1, 64);
    let code = |gain: f32| {
        let trained = checked_fit(&(&case.v * gain), &case.start, &deep()).unwrap();
        trained.fit.factors.activations() / gain
    };
    assert_eq!(code(1.0), code(1.0 / 1024.0));
}

#[test]
fn joint_training_equals_training_on_the_recordings_joined() {
    let case = Case::new(6, 1, 90);
    let cut = |frames: (usize, usize)| {
        let part =
            |matrix: &DMatrix<f32>| Cow::Owned(matrix.columns(frames.0, frames.1).into_owned());
        Example::fetched(part(&case.v), part(case.start.activations()))
    };
    let (examples, s) =
        (vec![cut((0, 50)), cut((50, 0)), cut((50, 40))], settings(|s| s.epochs = 10));
    let mut model = Model::new(case.start.templates(), &examples, &s).unwrap();
    model.train(&examples, &mut go_on).unwrap();
    let joint = model.apply(&case.v, case.start.activations()).unwrap();
    assert!((last_loss(&joint) / last_loss(&case.fit(&s).unwrap()) - 1.0).abs() < 1e-3);

    let other = case.v.map_with_location(|bin, _, v| v * (1 + bin % 3) as f32);
    let before = last_loss(&model.apply(&other, case.start.activations()).unwrap());
    model.reschedule(5).unwrap();
    let adapted = model.train(&Example::new(&other, case.start.activations()), &mut go_on).unwrap();
    assert!(adapted.loss().len() == 5 && adapted.loss()[4] < 0.3 * before);
}

#[test]
fn cauchy_errors_are_the_distances_between_epochs() {
    let case = Case::new(7, 1, 50);
    let [old, new] = [2, 3]
        .map(|epochs| case.fit(&settings(|s| (s.epochs, s.diagnostics) = (epochs, true))).unwrap());
    let of = |part: fn(&Factors) -> DMatrix<f32>| {
        (part(&old.fit.factors) - part(&new.fit.factors)).norm()
    };
    for (name, distance) in [
        ("cauchy_encoder", (&encoder_of(&old.model, 1)[0] - &encoder_of(&new.model, 1)[0]).norm()),
        ("cauchy_code", of(|factors| factors.activations().clone())),
        ("cauchy_decoder", of(|factors| factors.templates()[0].clone())),
        ("cauchy_output", of(Factors::reconstruct)),
    ] {
        assert!(
            (new.fit.trace.get(name).unwrap()[2] / f64::from(distance) - 1.0).abs() < 1e-3,
            "{name}"
        );
    }
}

#[test]
fn the_thread_count_changes_nothing() {
    let case = Case::new(8, 2, 1500);
    for mut s in [settings(|_| ()), deep()] {
        (s.epochs, s.encoder.start) = (2, Start::Random);
        let on = |threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| case.fit(&s).unwrap().fit)
        };
        assert_eq!(on(1), on(3));
    }
}

#[test]
fn annealing_halves_the_second_of_two_steps() {
    let case = Case::new(1, 1, 60);
    let [constant, annealed] = [0.0, 1.0].map(|annealing| {
        let mut s = additive(Update::Sgd, 1e-3);
        s.epochs = 2;
        s.annealing = annealing;
        s.diagnostics = true;
        case.fit(&s).unwrap().fit.trace
    });
    for side in ["cauchy_encoder", "cauchy_decoder"] {
        let [whole, lowered] = [&constant, &annealed].map(|trace| trace.get(side).unwrap());
        assert_eq!(whole[0], lowered[0]);
        assert!((lowered[1] / whole[1] - 0.5).abs() < 0.01, "{side}: {lowered:?} {whole:?}");
    }
}
