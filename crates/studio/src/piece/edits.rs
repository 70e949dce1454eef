//! The user's changes to a piece, as the page sends them. Notes and stems are named by index.

use serde::{Deserialize, Serialize};
use unbraid_pipeline::HitEdits;

use super::fit::Fit;
use crate::limits::ADDED_HITS;
use crate::refusal::{Refusal, Result};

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
    /// The other methods may index by edits that have passed.
    pub(super) fn check(&self, fit: &Fit) -> Result<()> {
        let notes = fit.notes().notes().len();
        let mut found = self.moves.iter().map(|moved| &moved.note).chain(&self.removed);
        let stems = self.moves.iter().map(|moved| moved.stem);
        let mut stems = stems.chain(self.added.iter().map(|hit| hit.stem));
        let is_drums = matches!(fit, Fit::Drums { .. });
        let problem = if is_drums && !self.moves.is_empty() {
            "a drum hit cannot be moved; remove it and add another"
        } else if !(is_drums || self.removed.is_empty() && self.added.is_empty()) {
            "only drum hits can be added or removed"
        } else if found.any(|&note| note >= notes)
            || self.selection.iter().any(|&note| note >= notes + self.added.len())
        {
            "the edits name a note that the piece does not have; open the piece again"
        } else if stems.any(|stem| stem >= fit.notes().parts().len()) {
            "the edits name a part that the piece does not have; open the piece again"
        } else if self.added.iter().any(|hit| !(0.0..=fit.duration()).contains(&hit.time)) {
            "a hit can be added only within the recording"
        } else if self.added.len() > ADDED_HITS {
            return Err(Refusal::over_limit(format!("at most {ADDED_HITS} hits can be added")));
        } else {
            return Ok(());
        };
        Err(Refusal::bad_input(problem))
    }

    /// The part of each note of a score, once it is moved.
    pub(super) fn parts_of_notes(&self, fit: &Fit) -> Vec<usize> {
        let mut parts: Vec<_> = fit.notes().notes().iter().map(|note| note.part).collect();
        self.moves.iter().for_each(|moved| parts[moved.note] = moved.stem);
        parts
    }

    /// The same, with the selected notes in the last stem.
    pub(super) fn stems_of_notes(&self, fit: &Fit) -> Vec<usize> {
        let mut stems = self.parts_of_notes(fit);
        self.selection.iter().for_each(|&note| stems[note] = fit.selection());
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
