//! A score-informed note model for instruments and voices whose pitch moves.
//!
//! The power spectrogram is modelled as `P = Σ notes + Σ noises + (W·H)²`:
//!
//! - A note is a comb of partials with its own gain, fundamental frequency and peak width in every
//!   frame. That follows vibrato, slides and intonation, and the spread of a section of players.
//! - The powers of a note's partials come from its part's timbre, so that notes in the clear tell
//!   what a partial holds that two parts share.
//! - Each part has a smooth spectrum of breath or bow noise.
//! - `W·H` is an optional NMF for the parts that fixed templates suit, such as a piano.
//!
//! The loss is the β-divergence of `P` from `V²` for β = ½, which is `Σ 2(V − √P)² / √P`. Powers are
//! added, not magnitudes, since the phases of two players are independent. The priors are annealed,
//! so the loss need not fall in every iteration.
//!
//! Spectrograms are bins × frames. Threads come from the current rayon pool, and no result depends
//! on how many there are. The tuned constants were chosen on two chorales of Bach10, one piece of
//! the Choral Singing Dataset and two pieces of TRIOS.
//!
//! ```
//! use std::ops::ControlFlow;
//!
//! use nalgebra::DMatrix;
//! use unbraid_harmonic::{Axes, Note, Settings, fit};
//!
//! // An A4 that is sung at 447 Hz, on bins of 8 Hz.
//! let peak = |hz: f32| (-((hz - 447.0 * (hz / 447.0).round().max(1.0)) / 9.0).powi(2)).exp();
//! let v = DMatrix::from_fn(300, 30, |bin, _| peak(8.0 * bin as f32));
//! let notes = [Note::new(0.0, 1.0, 69, 0)];
//! let axes = Axes::new(8.0, 0.03, 0.0);
//! let model = fit(&v, axes, &notes, None, &Settings::default(), &mut |_| ControlFlow::Continue(()))?;
//! let cents = model.pitch_tracks()[0].mean.unwrap();
//! assert!((cents - 27.3).abs() < 2.0);
//! # Ok::<(), unbraid_harmonic::Error>(())
//! ```

mod comb;
mod envelope;
mod error;
mod fit;
mod input;
mod lanes;
mod model;
mod noise;
mod phase;
mod pitch;
mod pitch_track;
mod settings;
mod smooth;
mod summary;
mod sweep;
mod templates;
mod timbre;
mod track;

pub use error::Error;
pub use fit::fit;
pub use input::{Axes, Note, Templates};
pub use model::Model;
pub use pitch_track::PitchTrack;
pub use settings::Settings;
pub use summary::Summary;
