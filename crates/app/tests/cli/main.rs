//! The `unbraid` command, run as users run it.

mod outputs;
mod separate;
mod support;
