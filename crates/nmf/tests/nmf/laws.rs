//! What holds for every problem.

use nalgebra::DMatrix;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use unbraid_nmf::{Components, Factors, Loss, Order, Prior, Settings, Solver, start};

use crate::{SOLVERS, assert_near, last_loss, problem, random, run, settings};

/// Settings and a number of lags that go together.
fn pairings() -> impl Strategy<Value = (Settings, usize)> {
    let general = (
        prop::sample::select(vec![Solver::Mu, Solver::Gradient]),
        prop::sample::select(vec![-1.0, 0.0, 0.5, 1.0, 1.5, 2.0, 3.0]),
        1..5usize,
    );
    let least_squares = (prop::sample::select(SOLVERS.to_vec()), Just(2.0), Just(1usize));
    let some =
        || prop::sample::select(vec![Components::None, Components::FirstHalf, Components::All]);
    let order = prop::sample::select(vec![Order::TemplatesFirst, Order::ActivationsFirst]);
    (prop_oneof![general, least_squares], some(), some(), order).prop_map(
        |((solver, beta, lags), templates, activations, order)| {
            let mut settings = settings(solver, Loss::Beta(beta), 8);
            (settings.fixed_templates, settings.fixed_activations) = (templates, activations);
            settings.order = order;
            (settings, lags)
        },
    )
}

fn entries(factors: &Factors) -> impl Iterator<Item = f32> {
    factors.templates().iter().chain([factors.activations()]).flatten().copied()
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 200,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn masks_hold_and_the_loss_never_rises(
        (settings, lags) in pairings(),
        shape in (1..60usize, 1..80usize),
        rank in 1..6usize,
        seed in 0..1000u64,
    ) {
        let (v, start) = problem(shape, rank, lags, seed);
        let fitted = run(&v, &start, &settings);
        for (before, after) in entries(&start).zip(entries(&fitted.factors)) {
            prop_assert!(after == 0.0 || (after > 0.0 && after.is_normal() && before > 0.0));
        }
        if settings.fixed_templates == Components::All {
            prop_assert_eq!(fitted.factors.templates(), start.templates());
        }
        if settings.fixed_activations == Components::All {
            prop_assert_eq!(fitted.factors.activations(), start.activations());
        }
        // Momentum may overshoot within a block, but never ends above where the block began.
        let mut last = settings.loss.between(&v, &start.reconstruct());
        for &loss in fitted.trace.loss() {
            prop_assert!(loss <= last * (1.0 + 1e-5) + 1e-5, "{last} rose to {loss}");
            last = loss;
        }
    }
}

#[test]
fn the_thread_count_changes_no_bit() {
    let cases = SOLVERS.map(|solver| (solver, Loss::Euclidean, 1));
    let others = [(Solver::Mu, Loss::KullbackLeibler, 1), (Solver::Mu, Loss::ItakuraSaito, 3)];
    for (solver, loss, lags) in cases.into_iter().chain(others) {
        let (v, start) = problem((530, 500), 4, lags, 1);
        let mut settings = settings(solver, loss, 2);
        if solver == Solver::Mu {
            settings.priors.sparse_templates = Prior::adaptive(1.0);
        }
        let [one, three] = [1, 3].map(|threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| run(&v, &start, &settings))
        });
        assert_eq!(one, three);
    }
}

#[test]
fn entries_on_their_way_to_zero_never_become_subnormal() {
    let v = DMatrix::from_fn(12, 12, |row, column| f32::from(row % 3 == column % 3));
    let start = start::random(&v, 3, 1, 0).unwrap();
    for loss in [Loss::Euclidean, Loss::KullbackLeibler] {
        let fitted = run(&v, &start, &Settings::new(loss, 300));
        assert!(entries(&fitted.factors).any(|entry| entry < 1e-15));
        assert!(entries(&fitted.factors).all(|entry| !(entry * entry).is_subnormal()));
    }
}

#[test]
fn the_unit_of_the_data_does_not_matter() {
    let v = random(20, 30, 0.0, 2);
    for loss in [Loss::Euclidean, Loss::KullbackLeibler, Loss::ItakuraSaito, Loss::Beta(4.0)] {
        let loss_in = |unit: f32| {
            let (v, mut settings) = (&v * unit, Settings::new(loss, 20));
            let loss_unit = f64::from(unit).powf(loss.beta().into());
            if loss.beta() <= 1.0 {
                settings.priors.temporal_continuity = Prior::plain((0.1 * loss_unit) as f32);
            }
            let fitted = run(&v, &start::random(&v, 3, 2, 0).unwrap(), &settings);
            let model = fitted.factors.reconstruct() / unit;
            assert_near(last_loss(&fitted) / loss_unit, loss.between(&(&v / unit), &model), 1e-3);
            last_loss(&fitted) / loss_unit
        };
        for unit in [1e-30, 1e-8, 1e7, 1e30] {
            assert_near(loss_in(unit), loss_in(1.0), 1e-3);
        }
    }
}

#[test]
fn silence_and_unexplained_entries_stay_finite() {
    let mut sparse = random(20, 30, 0.5, 3) * 1e4;
    sparse.column_mut(4).fill(0.0);
    sparse.row_mut(7).fill(0.0);
    let start = Factors::new(random(20, 3, 0.7, 4), random(3, 30, 0.7, 5)).unwrap();
    let general = [-1.0, 0.0, 0.5, 1.0, 3.0].map(|beta| (Solver::Mu, Loss::Beta(beta)));
    for (solver, loss) in SOLVERS.map(|solver| (solver, Loss::Euclidean)).into_iter().chain(general)
    {
        for v in [&sparse, &DMatrix::zeros(20, 30)] {
            let fitted = run(v, &start, &settings(solver, loss, 30));
            assert!(entries(&fitted.factors).all(f32::is_finite), "{solver} {loss}");
        }
    }
}
