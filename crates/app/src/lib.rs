//! Takes a music recording apart using what you know about it.
//!
//! This crate is the `unbraid` command, and the library behind it that knows files, folders and
//! experiments. The work is done in memory by [`pipeline`], which a host with no disk can use alone.
//!
//! ```
//! use unbraid::{SeparateSettings, Silent, separate_files};
//!
//! # let prelude = std::path::Path::new("../../fixtures/prelude");
//! let recording = prelude.join("mix.flac");
//! let score = prelude.join("score.mid");
//! let separation = separate_files(recording, score, &SeparateSettings::default(), &Silent)?;
//! assert!(separation.stem("left").is_some() && separation.stem("right").is_some());
//! # Ok::<(), unbraid::Error>(())
//! ```

mod cli;
mod experiment;
mod files;
mod jobs;
mod notation;
mod output;
mod program;

#[doc(hidden)]
pub use cli::run_command;
pub use experiment::{Experiment, Shard, Summary};
pub use files::{Evaluation, Kit, StemFiles, factorize, separate_files};
pub use jobs::{blind, drums, separate, separate_with_model, train};
pub use output::{Committed, Output, StemFolder, check_file, write_file};
pub use unbraid_pipeline as pipeline;
#[doc(inline)]
pub use unbraid_pipeline::internal::distinct_file_names;
pub use unbraid_pipeline::{
    Adaptation, Analysis, Band, BlindRecipe, BlindSettings, BlindStart, DrumModelSettings,
    DrumRecipe, DrumSettings, Envelope, Error, FactorizeSettings, HitSettings, MeasuredPitch,
    Method, Progress, Rehearsal, Remix, Result, SeparateRecipe, SeparateSettings, Separation,
    Settings, Silent, Start, StemBuffers, StemShape, StemSink, StftSettings, TrainedModel,
    TrainedSettings, Training, Transcription, align, audio, dsp, harmonic, nae, nmf, score,
};
pub use unbraid_report::Report;

/// Shared with unbraid's Python package; it may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::notation::Notation;
    pub use crate::program::set_library_path;
}
