//! How many singers share a staff or track.

use std::collections::BTreeMap;

use crate::Note;

/// The most singers that are told apart on one staff.
pub(super) const MOST_SINGERS: usize = 4;

// Shares of the sung time in which a singer must have a pitch of their own. Lower shares would
// take a passing divisi for a singer, and higher ones miss a singer who often rests. Set by hand.
const NAMED_SHARE: f64 = 0.15;
const SECOND_SHARE: f64 = 0.5;
const FURTHER_SHARE: f64 = 0.33;

/// Legato lets a note run into the next by up to this many seconds, or a third of its length.
const LEGATO_SECONDS: f64 = 0.1;

/// `named` is the number of voices that the part's name lists. `None` if there are too many.
pub(super) fn singers(notes: &[Note], named: usize) -> Option<usize> {
    let seconds = seconds_by_thickness(notes);
    let reaches = |count: usize, share: f64| {
        seconds.iter().skip(count).sum::<f64>() > share * seconds[1..].iter().sum::<f64>()
    };
    if (2..=MOST_SINGERS).contains(&named)
        && reaches(named, NAMED_SHARE)
        && !reaches(named + 1, SECOND_SHARE)
    {
        Some(named)
    } else if reaches(2, SECOND_SHARE) {
        (2..=MOST_SINGERS).find(|count| !reaches(count + 1, FURTHER_SHARE))
    } else {
        Some(1)
    }
}

/// For each number of different pitches, how long just so many sound.
fn seconds_by_thickness(notes: &[Note]) -> [f64; 129] {
    let edges = |note: &Note| {
        let legato = LEGATO_SECONDS.min((note.end - note.start) / 3.0);
        [(note.start, note.pitch, 1), (note.end - legato, note.pitch, -1)]
    };
    let mut edges: Vec<_> = notes.iter().flat_map(edges).collect();
    edges.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut seconds = [0.0; 129];
    let mut sounding: BTreeMap<u8, i32> = BTreeMap::new();
    for &[(time, pitch, change), (next, ..)] in edges.array_windows() {
        *sounding.entry(pitch).or_default() += change;
        sounding.retain(|_, notes| *notes != 0);
        seconds[sounding.len()] += next - time;
    }
    seconds
}
