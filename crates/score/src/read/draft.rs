//! What every reader produces: notes grouped as the file groups them.

use super::fault::{Result, in_time, over_limit, within};
use crate::limits::{MAX_NOTES, MAX_PARTS};
use crate::notation::WrittenBars;
use crate::words::excerpt;
use crate::{Form, Note, Score};

/// The velocity of a note whose file gives none.
pub(super) const DEFAULT_VELOCITY: u8 = 80;

/// A track, channel or written part.
#[derive(Clone, Default)]
pub(super) struct Source {
    pub(super) name: String,
    /// The name of its instrument, where the file gives that apart.
    pub(super) instrument: String,
    /// The name is the user's choice of a part, not a label left by an exporting program.
    pub(super) is_chosen: bool,
    /// It has lyrics or a vocal sound.
    pub(super) is_sung: bool,
    /// Its volume is 0 for as long as it plays.
    pub(super) is_muted: bool,
}

impl Source {
    pub(super) fn named(name: impl Into<String>) -> Self {
        Self { name: name.into(), ..Self::default() }
    }

    /// How a warning refers to it.
    pub(super) fn described(&self) -> String {
        if self.name.is_empty() { "an unnamed track".into() } else { excerpt(&self.name) }
    }
}

/// Each note's `part` is an index into `sources`.
#[derive(Default)]
pub(super) struct Draft {
    pub(super) notes: Vec<Note>,
    pub(super) sources: Vec<Source>,
    pub(super) instruments: Vec<String>,
    pub(super) form: Option<Form>,
    pub(super) bars: Option<WrittenBars>,
    pub(super) has_pedal: bool,
    pub(super) warnings: Vec<String>,
}

impl Draft {
    pub(super) fn add_source(&mut self, source: Source) -> Result<usize> {
        within(self.sources.len() + 1, MAX_PARTS, "parts")?;
        self.sources.push(source);
        Ok(self.sources.len() - 1)
    }

    pub(super) fn add_note(&mut self, note: Note) -> Result<()> {
        within(self.notes.len() + 1, MAX_NOTES, "notes")?;
        in_time(note.end)?;
        self.notes.push(note);
        Ok(())
    }

    /// The notes of each source.
    pub(super) fn notes_by_source(&self) -> Vec<Vec<&Note>> {
        let mut notes = vec![vec![]; self.sources.len()];
        self.notes.iter().for_each(|note| notes[note.part].push(note));
        notes
    }

    /// The score whose parts are the sources.
    pub(super) fn finish(self) -> Result<Score> {
        let names = self.sources.into_iter().map(|source| source.name);
        let empty = Score::new(vec![], names).map_err(over_limit)?;
        let Self { notes, instruments, form, has_pedal, warnings, .. } = self;
        Ok(Score { instruments, form, has_pedal, warnings, ..empty.with_notes(notes) })
    }
}
