//! The STFT and its inverse, soft masks, filters, resampling and features.
//!
//! Samples are `f32` with full scale at ±1. Spectrograms are bins × frames, and frame `n` is
//! centred on sample `n · hop`. Work is shared out over the current rayon pool, and no result
//! depends on the number of threads.
//!
//! ```
//! use nalgebra::DMatrix;
//! use unbraid_dsp::{Audio, Stft, split};
//!
//! // Split a chord of 220 Hz and 2 kHz at 1 kHz.
//! let tone = |hz: f32, n: usize| (std::f32::consts::TAU * hz * n as f32 / 8000.0).sin();
//! let chord = (0..8000).map(|n| tone(220.0, n) + tone(2000.0, n)).collect();
//! let audio = Audio::mono_signal(8000, chord)?;
//! let stft = Stft::from_seconds(audio.rate(), 0.064, 0.016)?;
//! let is_low = |bin: usize| bin as f64 * stft.bin_hz(8000) < 1000.0;
//! let band = |low, frames| DMatrix::from_fn(stft.bins(), frames, |k, _| f32::from(is_low(k) == low));
//!
//! let stems = split(&audio, &stft, 0..audio.frames(), 2, 1.0, |frames| {
//!     vec![band(true, frames.len()), band(false, frames.len())]
//! })?;
//! assert!((stems[0].channels()[0][4000] - tone(220.0, 4000)).abs() < 1e-3);
//! # Ok::<(), unbraid_dsp::Error>(())
//! ```

mod audio;
mod error;
mod fft;
mod limits;
mod median;
mod peaks;
mod pitch_bands;
mod pitch_features;
mod resample;
mod split;
mod stft;
mod tuning;

pub use audio::Audio;
pub use error::Error;
#[doc(hidden)]
pub use fft::{ForwardFft, InverseFft};
pub use median::{median, upper_median};
pub use peaks::{Peak, median_around, pick_peaks};
pub use pitch_bands::PitchBands;
pub use pitch_features::PitchFeatures;
pub use resample::{StreamResampler, resample};
pub use rustfft::num_complex::Complex32;
#[doc(hidden)]
pub use split::Filters;
pub use split::{Splitter, split};
pub use stft::Stft;
pub use tuning::{estimate_tuning, spectral_peaks};
