//! From models of the parts' magnitudes to their sound, by soft masks and optional filters across
//! channels and across frames.
//!
//! The masks and filters visit only the parts that sound in a frame, so the cost of a large
//! ensemble follows how many play at once.

mod advances;
mod complex_lanes;
mod covariance;
mod kalman;
mod masks;
mod mixture;
mod observations;
mod phase;
mod render;
mod slots;
mod smoothed;
mod splitter;
mod wiener;

pub use splitter::{Filters, Splitter, split};
