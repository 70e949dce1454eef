//! Makes one note of each chain of tied ones, across voices and staves.

use std::collections::HashMap;

use super::note::WrittenNote;
use super::timeline::Timeline;

/// Quarter notes that a tie may bridge, as from a broken chord to the chord that it builds.
/// Set by hand, not tuned.
const LONGEST_GAP: f64 = 4.0;
/// Quarter notes by which tied notes may miss each other through rounding.
const ROUNDING: f64 = 1e-3;
/// Ties of one pitch that may be open at once.
const MAX_OPEN_TIES: usize = 4;

/// `notes` are in order of time. A note whose tie comes from nowhere keeps its `ties_back`.
pub(super) fn join(notes: &[WrittenNote], timeline: &Timeline) -> Vec<WrittenNote> {
    let mut joined: Vec<WrittenNote> = Vec::with_capacity(notes.len());
    // By pitch, the latest few notes from which a tie leads on.
    let mut open: HashMap<u8, Vec<usize>> = HashMap::new();
    for note in notes {
        let open = open.entry(note.pitch).or_default();
        let start = timeline.quarters(note.place);
        let gap = |first: &WrittenNote| start - timeline.quarters(first.place) - first.length;
        let misfit = |&slot: &usize| {
            let first = &joined[open[slot]];
            (gap(first).abs() > ROUNDING, first.voice != note.voice, first.staff != note.staff)
        };
        // A gap before a section's first note is a first ending, over which no tie sounds.
        let longest = if timeline.starts_section(note.place) { ROUNDING } else { LONGEST_GAP };
        let reaching = (0..open.len())
            .filter(|&slot| note.ties_back && (-0.1..=longest).contains(&gap(&joined[open[slot]])));
        let index = match reaching.min_by_key(misfit) {
            Some(slot) => {
                let index = open.remove(slot);
                let first = &mut joined[index];
                first.length = start + note.length - timeline.quarters(first.place);
                first.release = note.release;
                index
            }
            None => {
                joined.push(*note);
                joined.len() - 1
            }
        };
        if note.ties_on {
            open.insert(0, index);
            open.truncate(MAX_OPEN_TIES);
        }
    }
    joined
}
