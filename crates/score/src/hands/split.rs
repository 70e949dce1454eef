//! Guesses the hand of each note of a single piano track.

use super::features::{Ends, in_chords};
use super::network::log_odds_of_right;
use crate::Note;
use crate::hand::Hand;

/// Notes that are judged together, which bounds the memory, and further ones seen on each side.
const PASSAGE: usize = 2048;
const MARGIN: usize = 64;

/// Sets the hand of every note, and leaves the notes in another order.
pub(crate) fn split(notes: &mut [Note], ends: Ends) {
    let keys = in_chords(notes);
    for (first, passage) in (0..).step_by(PASSAGE).zip(notes.chunks_mut(PASSAGE)) {
        let before = MARGIN.min(first);
        let seen = &keys[first - before..keys.len().min(first + PASSAGE + MARGIN)];
        for (note, &log_odds) in passage.iter_mut().zip(&log_odds_of_right(seen, ends)[before..]) {
            note.hand = Some(if log_odds > 0.0 { Hand::Right } else { Hand::Left });
            note.other_hand_odds = (-log_odds.abs()).exp();
        }
    }
}
