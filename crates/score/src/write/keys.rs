//! When keys go down and come up, so that none is struck while it is down.

use std::collections::BTreeMap;

use crate::Note;

/// A note in ticks.
#[derive(Clone, Copy)]
pub(super) struct Keystroke<'a> {
    pub(super) note: &'a Note,
    pub(super) velocity: u8,
    pub(super) start: u64,
    pub(super) end: u64,
    pub(super) sounding_end: u64,
}

/// The keystrokes that play `notes`, in their order. Notes with the same `keyboard` share keys.
///
/// MIDI has one state for each key, so the first release would end every note on it. Notes that
/// start together therefore become one. A key that is struck again comes up just before, and then
/// stays down until the last of its notes ends.
pub(super) fn keystrokes<'a, K: Ord>(
    notes: &'a [Note],
    keyboard: impl Fn(&Note) -> K,
    tick: impl Fn(f64) -> u64,
) -> Vec<Keystroke<'a>> {
    let mut strokes: Vec<Keystroke> = Vec::with_capacity(notes.len());
    let mut latest = BTreeMap::new();
    for note in notes {
        let start = tick(note.start);
        let end = tick(note.end).max(start + 1);
        let sounding_end = tick(note.sounding_end).max(end);
        let mut stroke = Keystroke { note, velocity: note.velocity, start, end, sounding_end };
        let key = (keyboard(note), note.pitch);
        let earlier = latest.get(&key).and_then(|&index: &usize| strokes.get_mut(index));
        if let Some(earlier) = earlier {
            // Events of two tracks have no order within a tick.
            let is_other_track = !note.is_percussive && earlier.note.part != note.part;
            let release = start.saturating_sub(is_other_track.into());
            if earlier.end > start {
                stroke.end = end.max(earlier.end);
                stroke.sounding_end = sounding_end.max(earlier.sounding_end);
            }
            if earlier.start >= release {
                stroke.velocity = stroke.velocity.max(earlier.velocity);
                stroke.note = if end > earlier.end { note } else { earlier.note };
                *earlier = Keystroke { start: earlier.start, ..stroke };
                continue;
            }
            if earlier.end > release {
                earlier.end = release;
                earlier.sounding_end = release;
            }
        }
        latest.insert(key, strokes.len());
        strokes.push(stroke);
    }
    strokes
}
