//! What the hands' network sees of a note and its neighbours. The constants here are part of the
//! trained model, and `xtask/recipes/hands/network.py` has the same.

use crate::Note;

/// A note that starts within this many seconds of the last one joins its chord.
const CHORD_SECONDS: f64 = 0.035;
/// A note sees this many notes before it and after it.
const REACH: usize = 24;
/// The smallest interval of each class, up or down, in semitones. Unisons are a class too.
const INTERVALS: [u8; 8] = [1, 3, 5, 8, 12, 13, 17, 24];
const CLASSES: usize = 2 * INTERVALS.len() + 1;
/// The ways in which a note relates to another of its chord, and to an earlier or a later one.
const TOGETHER: usize = 2;
const IN_TURN: usize = 5;

/// What the ends of notes mark.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Ends {
    /// The key comes up, as in a score or a MIDI recording.
    Released,
    /// The sound stops, which the pedal may delay.
    Heard,
}

/// A note that starts when its chord does.
#[derive(Clone, Copy)]
pub(super) struct Key {
    start: f64,
    end: f64,
    pitch: u8,
    chord: usize,
}

/// Sorts the notes by chord and then by pitch, and gives their keys.
pub(super) fn in_chords(notes: &mut [Note]) -> Vec<Key> {
    notes.sort_by(|a, b| a.start.total_cmp(&b.start));
    let mut keys = Vec::with_capacity(notes.len());
    for (chord, notes) in notes.chunk_by_mut(|a, b| b.start - a.start <= CHORD_SECONDS).enumerate()
    {
        let start = notes[0].start;
        notes.sort_by_key(|note| note.pitch);
        keys.extend(notes.iter().map(|note| Key {
            start,
            end: note.end,
            pitch: note.pitch,
            chord,
        }));
    }
    keys
}

/// The network's inputs, note after note.
pub(super) fn features(keys: &[Key], ends: Ends) -> Vec<f32> {
    let duration = |seconds: f64| (seconds.min(4.0) / 0.25 + 0.1).ln() / 2.0;
    let step = |from: &Key, to: &Key| {
        [interval(from, to).clamp(-24.0, 24.0) / 12.0, duration(to.start - from.start)]
    };
    let mut features = Vec::new();
    for (index, key) in keys.iter().enumerate() {
        let own = [
            (f64::from(key.pitch) - 62.0) / 8.0,
            duration(key.end - key.start),
            f64::from(ends == Ends::Heard),
        ];
        let previous = step(&keys[index.saturating_sub(1)], key);
        let next = step(key, keys.get(index + 1).unwrap_or(key));
        let context = context(keys, index);
        let context = context.as_flattened().iter().map(|count| count.sqrt());
        features.extend(context.chain(own).chain(previous).chain(next).map(|value| value as f32));
    }
    features
}

/// For each way in which two notes relate in time, how many lie at each interval from a note.
fn context(keys: &[Key], index: usize) -> [[f64; CLASSES]; TOGETHER + 2 * IN_TURN] {
    let key = &keys[index];
    let mut counts = [[0.0; CLASSES]; _];
    for other in neighbours(keys, index).map(|other| &keys[other]) {
        let size = INTERVALS.partition_point(|&least| least <= other.pitch.abs_diff(key.pitch));
        let class = if other.pitch > key.pitch { CLASSES / 2 + size } else { CLASSES / 2 - size };
        let mut add = |first: usize, relations: &[f64]| {
            counts[first..].iter_mut().zip(relations).for_each(|(row, more)| row[class] += more);
        };
        if other.chord < key.chord {
            add(TOGETHER, &in_turn(other, key));
        } else if other.chord > key.chord {
            add(TOGETHER + IN_TURN, &in_turn(key, other));
        } else {
            add(0, &[1.0, bell((other.end - key.end) / (0.03 + 0.15 * (key.end - key.start)))]);
        }
    }
    counts
}

/// How far two notes are in successive chords, near, less near, held together and joined legato.
fn in_turn(earlier: &Key, later: &Key) -> [f64; IN_TURN] {
    let (gap, overlap) = (later.start - earlier.start, earlier.end - later.start);
    [
        f64::from(later.chord == earlier.chord + 1),
        bell(gap / 0.3),
        bell(gap / 2.0),
        (overlap / 0.2 - 0.25).clamp(0.0, 1.0),
        bell(overlap / 0.08),
    ]
}

/// The notes near a note in pitch and time, each with its weight in their mean.
pub(super) fn peers(keys: &[Key], index: usize) -> Vec<(usize, f32)> {
    let key = &keys[index];
    let nearness = |other: usize| {
        bell(interval(key, &keys[other]) / 3.0).powi(2) * bell(keys[other].start - key.start)
    };
    let total = 0.3 + neighbours(keys, index).map(nearness).sum::<f64>();
    neighbours(keys, index).map(|other| (other, (nearness(other) / total) as f32)).collect()
}

fn neighbours(keys: &[Key], index: usize) -> impl Iterator<Item = usize> {
    (index.saturating_sub(REACH)..index).chain(index + 1..keys.len().min(index + REACH + 1))
}

fn interval(from: &Key, to: &Key) -> f64 {
    f64::from(to.pitch) - f64::from(from.pitch)
}

fn bell(distance: f64) -> f64 {
    1.0 / (1.0 + distance * distance)
}
