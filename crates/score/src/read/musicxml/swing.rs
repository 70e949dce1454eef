//! Swing: pairs of eighths or sixteenths that are played long, short.

use roxmltree::Node;

use super::directions::sound;
use super::place::Place;
use crate::read::warnings::Warnings;
use crate::read::xml::Element;
use crate::words::is_among;

#[derive(Clone, Copy)]
pub(super) struct Swing {
    /// Quarter notes in a pair.
    pair: f64,
    /// The share of the pair that its first note takes.
    share: f64,
}

impl Swing {
    /// Where a position, in quarter notes from a downbeat, is played.
    pub(super) fn apply(self, position: f64) -> f64 {
        let phase = (position / self.pair).rem_euclid(1.0);
        // Tuplets are played as they are written.
        if (phase * 16.0).fract() != 0.0 {
            return position;
        }
        let delay = (2.0 * self.share - 1.0) * phase.min(1.0 - phase);
        position + delay * self.pair
    }
}

/// Where swing starts and stops, in whichever part.
#[derive(Default)]
pub(super) struct SwingMarks {
    changes: Vec<(Place, Option<Swing>)>,
    bars_with_words: Vec<usize>,
}

impl SwingMarks {
    pub(super) fn read(&mut self, element: Node, words: &[String], place: Place) {
        if let Some(swing) = sound(element).and_then(|sound| sound.child("swing")) {
            let length = |name| swing.text_of(name)?.parse().ok().filter(|&n: &u16| n > 0);
            let pair = if swing.text_of("swing-type") == Some("16th") { 0.5 } else { 1.0 };
            let lengths = length("first").map(f64::from).zip(length("second").map(f64::from));
            let swing = lengths.map(|(a, b)| Swing { pair, share: a / (a + b) });
            self.changes.push((place, swing));
        } else if words.iter().any(|word| is_among(word, "swing swung shuffle")) {
            self.bars_with_words.push(place.bar);
        }
    }

    /// The changes in order; `None` is straight.
    pub(super) fn into_changes(mut self, warnings: &mut Warnings) -> Vec<(Place, Option<Swing>)> {
        for &bar in self.bars_with_words.iter().filter(|_| self.changes.is_empty()) {
            warnings.add(bar as u64, "swing is marked in words only; the notes are timed straight");
        }
        self.changes.sort_by(|a, b| a.0.bar.cmp(&b.0.bar).then(a.0.offset.total_cmp(&b.0.offset)));
        self.changes
    }
}
