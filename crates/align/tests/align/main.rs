//! The crate through its public interface.

mod ensembles;
mod given_times;
mod pianos;
