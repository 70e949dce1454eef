//! What the user may say against what is heard.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

/// How the recording may correct and complete the score.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct ListenSettings {
    /// Decide from the sound whether each part sustains, and whether it sounds as written.
    pub correct: bool,
    /// Give what the recording holds beyond the score a stem, `rest`.
    pub complete: bool,
    /// Parts that are struck or plucked, whatever the score says and whatever is heard.
    pub decaying: Vec<String>,
    /// For some parts, the semitones by which they sound above their notes, whatever is heard.
    pub shifts: BTreeMap<String, i32>,
}

impl Default for ListenSettings {
    fn default() -> Self {
        Self { correct: true, complete: true, decaying: Vec::new(), shifts: BTreeMap::new() }
    }
}

impl ListenSettings {
    pub(crate) fn is_on(&self) -> bool {
        self.correct || self.complete
    }
}
