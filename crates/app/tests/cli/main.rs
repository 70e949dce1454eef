//! The `unbraid` command, run as users run it.

mod align;
mod autoencoders;
mod beats;
mod blind;
mod claims;
mod drum_stems;
mod drums;
mod ensembles;
mod eval;
mod experiment;
mod experiment_layouts;
mod factorize;
mod inputs;
mod listening;
mod notes;
mod outputs;
mod rehearsal;
mod released;
mod replacing;
mod separate;
mod stereo;
mod studies_and_scores;
mod studio;
mod support;
mod transcribe;
