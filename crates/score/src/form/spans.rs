//! Plays stretches of a written score one after the other.

use std::collections::HashMap;
use std::ops::Range;

use crate::limits::MAX_NOTES;
use crate::{Error, Note, Score};

/// Times closer than this, in seconds, are the same.
const ROUNDING: f64 = 1e-6;
/// A tie is followed into at most this many sections.
const MAX_TIED_SECTIONS: usize = 4;

/// A note with its start in the score as written.
type Played = (Note, f64);

impl Score {
    /// Lays `spans` of written time end to end from time 0. Gives the notes in order of their
    /// start, each with its written start.
    ///
    /// A note meant for some passes only is played on those. A tie across a jump holds if the
    /// jump's target continues it, and ends at the jump if not.
    pub fn notes_along(&self, spans: &[Range<f64>]) -> Result<Vec<Played>, Error> {
        let ties = self.ties_into_sections();
        let mut passes = Passes::new(&self.notes);
        let mut played: Vec<Played> = Vec::new();
        // Indices into `played` of the notes that last to the end of the span before.
        let mut held: Vec<usize> = Vec::new();
        let mut visited = 0;
        let mut now = 0.0;
        let mut previous_end = spans.first().map_or(0.0, |span| span.start);
        for span in spans {
            let is_jump = (span.start - previous_end).abs() > ROUNDING;
            let target = self.section_starting_at(span.start).filter(|_| is_jump);
            let tied = target.map_or(&[][..], |section| &ties[section]);
            let inside = self.index_at(span.start)..self.index_at(span.end);
            visited += inside.len() + tied.len() + held.len();
            if played.len() + inside.len() + tied.len() > MAX_NOTES || visited > 8 * MAX_NOTES {
                return Err(Error::Invalid(format!(
                    "with its repeats the score is over the limit of {MAX_NOTES} notes; check how \
                     often they are to be played"
                )));
            }
            let shift = |time: f64| (time - span.start).max(0.0) + now;
            let mut unjoined = HashMap::new();
            if target.is_some() {
                unjoined.extend(tied.iter().map(|&index| (key(&self.notes[index]), index)));
                for &index in &held {
                    let note = &mut played[index].0;
                    let tie = unjoined.remove(&key(note));
                    continue_or_end(note, tie.map(|tie| self.notes[tie].retimed(shift)), now);
                }
            }
            let is_joined = |note: &Note| {
                let is_first = note.start <= span.start + ROUNDING;
                target.is_some()
                    && note.is_tied_back
                    && is_first
                    && !unjoined.contains_key(&key(note))
            };
            // A tie from a note that was not just played has to be struck.
            let struck = tied.iter().copied().filter(|index| {
                *index < inside.start && unjoined.get(&key(&self.notes[*index])) == Some(index)
            });
            let first_new = played.len();
            for index in struck.chain(inside.clone()) {
                let note = &self.notes[index];
                if passes.is_due(index, note) && !is_joined(note) {
                    let plain = Note { passes: 0, is_tied_back: false, ..note.retimed(shift) };
                    played.push((plain, note.start.max(span.start)));
                }
            }
            now += span.end - span.start;
            previous_end = span.end;
            held.extend(first_new..played.len());
            held.retain(|&index| played[index].0.end >= now - ROUNDING);
        }
        Ok(played)
    }

    fn index_at(&self, time: f64) -> usize {
        self.notes.partition_point(|note| note.start < time - ROUNDING)
    }

    fn section_starting_at(&self, time: f64) -> Option<usize> {
        let sections = self.form.as_ref()?.sections();
        let index = sections.partition_point(|section| section.start < time - ROUNDING);
        sections.get(index).filter(|section| section.start <= time + ROUNDING).map(|_| index)
    }

    /// For each section, the notes that are tied into its first beat.
    fn ties_into_sections(&self) -> Vec<Vec<usize>> {
        let Some(form) = &self.form else { return vec![] };
        let mut ties = vec![vec![]; form.sections.len()];
        for (index, note) in self.notes.iter().enumerate() {
            let from = note.start + if note.is_tied_back { -ROUNDING } else { ROUNDING };
            let first = form.sections.partition_point(|section| section.start < from);
            let later = form.sections.iter().zip(&mut ties).skip(first).take(MAX_TIED_SECTIONS);
            for (_, tied) in later.take_while(|(section, _)| section.start < note.end - ROUNDING) {
                tied.push(index);
            }
        }
        ties
    }
}

/// What the two ends of a tie have in common.
fn key(note: &Note) -> (Option<u16>, u8) {
    (note.track, note.pitch)
}

fn continue_or_end(note: &mut Note, continuation: Option<Note>, jump_time: f64) {
    if let Some(continuation) = continuation {
        note.end = continuation.end;
        note.sounding_end = continuation.sounding_end;
    } else if note.end > jump_time + ROUNDING {
        note.end = jump_time;
        note.sounding_end = jump_time;
    }
}

/// Counts how often the notes that are meant for some passes only have been reached.
struct Passes {
    reached: HashMap<usize, u32>,
    /// The highest pass that the score names; a da capo beyond it plays that one again.
    last: u32,
}

impl Passes {
    fn new(notes: &[Note]) -> Self {
        let named = notes.iter().filter_map(|note| note.passes.checked_ilog2());
        Self { reached: HashMap::new(), last: named.fold(2, u32::max) }
    }

    fn is_due(&mut self, index: usize, note: &Note) -> bool {
        if note.passes == 0 {
            return true;
        }
        let pass = self.reached.entry(index).or_insert(0);
        *pass = self.last.min(*pass + 1);
        note.passes >> *pass & 1 == 1
    }
}
