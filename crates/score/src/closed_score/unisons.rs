//! Tells a unison that is written once from a rest of one singer.

use super::lines::overlap;
use crate::Note;

/// A singer who is silent for more of a neighbour's notes than this is resting. Set by hand.
const LONGEST_UNISON: usize = 4;
/// Semitones by which a unison may lie outside a singer's other notes. Set by hand.
const RANGE_MARGIN: u8 = 4;
/// Notes that start within this many seconds start together.
const TOGETHER_SECONDS: f64 = 0.06;

/// Fills each short silence of a singer with a neighbour's notes, if they are within range.
pub(super) fn share(lines: Vec<Vec<Note>>) -> Vec<Vec<Note>> {
    if lines.array_windows().any(|[upper, lower]| has_doubled_note(upper, lower)) {
        return lines;
    }
    let filled = |(singer, line): (usize, &Vec<Note>)| {
        let neighbours = [singer.wrapping_sub(1), singer + 1].map(|other| lines.get(other));
        with_unisons(line, &Vec::from_iter(neighbours.into_iter().flatten().map(Vec::as_slice)))
    };
    lines.iter().enumerate().map(filled).collect()
}

/// A file that writes one unison twice writes all of them so.
fn has_doubled_note(upper: &[Note], lower: &[Note]) -> bool {
    upper.iter().any(|note| {
        let mut together = starting(lower, note.start, note.start + 2.0 * TOGETHER_SECONDS).iter();
        together.any(|other| other.pitch == note.pitch && overlap(note, other) > 0.5)
    })
}

/// The notes that start with or after the time `from`, and clearly before `until`.
fn starting(line: &[Note], from: f64, until: f64) -> &[Note] {
    let index = |time: f64| line.partition_point(|note| note.start < time - TOGETHER_SECONDS);
    line.get(index(from)..index(until)).unwrap_or_default()
}

fn with_unisons(line: &[Note], neighbours: &[&[Note]]) -> Vec<Note> {
    let pitches = || line.iter().map(|note| note.pitch);
    let (Some(lowest), Some(highest)) = (pitches().min(), pitches().max()) else { return vec![] };
    let range = lowest.saturating_sub(RANGE_MARGIN)..=highest + RANGE_MARGIN;
    let is_singable = |notes: &&[Note]| {
        (1..=LONGEST_UNISON).contains(&notes.len())
            && notes.iter().all(|note| range.contains(&note.pitch))
    };
    let mut filled = Vec::with_capacity(line.len());
    let mut silent_from = 0.0;
    for next in line.iter().map(Some).chain([None]) {
        let until = next.map_or(f64::INFINITY, |next| next.start);
        let own = filled.last().or(next).map_or(0, |note: &Note| note.pitch);
        let runs = neighbours.iter().map(|other| starting(other, silent_from, until));
        let nearest = runs.filter(is_singable).min_by_key(|run| run[0].pitch.abs_diff(own));
        let shared = nearest.unwrap_or_default().iter();
        filled.extend(shared.map(|note| note.retimed(|time| time.min(until))).chain(next.copied()));
        silent_from = next.map_or(silent_from, |next| next.end.max(silent_from));
    }
    filled
}
