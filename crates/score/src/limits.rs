//! The most that a score may claim or hold. Each limit is far above real music.

/// Notes in a score, repeats written out. A long symphony has about 200 000.
pub(crate) const MAX_NOTES: usize = 1_000_000;
/// The latest time in a score, in seconds: one day.
pub(crate) const MAX_SECONDS: f64 = 86_400.0;
/// Parts in a score.
pub(crate) const MAX_PARTS: usize = 256;
