//! How soon each solver reaches a loss, and how an iteration's cost grows.

use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use criterion::measurement::WallTime;
use criterion::{BenchmarkGroup, Criterion, SamplingMode};
use nalgebra::DMatrix;
use unbraid_benches::prelude;
use unbraid_nmf::{Factors, Loss, Settings, Solver, Step, fit, start};

/// The loss to reach is that of this many multiplicative updates.
const TARGET_ITERATIONS: usize = 50;
const MAX_ITERATIONS: usize = 20_000;

fn group<'a>(criterion: &'a mut Criterion, name: &str) -> BenchmarkGroup<'a, WallTime> {
    let mut group = criterion.benchmark_group(name);
    group.sampling_mode(SamplingMode::Flat).sample_size(10);
    group.warm_up_time(Duration::from_millis(200)).measurement_time(Duration::from_secs(1));
    group
}

/// Fits until the loss is at most `target`, and returns the loss reached.
fn fit_until(v: &DMatrix<f32>, start: &Factors, settings: &Settings, target: f64) -> f64 {
    let mut observer = |step: &Step| {
        if step.loss <= target { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    };
    let trace = fit(v, start.clone(), settings, &mut observer).expect("a valid problem").trace;
    *trace.loss().last().expect("at least one iteration")
}

fn time_to_loss(criterion: &mut Criterion) {
    let (v, informed) = prelude();
    let random = start::random(&v, 20, 1, 0).expect("a valid size");
    let mut group = group(criterion, "time-to-loss");
    for (name, start) in [("random", &random), ("informed", &informed)] {
        let target = fit_until(&v, start, &Settings::new(Loss::Euclidean, TARGET_ITERATIONS), 0.0);
        for solver in [Solver::Mu, Solver::Gradient, Solver::Nenmf, Solver::Hals] {
            let mut settings = Settings::new(Loss::Euclidean, MAX_ITERATIONS);
            settings.solver = solver;
            group.bench_function(format!("{name}/{solver}"), |bencher| {
                bencher.iter(|| assert!(fit_until(&v, start, &settings, target) <= target));
            });
        }
    }
}

/// The time of `count` iterations, without the set-up before the first or the loss after the last.
fn iterations(v: &DMatrix<f32>, start: &Factors, loss: Loss, count: u64) -> Duration {
    let mut times = Vec::new();
    let mut observer = |_: &Step| {
        times.push(Instant::now());
        ControlFlow::Continue(())
    };
    fit(v, start.clone(), &Settings::new(loss, count as usize + 2), &mut observer)
        .expect("a valid problem");
    times[count as usize] - times[0]
}

fn iteration_cost(criterion: &mut Criterion) {
    let (prelude, _) = prelude();
    let mut group = group(criterion, "iteration");
    for (frames, rank) in [(1000, 10), (10_000, 10), (1000, 100)] {
        let v = DMatrix::from_fn(prelude.nrows(), frames, |bin, frame| {
            prelude[(bin, frame % prelude.ncols())]
        });
        let start = start::random(&v, rank, 1, 0).expect("a valid size");
        for loss in [Loss::Euclidean, Loss::KullbackLeibler] {
            for threads in [1, 2] {
                let pool =
                    rayon::ThreadPoolBuilder::new().num_threads(threads).build().expect("threads");
                group.bench_function(
                    format!("{loss}/frames={frames}/rank={rank}/threads={threads}"),
                    |bencher| {
                        bencher.iter_custom(|count| {
                            pool.install(|| iterations(&v, &start, loss, count))
                        });
                    },
                );
            }
        }
    }
}

fn main() {
    let mut criterion = Criterion::default().configure_from_args();
    time_to_loss(&mut criterion);
    iteration_cost(&mut criterion);
    criterion.final_summary();
}
