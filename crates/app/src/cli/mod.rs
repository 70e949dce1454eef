//! The command line. It alone prints, exits and handles signals.

mod align;
mod batch;
mod beat_options;
mod blind;
mod command;
mod console;
mod drums;
mod eval;
mod experiment;
mod factorize;
mod flag_names;
mod inputs;
mod note_file;
mod notes;
mod overrides;
mod overruling;
mod pairing;
mod pieces;
mod separate;
mod signals;
mod stem_options;
mod studio;
mod train;
mod transcribe;

pub use self::command::run_command;
