//! What the parts of a score have in common.

use super::{bar, swing, tempo};
use crate::read::warnings::Warnings;

/// What belongs to the whole score, whichever part it is written in.
#[derive(Default)]
pub(super) struct Shared {
    pub(super) bars: Vec<bar::Bar>,
    pub(super) tempos: tempo::Tempos,
    pub(super) swing: swing::SwingMarks,
    /// By the index of their bar.
    pub(super) warnings: Warnings,
    pub(super) cue_means_small: bool,
    /// The `<note>` elements so far, and the notes that they sound.
    pub(super) note_count: usize,
    pub(super) played_count: usize,
}
