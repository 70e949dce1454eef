//! Bad input gets an error that names it.

use std::fmt::Debug;

use nalgebra::DMatrix;
use unbraid_nmf::{Error, Factors, Loss, Prior, Settings, Solver, start};

use crate::{problem, random, run, settings, try_fit};

#[track_caller]
fn assert_names<T: Debug>(result: Result<T, Error>, words: &[&str]) {
    let message = result.unwrap_err().to_string();
    assert!(words.iter().all(|word| message.contains(word)), "{message}");
}

#[test]
fn a_bad_entry_is_named_with_its_position() {
    let (mut v, start) = problem((9, 8), 2, 2, 1);
    let mut templates = start.templates().to_vec();
    templates[1][(4, 1)] = -2.0;
    let bad_start = Factors::convolutive(templates, start.activations().clone()).unwrap();
    assert_names(
        try_fit(&v, &bad_start, &Settings::default()),
        &["frame 1 of W", "row 4, column 1"],
    );
    for entry in [-1.0, f32::NAN, f32::INFINITY] {
        v[(3, 5)] = entry;
        let words = ["V holds", &entry.to_string(), "row 3, column 5"];
        assert_names(try_fit(&v, &start, &Settings::default()), &words);
        assert_names(start::nndsvd(&v, 2), &words);
    }
    v[(3, 5)] = -0.0;
    run(&v, &start, &Settings::default());
}

#[test]
fn least_squares_solvers_refuse_what_they_cannot_solve() {
    let ((v, start), (_, convolutive)) = (problem((9, 8), 2, 1, 1), problem((9, 8), 2, 3, 1));
    for (solver, name) in [(Solver::Nenmf, "`nenmf`"), (Solver::Hals, "`hals`")] {
        assert_names(
            try_fit(&v, &start, &settings(solver, Loss::KullbackLeibler, 1)),
            &[name, "`kl`"],
        );
        let mut settings = settings(solver, Loss::Euclidean, 1);
        assert_names(try_fit(&v, &convolutive, &settings), &[name, "NMFD"]);
        settings.priors.sparse_templates = Prior::plain(1.0);
        assert_names(try_fit(&v, &start, &settings), &[name, "sparse_templates"]);
    }
}

#[test]
fn a_setting_out_of_range_is_named() {
    let (v, start) = problem((9, 8), 2, 1, 1);
    let refuse = |name, change: &dyn Fn(&mut Settings)| {
        let mut settings = Settings::default();
        change(&mut settings);
        assert_names(try_fit(&v, &start, &settings), &[name]);
    };
    refuse("loss", &|settings| settings.loss = Loss::Beta(f32::NAN));
    refuse("iterations", &|settings| settings.iterations = usize::MAX);
    refuse("tolerance", &|settings| settings.tolerance = f64::NAN);
    refuse("inner_iterations", &|settings| settings.inner_iterations = 0);
    refuse("fixed_templates", &|settings| settings.fixed_templates = (1..3).into());
    refuse("temporal_continuity", &|settings| settings.priors.temporal_continuity.weight = -1.0);
    refuse("semi_adaptive.limit", &|settings| settings.semi_adaptive.limit = 2.0);
    refuse("learning_rate", &|settings| settings.learning_rate = Some(0.1));
}

#[test]
fn sizes_are_checked_before_anything_is_made() {
    let (v, start) = problem((9, 8), 2, 1, 1);
    assert_names(try_fit(&v.transpose(), &start, &Settings::default()), &["8 × 9", "9 rows"]);
    assert_names(start::random(&v, usize::MAX, 1, 0), &["rank", "limit"]);
    assert_names(start::random(&v, 2, usize::MAX, 0), &["template frames", "limit"]);
    assert_names(start::random(&v, 0, 1, 0), &["no components"]);
    assert_names(start::random(&DMatrix::zeros(0, 3), 1, 1, 0), &["no rows"]);
    assert_names(start::nndsvd(&v, 9), &["singular vectors", "limit of 8"]);
    assert!(Factors::new(random(9, 2, 0.0, 1), random(3, 8, 0.0, 1)).is_err());
}

#[test]
fn a_fit_that_blows_up_is_an_error() {
    let (v, start) = problem((9, 8), 2, 1, 1);
    let mut settings = settings(Solver::Gradient, Loss::Euclidean, 50);
    settings.learning_rate = Some(1e36);
    assert_names(try_fit(&(v * 1e3), &start, &settings), &["diverged", "learning rate"]);
}
