//! Collects what a reader repaired or left out, as one warning of each kind with its places.

use std::collections::BTreeSet;

use super::fault::{Fault, Result};

/// Places that one warning lists before it only counts the rest.
const LISTED_PLACES: usize = 6;

/// A place is whatever the reader counts in: a bar's index or a tick.
#[derive(Default)]
pub(super) struct Warnings {
    /// Each text with all its places, in the order in which they were met.
    kinds: Vec<(&'static str, Vec<u64>)>,
    damaged_notes: usize,
    first_damage: Option<Fault>,
}

impl Warnings {
    /// `{count}` in `text` stands for the number of times that it was added.
    pub(super) fn add(&mut self, place: u64, text: &'static str) {
        match self.kinds.iter_mut().find(|kind| kind.0 == text) {
            Some((_, places)) => places.push(place),
            None => self.kinds.push((text, vec![place])),
        }
    }

    /// As [`Warnings::add`], for damage that costs a note. `fault` is called for the first only.
    pub(super) fn add_damage(
        &mut self,
        place: u64,
        text: &'static str,
        fault: impl FnOnce() -> Fault,
    ) {
        self.add(place, text);
        self.damaged_notes += 1;
        self.first_damage.get_or_insert_with(fault);
    }

    /// Refuses the file for its first damage if half or more of its `notes` are damaged.
    pub(super) fn check_damage(&mut self, notes: usize) -> Result<()> {
        self.first_damage.take().filter(|_| 2 * self.damaged_notes >= notes).map_or(Ok(()), Err)
    }

    /// Sentences such as `bars 3, 7: ...`, where `unit` is `bar` and `number` numbers a place.
    pub(super) fn into_sentences(self, unit: &str, number: impl Fn(u64) -> u64) -> Vec<String> {
        let sentence = |(text, places): (&str, Vec<u64>)| {
            let numbers: BTreeSet<_> = places.iter().map(|&place| number(place)).collect();
            let listed: Vec<_> = numbers.iter().take(LISTED_PLACES).map(u64::to_string).collect();
            let plural = if numbers.len() > 1 { "s" } else { "" };
            let more = match numbers.len() - listed.len() {
                0 => String::new(),
                count => format!(" and {count} more"),
            };
            let text = text.replace("{count}", &places.len().to_string());
            format!("{unit}{plural} {}{more}: {text}", listed.join(", "))
        };
        self.kinds.into_iter().map(sentence).collect()
    }
}
