//! Two singers on one staff, who share a written voice wherever they have the same rhythm.

use std::collections::{BTreeSet, HashMap};
use std::ops::Range;

use super::note::WrittenNote;
use super::place::Place;
use crate::note::Singers;

/// The share of a staff's notes that must have a second note beside them. Below it the staff is one
/// singer's, with a few alternative notes. Set by hand.
const TWO_PART_SHARE: f64 = 0.15;

/// A printed rest, which shows that its voice does not sing along.
pub(super) struct Rest {
    pub(super) staff: u8,
    pub(super) voice: Option<u16>,
    pub(super) place: Place,
    pub(super) length: f64,
}

/// Marks which notes of each staff's first voice are the second singer's, or both singers'.
pub(super) fn mark_singers(notes: &mut [WrittenNote], rests: &[Rest]) {
    for staff in BTreeSet::from_iter(notes.iter().map(|note| note.staff)) {
        let notes = notes.iter_mut().filter(|note| note.staff == staff).collect();
        mark_staff(notes, rests.iter().filter(|rest| rest.staff == staff));
    }
}

fn mark_staff<'a>(notes: Vec<&mut WrittenNote>, rests: impl Iterator<Item = &'a Rest>) {
    let mut voices = BTreeSet::from_iter(notes.iter().map(|note| note.voice)).into_iter();
    let Some(upper) = voices.next() else { return };
    let lower = voices.next().flatten().unwrap_or(upper.unwrap_or(1).saturating_add(1));
    let (shared, own): (Vec<_>, Vec<_>) = notes.into_iter().partition(|note| note.voice == upper);

    // For each bar, the quarter notes in which the lower singer is written apart.
    let mut apart: HashMap<usize, Range<f64>> = HashMap::new();
    let rests = rests.filter(|rest| rest.voice != upper).map(|rest| (rest.place, rest.length));
    for (place, length) in own.iter().map(|note| (note.place, note.length)).chain(rests) {
        let span = apart.entry(place.bar).or_insert(place.offset..place.offset);
        *span = span.start.min(place.offset)..span.end.max(place.offset + length);
    }
    let is_apart = |note: &WrittenNote| {
        apart.get(&note.place.bar).is_some_and(|span| span.contains(&note.place.offset))
    };

    let chord_of = |note: &WrittenNote| (note.place.bar, note.place.offset.to_bits(), note.grace);
    let mut chords: HashMap<_, Vec<u8>> = HashMap::new();
    shared.iter().for_each(|note| chords.entry(chord_of(note)).or_default().push(note.pitch));
    chords.values_mut().for_each(|pitches| pitches.sort_unstable());
    let second_notes = own.len() + shared.len() - chords.len();
    if (second_notes as f64) < TWO_PART_SHARE * chords.len() as f64 {
        return;
    }
    for note in shared.into_iter().filter(|note| !is_apart(note)) {
        let Some(pitches) = chords.get_mut(&chord_of(note)) else { continue };
        note.singers = match pitches[..] {
            [_] => Singers::Both(lower),
            [lowest, ..] if lowest == note.pitch => {
                // Of a unison with two note heads, only one is the lower singer's.
                pitches[0] = u8::MAX;
                Singers::Lower(lower)
            }
            _ => Singers::AsWritten,
        };
    }
}
