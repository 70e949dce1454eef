//! Separation, transcription and evaluation of music recordings, in memory.
//!
//! Each job ([`separate()`], [`drums()`], [`blind()`]) takes a [`Recording`](audio::Recording), what
//! is known about it, and typed [`Settings`]; sends its stems to a [`StemSink`] a block at a time;
//! and returns an [`Analysis`]. [`Separation::of`] keeps the stems in memory.
//!
//! ```
//! use unbraid_pipeline::audio::Recording;
//! use unbraid_pipeline::dsp::Audio;
//! use unbraid_pipeline::score::{Note, Score};
//! use unbraid_pipeline::{SeparateSettings, Separation, Silent};
//!
//! // A2 and G#5 together, for one second.
//! let tone = |hz: f32, n: usize| 0.3 * (std::f32::consts::TAU * hz * n as f32 / 8000.0).sin();
//! let chord = (0..8000).map(|n| tone(110.0, n) + tone(830.6, n)).collect();
//! let recording = Recording::from(Audio::mono_signal(8000, chord)?);
//! let notes = vec![Note::new(0.0, 1.0, 45, 64, 0), Note::new(0.0, 1.0, 80, 64, 1)];
//! let score = Score::new(notes, ["left", "right"])?;
//!
//! let mut settings = SeparateSettings::default();
//! settings.aligned = true;
//! let separation = Separation::of(&recording, &score, &settings, &Silent)?;
//! let left = &separation.stem("left").unwrap().channels()[0];
//! assert!((4000..4100).all(|n| (left[n] - tone(110.0, n)).abs() < 0.02));
//! # Ok::<(), unbraid_pipeline::Error>(())
//! ```

mod analysis;
mod blind;
mod drums;
mod error;
mod evaluate;
mod factorize;
mod file_name;
mod file_sink;
mod intonation;
mod method;
mod npy;
mod progress;
mod segments;
mod separate;
mod separation;
mod settings;
mod spectrogram;
mod stems;
mod trace_csv;
mod train;

pub use analysis::{Analysis, FittedModel};
pub use blind::{BlindRecipe, BlindSettings, blind};
pub use drums::{
    Adaptation, Band, BeatSettings, Beats, DrumModelSettings, DrumRecipe, DrumSettings, Envelope,
    HitSettings, Transcription, drums, find_beats,
};
pub use error::{Error, ErrorKind, MismatchError, Result, SettingsError};
pub use evaluate::activations::Activations;
pub use evaluate::metric::{Figures, Metric, Scores};
pub use evaluate::onsets::{evaluate_activations, evaluate_hits};
pub use evaluate::stems::evaluate_stems;
pub use factorize::{BlindStart, FactorizeSettings, factorize};
pub use file_sink::FileSink;
pub use intonation::MeasuredPitch;
pub use method::Method;
pub use nalgebra::DMatrix;
pub use progress::{Progress, Silent};
pub use separate::{SeparateRecipe, SeparateSettings, Start, separate, separate_with_model};
pub use separation::Separation;
pub use settings::Settings;
pub use spectrogram::{Spectrogram, StftSettings};
pub use stems::{Rehearsal, Remix, StemBuffers, StemShape, StemSink};
pub use train::{TrainedModel, TrainedSettings, Training, train};
pub use unbraid_align as align;
pub use unbraid_audio as audio;
pub use unbraid_drums::Kit;
pub use unbraid_dsp as dsp;
pub use unbraid_eval::Pairing;
pub use unbraid_harmonic as harmonic;
pub use unbraid_nae as nae;
pub use unbraid_nmf as nmf;
pub use unbraid_score as score;

/// Shared with unbraid's other crates; it may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::drums::{DrumFit, HitEdits};
    pub use crate::evaluate::metric::{OVERALL, defined, mean, to_json};
    pub use crate::evaluate::onsets::{ONSET_METRICS, classes};
    pub use crate::evaluate::stems::STEM_METRICS;
    pub use crate::file_name::{distinct_file_names, safe_file_name};
    pub use crate::separate::ScoreFit;
    pub use crate::settings::{Origin, Preset, check, explain, merge, resolve, to_table};
    pub use crate::trace_csv::trace_csv;

    pub mod npy {
        pub use crate::npy::{Array, to_bytes};
    }
}
