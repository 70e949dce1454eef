//! The voices of a part, also where they share a staff or their numbers.

use std::collections::{BTreeSet, HashMap};

use super::REMAINDER;
use crate::note::Singers;
use crate::{Error, Note, Score};

/// The share of a part's chords that must have one voice number on two staves for the staves to
/// count their voices apart. A pianist's few chords across the staves stay below it. Set by hand.
const REUSED_SHARE: f64 = 0.2;

impl Note {
    /// Its voice, or both voices of two singers in unison.
    pub(crate) fn voices(&self) -> impl Iterator<Item = u16> + use<> {
        let voices = match self.singers {
            Singers::Lower(lower) if self.is_sung() => [None, Some(lower)],
            Singers::Both(lower) if self.is_sung() => [self.voice, Some(lower)],
            _ => [self.voice, None],
        };
        voices.into_iter().flatten()
    }
}

impl Score {
    /// A part for each voice of each part. A note of two voices becomes two notes.
    pub(super) fn group_by_voice(&self) -> Result<Self, Error> {
        let apart = |note: &Note| {
            let voices =
                note.voices().map(Some).chain(note.voices().next().is_none().then_some(None));
            let note = *note;
            voices.map(move |voice| Note { voice, singers: Singers::AsWritten, ..note })
        };
        let notes = self.notes.iter().flat_map(apart).collect();
        let score = Self { form: self.form.clone(), ..self.with_notes(notes) };
        let by_staff: Vec<_> =
            (0..score.parts.len()).map(|part| score.reuses_voices(part)).collect();
        let key = |note: &Note| {
            let staff = note.place.map(|place| place.staff).filter(|_| by_staff[note.part]);
            Some((note.part, staff, note.voice?))
        };
        let keys = Vec::from_iter(score.notes.iter().filter_map(key).collect::<BTreeSet<_>>());
        let name = |&(part, staff, voice): &(usize, Option<u8>, u16)| {
            let staff = staff.map(|staff| format!("_staff_{staff}")).unwrap_or_default();
            format!("{}{staff}_voice_{voice}", score.parts[part].name)
        };
        let chosen: Vec<_> =
            score.notes.iter().map(|note| keys.binary_search(&key(note)?).ok()).collect();
        score.with_groups(&keys.iter().map(name).collect::<Vec<_>>(), &chosen, REMAINDER)
    }

    /// Whether each staff of `part` numbers its voices anew.
    fn reuses_voices(&self, part: usize) -> bool {
        let mut staves: HashMap<_, BTreeSet<u8>> = HashMap::new();
        for note in self.notes.iter().filter(|note| note.part == part) {
            if let Some(place) = note.place {
                let chord = (place.measure, place.offset.to_bits(), note.voice);
                staves.entry(chord).or_default().insert(place.staff);
            }
        }
        let reused = staves.values().filter(|staves| staves.len() > 1).count();
        reused as f64 > REUSED_SHARE * staves.len() as f64
    }
}
