//! Changes to a score that its recording shows to be needed.

use crate::hand::Hand;
use crate::instruments::{CHOIR, is_sustained};
use crate::{Note, Part, Score};

/// A single line has fewer notes than this at a time, on average, even if they are slurred.
const NOTES_IN_A_LINE: f64 = 1.3;

/// How a part's notes sound, where nothing more is known of its instrument.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sound {
    /// Struck or plucked, like a piano.
    Decaying,
    /// Bowed or blown.
    Played,
    /// A voice or a choir.
    Sung,
}

impl Note {
    /// How it sounds, by its program.
    pub fn sound(&self) -> Sound {
        match (self.is_sustained, self.is_sung()) {
            (false, _) => Sound::Decaying,
            (true, false) => Sound::Played,
            (true, true) => Sound::Sung,
        }
    }

    /// The same note with a General MIDI program that has this `sound`.
    #[must_use]
    pub fn sounding(self, sound: Sound) -> Self {
        let program = match sound {
            Sound::Decaying => 0,
            Sound::Played => 48,
            Sound::Sung => CHOIR,
        };
        Self { program: Some(program), is_sustained: is_sustained(program), ..self }
    }
}

impl Score {
    /// The same score in which the pitched notes of `part` have this `sound`. Those that already
    /// decay, or already sustain, as it asks keep their instrument.
    #[must_use]
    pub fn with_sound(&self, part: usize, sound: Sound) -> Self {
        let differs = |note: &Note| note.is_sustained != (sound != Sound::Decaying);
        self.with_changed(part, |note| if differs(&note) { note.sounding(sound) } else { note })
    }

    /// The same score in which the pitched notes of `part` are `semitones` higher.
    #[must_use]
    pub fn with_shift(&self, part: usize, semitones: i32) -> Self {
        let moved = |pitch: u8| i32::from(pitch).saturating_add(semitones).clamp(0, 127) as u8;
        self.with_changed(part, |note| Note { pitch: moved(note.pitch), ..note })
    }

    /// The same score with one more part, which holds `notes`. Its name gets underscores until no
    /// other part has it.
    #[must_use]
    pub fn with_further_part(&self, name: &str, notes: &[Note]) -> Self {
        let mut name = name.to_owned();
        while self.part_index(&name).is_ok() {
            name.push('_');
        }
        let added = notes.iter().map(|&note| Note { part: self.parts.len(), ..note });
        let mut score = self.with_notes(Vec::new());
        score.parts.push(Part { name });
        score.with_notes(self.notes.iter().copied().chain(added).collect())
    }

    /// Whether the pitched notes are about one at a time.
    pub fn is_single_line(&self) -> bool {
        let (mut held, mut covered, mut reached) = (0.0, 0.0, 0.0f64);
        for note in self.notes.iter().filter(|note| !note.is_percussive) {
            held += note.end - note.start;
            covered += (note.end - reached.max(note.start)).max(0.0);
            reached = reached.max(note.end);
        }
        held < NOTES_IN_A_LINE * covered
    }

    /// Whether the parts are the hands of one player.
    pub fn is_for_two_hands(&self) -> bool {
        let names = [Hand::Left, Hand::Right].map(Hand::name);
        self.parts.iter().all(|part| names.contains(&part.name.as_str()))
    }

    /// The same score, unless it is one sustained line that was taken for a pianist's two hands.
    /// That becomes the one part `melody`.
    #[must_use]
    pub fn with_line_joined(self) -> Self {
        if !(self.is_for_two_hands()
            && self.is_single_line()
            && self.notes.iter().all(|note| note.is_sustained))
        {
            return self;
        }
        let notes = self.notes.iter().map(|&note| Note { part: 0, hand: None, ..note }).collect();
        Self { notes, parts: vec![Part { name: "melody".into() }], ..self }
    }

    fn with_changed(&self, part: usize, change: impl Fn(Note) -> Note) -> Self {
        let changed = |&note: &Note| {
            if note.part == part && !note.is_percussive { change(note) } else { note }
        };
        Self {
            form: self.form.clone(),
            ..self.with_notes(self.notes.iter().map(changed).collect())
        }
    }
}
