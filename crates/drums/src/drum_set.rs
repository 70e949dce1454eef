//! The drum set: the five standard drums, and any others of the user's kit.

use unbraid_score::{Note, drum_key};

use crate::kit::{Kit, Sound, drum_name};

/// Names and General MIDI keys, in the order of the network's outputs and of a score's parts.
const STANDARD: [(&str, u8); 6] =
    [("kick", 36), ("snare", 38), ("hihat", 42), ("toms", 47), ("cymbals", 49), ("other", 75)];
/// The first so many of them are known to the network and have built-in templates.
pub(crate) const CLASSES: usize = 5;
/// The bass drum. These constants are places in the list of [`with_kit`].
pub const KICK: usize = 0;
/// The snare drum.
pub const SNARE: usize = 1;
/// The hi-hat, open or closed.
pub const HIHAT: usize = 2;
/// All the toms.
pub const TOMS: usize = 3;
/// Crash and ride cymbals.
pub const CYMBALS: usize = 4;
/// Any other percussion, which the network has no class for.
pub const OTHER: usize = 5;
/// Drums that General MIDI has no key for get the keys from its bongos up.
const FIRST_SPARE_KEY: u8 = 60;
/// How long a hit's MIDI note lasts, in seconds: over before the next can begin.
const NOTE_SECONDS: f64 = 0.03;

/// What becomes one stem.
#[derive(Clone, Debug)]
pub struct Drum<'a> {
    /// The name of the stem, such as `snare`.
    pub name: String,
    /// The General MIDI key of its hits.
    pub key: u8,
    /// Its place among the network's classes, if it has one.
    pub class: Option<usize>,
    /// The kit's recordings of it.
    pub sounds: Vec<&'a Sound>,
}

impl Drum<'_> {
    /// A hit on this drum, which is part number `part`.
    pub fn hit(&self, part: usize, time: f64) -> Note {
        let mut note = Note::new(time, time + NOTE_SECONDS, self.key, 64, part);
        note.is_percussive = true;
        note
    }
}

impl Kit {
    /// Each drum's name and its number of strokes.
    pub fn drums(&self) -> Vec<(String, usize)> {
        let drums = with_kit(Some(self)).into_iter().filter(|drum| !drum.sounds.is_empty());
        drums
            .map(|drum| (drum.name, drum.sounds.iter().map(|sound| sound.strokes.len()).sum()))
            .collect()
    }
}

/// The standard drums, then any others that `kit` has.
pub fn with_kit(kit: Option<&Kit>) -> Vec<Drum<'_>> {
    let standard = |(index, (name, key)): (usize, (&str, u8))| Drum {
        name: name.into(),
        key,
        class: (index < CLASSES).then_some(index),
        sounds: Vec::new(),
    };
    let mut drums: Vec<_> = STANDARD.into_iter().enumerate().map(standard).collect();
    for sound in kit.iter().flat_map(|kit| &kit.sounds) {
        let name = drum_name(&sound.label);
        if let Some(drum) = drums.iter_mut().find(|drum| drum.name == name) {
            drum.sounds.push(sound);
            continue;
        }
        let is_free = |key: &u8| drums.iter().all(|drum| drum.key != *key);
        let key = drum_key(&sound.label).into_iter().chain(FIRST_SPARE_KEY..128).find(is_free);
        drums.push(Drum {
            name,
            key: key.unwrap_or(FIRST_SPARE_KEY),
            class: None,
            sounds: vec![sound],
        });
    }
    drums
}

/// Leaves out the drums that are not `wanted`, with their hits, and renumbers the other hits.
///
/// # Panics
/// If `wanted` has no entry for the part of a hit.
pub fn retain(drums: &mut Vec<Drum>, hits: &mut Vec<Note>, wanted: &[bool]) {
    hits.retain(|hit| wanted[hit.part]);
    for hit in hits {
        hit.part = wanted[..hit.part].iter().filter(|&&is_wanted| is_wanted).count();
    }
    let mut wanted = wanted.iter();
    drums.retain(|_| wanted.next() == Some(&true));
}
