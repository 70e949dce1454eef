//! The `unbraid` command, run as users run it.
