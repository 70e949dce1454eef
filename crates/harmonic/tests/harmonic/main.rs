//! The model on spectrograms whose notes are known.

mod laws;
mod tracking;

use std::ops::ControlFlow;

use nalgebra::DMatrix;
use unbraid_harmonic::{Axes, Error, Model, Note, Settings};

const BINS: usize = 400;
const FRAMES: usize = 80;
const BIN_HZ: f64 = 10.0;
const HOP: f64 = 0.025;

fn axes() -> Axes {
    Axes::new(BIN_HZ, HOP, 0.0)
}

fn fit(v: &DMatrix<f32>, notes: &[Note]) -> Result<Model, Error> {
    let settings = Settings::default();
    unbraid_harmonic::fit(v, axes(), notes, None, &settings, &mut |_| ControlFlow::Continue(()))
}

/// Chooses the note with this index.
fn only(index: usize) -> impl Fn(usize) -> bool {
    move |note| note == index
}

/// The power of `note` with `amplitude(h)` in partial `h`, played `cents(time)` above its pitch.
fn play(note: Note, amplitude: impl Fn(f64) -> f64, cents: impl Fn(f64) -> f64) -> DMatrix<f32> {
    DMatrix::from_fn(BINS, FRAMES, |bin, frame| {
        let time = frame as f64 * HOP;
        let octaves = (f64::from(note.pitch) - 69.0) / 12.0 + cents(time) / 1200.0;
        let fundamental = 440.0 * octaves.exp2() / BIN_HZ;
        let number = (bin as f64 / fundamental).round().max(1.0);
        // Close to the main lobe of a Hann window.
        let lobe = (-((bin as f64 - number * fundamental) / 0.85).powi(2)).exp();
        let level = f64::from((note.start..note.end).contains(&time));
        (level * amplitude(number).powi(2) * lobe + 1e-8) as f32
    })
}

fn mix(powers: impl IntoIterator<Item = DMatrix<f32>>) -> DMatrix<f32> {
    powers.into_iter().sum::<DMatrix<f32>>().map(f32::sqrt)
}
