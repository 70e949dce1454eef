//! Takes a music recording apart using what you know about it.
//!
//! This crate holds the pipelines behind the `unbraid` command. Each takes a
//! [`Recording`](dsp::Recording), what is known about it, and typed [`Settings`]; sends its stems
//! to a [`StemSink`]; and returns an [`Analysis`].
//!
//! ```
//! use unbraid::dsp::{Audio, Recording};
//! use unbraid::score::{Note, Score};
//! use unbraid::{SeparateSettings, Settings, Silent, StemBuffers, separate};
//!
//! // A2 and G#5 together, for one second.
//! let tone = |hz: f32, n: usize| 0.3 * (std::f32::consts::TAU * hz * n as f32 / 8000.0).sin();
//! let chord = (0..8000).map(|n| tone(110.0, n) + tone(830.6, n)).collect();
//! let recording = Recording::from(Audio::mono_signal(8000, chord)?);
//! let notes = vec![Note::new(0.0, 1.0, 45, 64, 0), Note::new(0.0, 1.0, 80, 64, 1)];
//! let score = Score::new(notes, ["left", "right"])?;
//!
//! let (settings, mut stems) = (SeparateSettings::from_toml("aligned = true")?, StemBuffers::default());
//! separate(&recording, &score, &settings, &mut stems, &Silent)?;
//! let (name, left) = &stems.finish()?[0];
//! assert_eq!(name, "left");
//! assert!((4000..4100).all(|n| (left.channels()[0][n] - tone(110.0, n)).abs() < 0.02));
//! # Ok::<(), unbraid::Error>(())
//! ```

mod analysis;
mod blind;
mod drums;
mod error;
mod evaluate;
mod experiment;
mod factorize;
mod folder;
mod method;
mod npy;
mod output;
mod progress;
mod report;
mod segments;
mod separate;
mod settings;
mod spectrogram;
mod stems;
mod table;
mod trace_csv;
mod train;

pub use analysis::Analysis;
pub use blind::{BlindRecipe, BlindSettings, blind};
pub use drums::{
    Adaptation, Band, DrumModelSettings, DrumRecipe, DrumSettings, Envelope, HitSettings, Kit,
    Transcription, drums,
};
pub use error::{Error, Result};
pub use evaluate::Evaluation;
pub use experiment::{Experiment, Shard, Summary};
pub use factorize::{BlindStart, FactorizeSettings, factorize};
pub use method::Method;
pub use output::{Output, check_file, distinct_file_names, write_file};
pub use progress::{Progress, Silent};
pub use report::Report;
pub use separate::{SeparateRecipe, SeparateSettings, Start, separate, separate_with_model};
pub use settings::Settings;
pub use spectrogram::StftSettings;
pub use stems::{Remix, StemBuffers, StemFiles, StemShape, StemSink};
pub use train::{TrainedModel, TrainedSettings, Training, train};
pub use unbraid_dsp as dsp;
pub use unbraid_nae as nae;
pub use unbraid_nmf as nmf;
pub use unbraid_score as score;
