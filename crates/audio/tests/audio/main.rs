//! The crate through its public interface.

mod bytes;
mod containers;
mod files;
mod level;
mod programs;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

fn is_installed(program: &str) -> bool {
    let help = std::process::Command::new(program).arg("-h").output();
    help.is_ok_and(|output| output.status.success())
}

fn seeded() -> ProptestConfig {
    ProptestConfig {
        cases: 32,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Default::default()
    }
}

fn samples(most: usize) -> impl Strategy<Value = Vec<f32>> {
    prop::collection::vec(-1.0f32..1.0, 1..most)
}

fn tone(hz: f64, rate: u32, length: usize) -> Vec<f32> {
    let phase = |n| std::f64::consts::TAU * hz * n as f64 / f64::from(rate);
    (0..length).map(|n| 0.5 * phase(n).sin() as f32).collect()
}

fn largest_difference(a: &[f32], b: &[f32]) -> f32 {
    assert_eq!(a.len(), b.len());
    assert!(a.iter().chain(b).all(|x| x.is_finite()));
    a.iter().zip(b).map(|(a, b)| (a - b).abs()).fold(0.0, f32::max)
}
