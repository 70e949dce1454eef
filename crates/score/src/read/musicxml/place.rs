//! A position in the written score.

/// A bar's index, and quarter notes from its start.
#[derive(Clone, Copy, Default, PartialEq, PartialOrd)]
pub(super) struct Place {
    pub(super) bar: usize,
    pub(super) offset: f64,
}
