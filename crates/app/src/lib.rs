#![doc = include_str!("../README.md")]

mod cli;
mod experiment;
mod files;
mod output;
mod program;

pub use cli::run_command;
pub use experiment::{Experiment, Shard, Summary};
pub use files::{Evaluation, StemFiles, factorize, read_kit, separate_files};
pub use output::{Committed, FileKind, Output, write_file};
pub use program::set_library_path;
pub use unbraid_pipeline as pipeline;
pub use unbraid_pipeline::{
    Analysis, Error, Kit, Method, Progress, Result, SeparateSettings, Separation, Settings, Silent,
    StemSink, audio, blind, drums, dsp, score, separate, separate_piano, train, transcribe,
};
pub use unbraid_report::Report;
