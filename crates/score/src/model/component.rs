use std::fmt;

use serde::{Deserialize, Serialize};

use super::ModelSettings;
use crate::{Note, pitch};

/// What one column of `W` and its row of `H` stand for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Component {
    /// The General MIDI program whose sound it is: 0 for a piano, and 128 for drums.
    pub program: u8,
    /// Whether the instrument holds its level. Its partials are then taken as exactly harmonic.
    pub is_sustained: bool,
    /// The MIDI pitch; 0 for a free component.
    pub pitch: u8,
    /// Which part of the sound it models.
    pub kind: ComponentKind,
    /// Tells apart components that are otherwise alike, from 0.
    pub unit: usize,
}

/// The part of a sound that a [`Component`] models.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum ComponentKind {
    /// The noise of the attack: broad in frequency, short in time.
    Onset,
    /// The partials, for as long as the note rings.
    Harmonic,
    /// An unpitched drum.
    Percussive,
    /// Whatever the score does not explain.
    Free,
}

const DRUM_PROGRAM: u8 = 128;

impl Component {
    /// The components that sound when `note` is played.
    pub(super) fn of_note(note: &Note, settings: &ModelSettings) -> impl Iterator<Item = Self> {
        let (program, body) = match note.is_percussive {
            true => (DRUM_PROGRAM, ComponentKind::Percussive),
            false => (note.program.unwrap_or(0), ComponentKind::Harmonic),
        };
        let component = move |kind, unit| Self {
            program,
            is_sustained: note.is_sustained,
            pitch: note.pitch,
            kind,
            unit,
        };
        // A template of several frames has the attack in its first.
        let has_onset =
            !note.is_percussive && settings.onset_level > 0.0 && settings.template_frames == 1;
        let onset = has_onset.then(|| component(ComponentKind::Onset, 0));
        onset.into_iter().chain((0..settings.harmonic_units).map(move |unit| component(body, unit)))
    }

    pub(super) fn free(unit: usize) -> Self {
        Self { program: u8::MAX, is_sustained: true, pitch: 0, kind: ComponentKind::Free, unit }
    }
}

/// A short label, such as `F#4 onset`.
impl fmt::Display for Component {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = pitch::name(self.pitch);
        match self.kind {
            ComponentKind::Onset => write!(f, "{name} onset"),
            ComponentKind::Harmonic => write!(f, "{name}"),
            ComponentKind::Percussive => write!(f, "drum {}", self.pitch),
            ComponentKind::Free => write!(f, "rest {}", self.unit + 1),
        }
    }
}
