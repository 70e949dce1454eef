#![doc = include_str!("../README.md")]

mod analysis;
mod blind;
mod drums;
mod error;
pub mod evaluate;
mod factorize;
mod file_name;
mod file_sink;
mod heard_notes;
mod intonation;
mod method;
pub mod npy;
mod piano;
mod progress;
mod segments;
mod separate;
mod separation;
pub mod settings;
mod spectrogram;
mod stems;
mod trace_csv;
mod train;

pub use analysis::{Analysis, FittedModel};
pub use blind::{BlindRecipe, BlindSettings, blind};
pub use drums::{
    Adaptation, Band, BeatSettings, Beats, DrumFit, DrumModelSettings, DrumNotation, DrumRecipe,
    DrumSettings, Envelope, HitEdits, HitSettings, KeptDrumFit, Transcription, drums, find_beats,
};
pub use error::{Error, ErrorKind, MismatchError, Result, SettingsError};
pub use evaluate::{evaluate_activations, evaluate_hits, evaluate_stems};
pub use factorize::{BlindStart, FactorizeSettings, factorize};
pub use file_name::{distinct_file_names, safe_file_name};
pub use file_sink::FileSink;
pub use heard_notes::transcribe;
pub use intonation::MeasuredPitch;
pub use method::Method;
pub use nalgebra::DMatrix;
pub use piano::separate_piano;
pub use progress::{Progress, Silent};
pub use separate::{
    KeptScoreFit, ListenSettings, ScoreFit, SeparateRecipe, SeparateSettings, Start,
    TrainedSettings, separate,
};
pub use separation::Separation;
pub use settings::Settings;
pub use spectrogram::{Spectrogram, StftSettings};
pub use stems::{Rehearsal, Remix, StemBuffers, StemShape, StemSink};
pub use trace_csv::trace_csv;
pub use train::{TrainedModel, Training, train};
pub use unbraid_align as align;
pub use unbraid_audio as audio;
pub use unbraid_drums::Kit;
pub use unbraid_dsp as dsp;
pub use unbraid_harmonic as harmonic;
pub use unbraid_nae as nae;
pub use unbraid_nmf as nmf;
pub use unbraid_score as score;
pub use unbraid_transcribe as transcribe;
