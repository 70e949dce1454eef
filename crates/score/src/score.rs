//! A list of notes, grouped into named parts.

use crate::limits::{MAX_NOTES, MAX_PARTS, MAX_SECONDS};
use crate::{Error, Form, Note};

/// A group of notes that becomes one stem: a hand, an instrument or a selection.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Part {
    /// The user's text, unchanged: make it safe before using it as a file name.
    pub name: String,
}

/// Notes in order of their start, each in one of the score's parts.
#[derive(Clone, Debug, PartialEq)]
pub struct Score {
    pub(crate) notes: Vec<Note>,
    pub(crate) parts: Vec<Part>,
    pub(crate) instruments: Vec<String>,
    pub(crate) form: Option<Form>,
    pub(crate) has_pedal: bool,
    pub(crate) warnings: Vec<String>,
}

impl Score {
    /// Sorts `notes` into a score. It may be empty, and so may any part.
    ///
    /// An `end` before its `start`, or a `sounding_end` before its `end`, is moved up to it.
    ///
    /// # Errors
    /// If a time is negative, not finite or past one day, a pitch is above 127, or a part has no name.
    pub fn new<S: Into<String>>(
        notes: Vec<Note>,
        part_names: impl IntoIterator<Item = S>,
    ) -> Result<Self, Error> {
        let parts: Vec<_> = part_names.into_iter().map(|name| Part { name: name.into() }).collect();
        if notes.len() > MAX_NOTES || parts.len() > MAX_PARTS {
            return Err(Error::Invalid(format!(
                "{} notes in {} parts are over the limit of {MAX_NOTES} notes in {MAX_PARTS} parts",
                notes.len(),
                parts.len()
            )));
        }
        let is_valid = |note: &Note| {
            let times = [note.start, note.end, note.sounding_end];
            times.iter().all(|time| (0.0..=MAX_SECONDS).contains(time))
                && note.pitch <= 127
                && note.part < parts.len()
        };
        if let Some(note) = notes.iter().find(|note| !is_valid(note)) {
            return Err(Error::Invalid(format!(
                "the note of pitch {} from {} s to {} s in part {} is not valid: times lie between \
                 0 and {MAX_SECONDS} s, pitches below 128 and parts below {}",
                note.pitch,
                note.start,
                note.end,
                note.part,
                parts.len()
            )));
        }
        let has_pedal = notes.iter().any(|note| note.sounding_end > note.end.max(note.start));
        let notes = tidy(notes, parts.len());
        Ok(Self { notes, parts, instruments: vec![], form: None, has_pedal, warnings: vec![] })
    }

    /// The same parts and warnings with other notes, such as these at other times, and no form.
    ///
    /// Notes are sorted by start, pitch and part. Times and pitches are clamped to the ranges of
    /// [`Score::new`], and a note of a part that does not exist is left out.
    pub fn with_notes(&self, notes: Vec<Note>) -> Self {
        Self {
            notes: tidy(notes, self.parts.len()),
            parts: self.parts.clone(),
            instruments: self.instruments.clone(),
            form: None,
            has_pedal: self.has_pedal,
            warnings: self.warnings.clone(),
        }
    }

    /// The notes, sorted by start, then pitch, then part.
    pub fn notes(&self) -> &[Note] {
        &self.notes
    }

    /// The parts. A piano's hands are `left` and `right`, whatever the file calls them.
    pub fn parts(&self) -> &[Part] {
        &self.parts
    }

    /// When the last note stops sounding, in seconds.
    pub fn duration(&self) -> f64 {
        self.notes.iter().map(|note| note.sounding_end).fold(0.0, f64::max)
    }

    /// Whether a player's pedalling was recorded, so that [`Note::sounding_end`] can be trusted.
    ///
    /// Pedal marks, in MusicXML or in MIDI whose notes lie on the beat, lengthen notes too but do
    /// not count: pianists pedal more than is marked.
    pub fn has_pedal(&self) -> bool {
        self.has_pedal
    }

    /// What the reader had to guess or leave out, as sentences for the user.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}

fn tidy(mut notes: Vec<Note>, parts: usize) -> Vec<Note> {
    // Written so that NaN and -0.0 give the floor too.
    let clamp = |time: f64, floor: f64| if time > floor { time.min(MAX_SECONDS) } else { floor };
    notes.retain(|note| note.part < parts);
    for note in &mut notes {
        note.start = clamp(note.start, 0.0);
        note.end = clamp(note.end, note.start);
        note.sounding_end = clamp(note.sounding_end, note.end);
        note.pitch = note.pitch.min(127);
        note.velocity = note.velocity.clamp(1, 127);
    }
    notes.sort_by(|a, b| {
        a.start.total_cmp(&b.start).then((a.pitch, a.part).cmp(&(b.pitch, b.part)))
    });
    notes
}
