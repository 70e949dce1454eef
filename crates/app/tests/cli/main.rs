//! The `unbraid` command, run as users run it.

mod align;
mod autoencoders;
mod drums;
mod eval;
mod experiment;
mod experiment_layouts;
mod notes;
mod outputs;
mod separate;
mod support;
