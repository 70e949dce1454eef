//! The crate through its public interface.

mod ensembles;
mod pianos;
