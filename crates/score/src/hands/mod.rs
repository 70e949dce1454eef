//! Which hand plays a note: from a name, from a track's register, or note by note.

mod features;
mod names;
mod network;
mod split;

pub(crate) use features::Ends;
pub(crate) use names::{is_generic, named_hands, names_keyboard, pianist_and_hand};
pub(crate) use split::split;

use crate::hand::Hand;
use crate::{Error, Note, Score};

impl Score {
    /// The parts `left` and `right` of a piano whose notes were heard in a recording, with each
    /// note's hand guessed. A note's `end` is when it stops sounding, and its `part` is ignored.
    ///
    /// # Errors
    /// As for [`Score::new`].
    pub fn from_heard_piano(mut notes: Vec<Note>) -> Result<Self, Error> {
        notes.iter_mut().for_each(|note| note.part = 0);
        let mut score = Self::new(notes, [Hand::Left, Hand::Right].map(Hand::name))?;
        let mut notes = std::mem::take(&mut score.notes);
        split(&mut notes, Ends::Heard);
        notes.iter_mut().for_each(|note| note.part = usize::from(note.hand == Some(Hand::Right)));
        Ok(score.with_notes(notes))
    }
}

impl Hand {
    /// The hand that `name` stands for beyond doubt: `LH` does, `bass` does not.
    pub(crate) fn parse(name: &str) -> Option<Self> {
        names::mention(name).and_then(|(hand, is_sure)| is_sure.then_some(hand))
    }
}

/// How many notes a track has, and how high they lie.
#[derive(Clone, Copy, Default)]
pub(crate) struct Register {
    notes: f64,
    pitch_sum: f64,
}

impl Register {
    pub(crate) fn add(&mut self, pitch: u8) {
        self.notes += 1.0;
        self.pitch_sum += f64::from(pitch);
    }

    pub(crate) fn is_empty(self) -> bool {
        self.notes == 0.0
    }

    pub(crate) fn mean(self) -> f64 {
        self.pitch_sum / self.notes.max(1.0)
    }

    pub(crate) fn of_all(registers: impl Iterator<Item = Self>) -> Self {
        registers.fold(Self::default(), |all, one| Self {
            notes: all.notes + one.notes,
            pitch_sum: all.pitch_sum + one.pitch_sum,
        })
    }
}

/// Assigns tracks to the hands at the pitch that sets them furthest apart (Otsu's criterion).
/// Also gives the distance between the hands' mean pitches, in semitones.
pub(crate) fn by_register(tracks: &[Register]) -> (Vec<Hand>, f64) {
    // Of two tracks in one register the first is the right hand, as on the page.
    let mut rising: Vec<usize> = (0..tracks.len()).rev().collect();
    rising.sort_by(|&a, &b| tracks[a].mean().total_cmp(&tracks[b].mean()));
    let joined = |indices: &[usize]| Register::of_all(indices.iter().map(|&index| tracks[index]));
    let cuts = (1..tracks.len()).map(|cut| {
        let low = joined(&rising[..cut]);
        let high = joined(&rising[cut..]);
        let gap = high.mean() - low.mean();
        (low.notes * high.notes * gap * gap, cut, gap)
    });
    let (_, cut, gap) = cuts.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default();
    let mut hands = vec![Hand::Right; tracks.len()];
    for &index in &rising[..cut] {
        hands[index] = Hand::Left;
    }
    (hands, gap)
}
