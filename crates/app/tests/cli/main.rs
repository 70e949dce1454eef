//! The `unbraid` command, run as users run it.

mod autoencoders;
mod outputs;
mod separate;
mod support;
