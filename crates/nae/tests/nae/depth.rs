//! What gain layers, levels and hidden layers add to a shallow network.

use std::ops::ControlFlow;

use nalgebra::DMatrix;
use unbraid_nae::{Activation, Example, Factors, Model, Settings, Start, Step, Update, fit};

use crate::{
    BINS, Case, RANK, additive, archive_of, checked_fit, deep, go_on, last_loss, settings,
};

fn network(gain_width: usize, levels: usize) -> Settings {
    let mut s = additive(Update::Adam, 0.02);
    s.gain_width = gain_width;
    s.gain_rate = 0.01;
    s.levels = levels;
    s.encoder.relative = true;
    s.decoder.relative = true;
    s.pretraining_epochs = 10;
    s.epochs = 60;
    s.batch_frames = 32;
    s.run_frames = 4;
    s
}

#[test]
fn gain_layers_and_levels_begin_as_the_shallow_network() {
    let case = Case::new(1, 2, 100);
    let shallow = case.fit(&settings(|s| s.epochs = 10)).unwrap().fit.factors.reconstruct();
    let mut s = network(8, 3);
    s.epochs = 0;
    let trained = case.fit(&s).unwrap();
    let output = trained.model.decode(trained.fit.factors.activations(), 0..100);
    assert!((output - &shallow).norm() < 1e-3 * shallow.norm());
}

#[test]
fn levels_learn_a_note_that_darkens_as_it_decays() {
    // The upper partial decays twice as fast as the lower, and the note is struck every 20 frames.
    let v = DMatrix::from_fn(2, 200, |partial, frame| {
        (-0.15 * ((partial + 1) * (frame % 20)) as f32).exp()
    });
    let start = Factors::new(DMatrix::repeat(2, 1, 1.0), DMatrix::repeat(1, 200, 1.0)).unwrap();
    let [one, three] = [1, 3].map(|levels| checked_fit(&v, &start, &network(0, levels)).unwrap());
    assert!(last_loss(&three) < 0.1 * last_loss(&one), "{} {}", last_loss(&three), last_loss(&one));
    let output = three.model.decode(three.fit.factors.activations(), 0..20);
    let brightness = |frame| output[(1, frame)] / output[(0, frame)];
    assert!(brightness(0) > 3.0 * brightness(12), "{output}");
}

#[test]
fn gain_layers_tell_a_note_from_the_partial_of_its_lower_octave() {
    // The upper note's level is a difference of bins, which a nonnegative encoder cannot form.
    let templates = DMatrix::from_column_slice(2, 2, &[1.0, 1.0, 0.0, 1.0]);
    let played = DMatrix::from_fn(2, 200, |note, frame| 0.1 + (frame % (7 + 4 * note)) as f32);
    let v = &templates * played;
    let start = Factors::new(templates, DMatrix::repeat(2, 200, 1.0)).unwrap();
    let [without, with] = [0, 16].map(|width| {
        let mut s = network(width, 1);
        s.decoder.update = Update::Fixed;
        last_loss(&checked_fit(&v, &start, &s).unwrap())
    });
    assert!(with < 0.5 * without, "{with} {without}");
}

#[test]
fn the_levels_factors_multiply_to_the_decoders_output() {
    let mut s = network(4, 3);
    s.epochs = 5;
    s.free_units = 1;
    let trained = Case::new(2, 2, 60).fit(&s).unwrap();
    let code = trained.fit.factors.activations();
    let templates = trained.model.level_templates().unwrap();
    assert_eq!(templates[0].shape(), (BINS, 3 * RANK));
    let product = Factors::convolutive(templates, trained.model.by_level(code).unwrap())
        .unwrap()
        .reconstruct();
    assert!((trained.model.decode(code, 0..60) - &product).norm() < 1e-5 * product.norm());
}

#[test]
fn a_checkpoint_with_gain_layers_and_levels_resumes_to_the_same_model() {
    let case = Case::new(1, 1, 70);
    let mut s = network(8, 2);
    s.epochs = 4;
    let mut stop = |_: &Step| ControlFlow::Break(());
    let stopped = fit(&case.v, case.start.clone(), &s, &mut stop).unwrap().model;
    let mut model = Model::load(&archive_of(&stopped)).unwrap();
    model.train(&Example::new(&case.v, case.start.activations()), &mut go_on).unwrap();
    assert_eq!(model, case.fit(&s).unwrap().model);
}

#[test]
fn a_signed_decoder_learns_the_sources_from_a_random_start() {
    let case = Case::new(4, 1, 200);
    let mut s = deep();
    s.width = 32;
    s.kl_epsilon = 0.01;
    s.epochs = 100;
    s.encoder.relative = false;
    s.encoder.rate = 0.003;
    s.encoder.bias = true;
    s.decoder.nonnegative = false;
    for side in [&mut s.encoder, &mut s.decoder] {
        side.start = Start::Random;
        side.masked = false;
    }
    let trained = case.fit(&s).unwrap();
    let first_two =
        |code: &DMatrix<f32>| code.map_with_location(|unit, _, h| if unit < 2 { h } else { 0.0 });
    let stem = trained.model.decode(&first_two(trained.fit.factors.activations()), 0..200);
    let truth = case.truth.reconstruct_frames(&first_two(case.truth.activations()), 0..200);
    assert!(
        (&stem - &truth).norm() < 0.2 * truth.norm(),
        "{}",
        (&stem - &truth).norm() / truth.norm()
    );
}

#[test]
fn settings_of_depth_are_refused_by_name() {
    let refuses = |key: &str, change: fn(&mut Settings)| {
        let mut s = network(8, 3);
        change(&mut s);
        let error = s.validate().unwrap_err().to_string();
        assert!(error.contains(key), "{key}: {error}");
    };
    refuses("`levels`", |s| s.levels = 0);
    refuses("`levels`", |s| s.levels = 9);
    refuses("`run_frames`", |s| s.run_frames = 0);
    refuses("`kl_epsilon`", |s| s.kl_epsilon = 0.0);
    refuses("`annealing`", |s| s.annealing = 1.5);
    refuses("`gain_rate`", |s| s.gain_rate = f32::NAN);
    refuses("`encoder.activation`", |s| s.encoder.activation = Activation::Linear);
    refuses("gain layers", |s| s.encoder.update = Update::Multiplicative);
}
