//! How long pedals keep notes sounding.

use crate::Note;

/// The times, in seconds, during which one pedal is down.
#[derive(Default)]
pub(super) struct Pedal {
    /// In order, and not overlapping.
    presses: Vec<(f64, f64)>,
}

impl Pedal {
    /// From times at which the pedal is down (true) or up. A last press lasts until `end`.
    pub(super) fn new(mut changes: Vec<(f64, bool)>, end: f64) -> Self {
        changes.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut presses = Vec::new();
        let mut down_since = None;
        for (time, is_down) in changes.into_iter().chain([(end, false)]) {
            if is_down {
                down_since = down_since.or(Some(time));
            } else if let Some(since) = down_since.take() {
                presses.push((since, time.max(since)));
            }
        }
        Self { presses }
    }

    pub(super) fn is_used(&self) -> bool {
        !self.presses.is_empty()
    }

    /// A key that is released at the very moment of a press is not caught.
    fn press_at(&self, time: f64) -> Option<(f64, f64)> {
        let index = self.presses.partition_point(|press| press.0 < time).checked_sub(1)?;
        Some(self.presses[index]).filter(|press| press.1 > time)
    }

    /// As the right pedal: holds whatever still sounds.
    pub(super) fn sustain(&self, note: &mut Note) {
        if let Some((_, lift)) = self.press_at(note.sounding_end) {
            note.sounding_end = lift;
        }
    }

    /// As the middle pedal: holds only keys that were down when it was pressed.
    pub(super) fn sostenuto(&self, note: &mut Note) {
        if let Some((_, lift)) = self.press_at(note.end).filter(|press| press.0 >= note.start) {
            note.sounding_end = lift;
        }
    }
}

/// Striking a key again takes over from what the pedal was holding on it. Reorders the notes.
pub(super) fn stop_at_restrikes(notes: &mut [Note]) {
    notes.sort_by(|a, b| {
        (a.part, a.pitch).cmp(&(b.part, b.pitch)).then(a.start.total_cmp(&b.start))
    });
    for index in 1..notes.len() {
        let next = notes[index];
        let note = &mut notes[index - 1];
        if (next.part, next.pitch) == (note.part, note.pitch) {
            note.sounding_end = note.sounding_end.min(next.start).max(note.end);
        }
    }
}
