//! A note whose hand is in doubt sounds in both hands' stems. If the guess is wrong, that costs
//! less than a whole note in the wrong stem.

use crate::Note;
use crate::hand::Hand;

/// The hands' magnitudes are in the ratio of their odds to this power. With ½, masks of squared
/// magnitudes give each hand its probability, which has the least expected error.
const ODDS_EXPONENT: f32 = 0.5;

#[derive(Clone, Copy, Debug)]
pub(super) struct Doubt {
    guess: Hand,
    odds_against: f32,
}

impl Doubt {
    /// `None` unless the note's hand is a guess.
    pub(super) fn of(note: &Note) -> Option<Self> {
        let guess = note.hand.filter(|_| note.other_hand_odds > 0.0)?;
        Some(Self { guess, odds_against: note.other_hand_odds })
    }

    /// The other hand's stem, and its share of the note.
    pub(super) fn leak(self, [left, right]: [usize; 2]) -> (usize, f32) {
        let ratio = self.odds_against.powf(ODDS_EXPONENT);
        (if self.guess == Hand::Left { right } else { left }, ratio / (1.0 + ratio))
    }
}

/// The stems of the left and the right hand, given each guessed note's, if each hand has just one.
pub(super) fn stems_of_hands(notes: impl Iterator<Item = (Doubt, usize)>) -> Option<[usize; 2]> {
    let mut stems = [None; 2];
    for (doubt, stem) in notes {
        if *stems[doubt.guess as usize].get_or_insert(stem) != stem {
            return None;
        }
    }
    Some([stems[0]?, stems[1]?])
}
