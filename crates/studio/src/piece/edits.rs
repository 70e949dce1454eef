//! The user's changes to a piece, as the page sends them. Notes and stems are named by index.

use serde::{Deserialize, Serialize};
use unbraid_pipeline::HitEdits;

use unbraid_pipeline::score::Score;

/// The whole state, so that undoing is sending an earlier one.
#[derive(Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Edits {
    /// The indices of `added` hits follow those of the notes.
    pub(super) selection: Vec<usize>,
    pub(super) moves: Vec<Move>,
    pub(super) removed: Vec<usize>,
    pub(super) added: Vec<Hit>,
}

#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Move {
    pub(super) note: usize,
    pub(super) stem: usize,
}

#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Hit {
    /// Seconds of the recording.
    pub(super) time: f64,
    pub(super) stem: usize,
}

impl Edits {
    /// The part of each note of a score, once it is moved.
    pub(super) fn parts_of_notes(&self, score: &Score) -> Vec<usize> {
        let mut parts: Vec<_> = score.notes().iter().map(|note| note.part).collect();
        self.moves.iter().for_each(|moved| parts[moved.note] = moved.stem);
        parts
    }

    /// The same, with the selected notes in the stem `selection`.
    pub(super) fn stems_of_notes(&self, score: &Score, selection: usize) -> Vec<usize> {
        let mut stems = self.parts_of_notes(score);
        self.selection.iter().for_each(|&note| stems[note] = selection);
        stems
    }

    pub(super) fn of_hits(&self) -> HitEdits {
        let mut edits = HitEdits::default();
        edits.selected.clone_from(&self.selection);
        edits.removed.clone_from(&self.removed);
        edits.added = self.added.iter().map(|hit| (hit.time, hit.stem)).collect();
        edits
    }
}
