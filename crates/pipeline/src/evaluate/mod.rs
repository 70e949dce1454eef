//! Scoring stems and drum hits against the true ones.

pub(crate) mod activations;
pub(crate) mod metric;
pub(crate) mod onsets;
pub(crate) mod stems;
