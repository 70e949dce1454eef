#![doc = include_str!("../README.md")]

mod audio;
mod error;
mod limits;
mod peaks;
mod pitch_bands;
mod pitch_features;
mod real_fft;
mod resample;
mod split;
mod stft;
mod tuning;
mod tuning_tracker;

pub use audio::Audio;
pub use error::Error;
pub use peaks::{Peak, median_around, pick_peaks};
pub use pitch_bands::PitchBands;
pub use pitch_features::PitchFeatures;
pub use real_fft::RealFft;
pub use realfft::num_complex::Complex32;
pub use resample::{StreamResampler, resample};
pub use split::{Filters, Splitter, split};
pub use stft::Stft;
pub use tuning::{estimate_tuning, spectral_peaks};
pub use tuning_tracker::{BlockTuning, TuningTracker};
