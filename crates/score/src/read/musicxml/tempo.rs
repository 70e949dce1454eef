//! Tempo marks, as numbers and as words.

use roxmltree::Node;

use super::directions::{printed, sound};
use super::note::note_value;
use super::place::Place;
use crate::numbers;
use crate::read::warnings::Warnings;
use crate::read::xml::Element;
use crate::words::is_among;

/// Quarter notes per minute where a score says nothing, as in MIDI.
const DEFAULT_TEMPO: f64 = 120.0;
/// Quarter notes per minute that a heading suggests. Set by hand from the usual metronome ranges.
const TEMPO_WORDS: [(&str, f64); 7] = [
    ("grave largo lento langsam lent lentement slow slowly", 50.0),
    ("adagio adagietto larghetto", 60.0),
    ("andante andantino", 80.0),
    ("moderato allegretto mässig mäßig modéré moderately", 108.0),
    ("allegro lebhaft schnell vif fast", 132.0),
    ("vivace vivo", 156.0),
    ("presto prestissimo", 180.0),
];
/// Words that make the tempo word after them a change and not a tempo.
const COMPARATIVES: &str = "più piu meno plus moins more less";
/// Note signs in text, as Unicode, SMuFL and the letters of the older music fonts, in quarter notes.
const NOTE_SIGNS: [(&str, f64); 3] = [
    ("♩\u{1D15F}\u{E1D5}\u{ECA5}q", 1.0),
    ("♪\u{1D160}\u{E1D7}\u{ECA7}e", 0.5),
    ("\u{1D15E}\u{E1D3}\u{ECA3}h", 2.0),
];
/// A mark above this would leave its bars no time at all, and is ignored like a tempo of 0.
const FASTEST: f64 = 1e5;

/// Quarter notes per minute.
#[derive(Default)]
pub(super) struct Tempos {
    stated: Vec<(Place, f64)>,
    /// From words; `None` is *Tempo I*.
    suggested: Vec<(Place, Option<f64>)>,
}

impl Tempos {
    /// True if `element`, whose text is `words`, sets a tempo.
    pub(super) fn read(&mut self, element: Node, words: &[String], place: Place) -> bool {
        let played = sound(element).and_then(|sound| numbers::number(sound.attribute("tempo")?));
        let marks = printed(element, "metronome").filter_map(metronome);
        let mut stated = played.into_iter().chain(marks).chain(metronome_in_text(element));
        if let Some(tempo) = stated.find(|&tempo| tempo > 0.0 && tempo <= FASTEST) {
            self.stated.push((place, tempo));
            return true;
        }
        if let [first, second, ..] = words
            && first == "tempo"
            && is_among(second, "i primo")
        {
            self.suggested.push((place, None));
            return false;
        }
        let heading = words.iter().take(3).take_while(|word| !is_among(word, COMPARATIVES));
        let mut rows = heading.filter_map(|word| TEMPO_WORDS.iter().find(|r| is_among(word, r.0)));
        rows.next().map(|row| self.suggested.push((place, Some(row.1)))).is_some()
    }

    /// The tempo at the start, and every change. A word counts where its bar has no number.
    pub(super) fn changes(
        &self,
        file_warnings: &mut Vec<String>,
        warnings: &mut Warnings,
    ) -> (f64, Vec<(Place, f64)>) {
        let mut numbered: Vec<_> = self.stated.iter().map(|mark| mark.0.bar).collect();
        numbered.sort_unstable();
        let words =
            || self.suggested.iter().filter(|mark| numbered.binary_search(&mark.0.bar).is_err());
        let mut changes: Vec<_> = words().filter_map(|&(at, tempo)| Some((at, tempo?))).collect();
        changes.extend(&self.stated);
        let earliest = changes.iter().reduce(|a, b| if b.0 < a.0 { b } else { a });
        // A mark in the second bar also holds for a pickup.
        let opening = earliest.filter(|mark| mark.0.bar <= 1).map(|mark| mark.1);
        let first = opening.unwrap_or(DEFAULT_TEMPO);
        changes.extend(words().filter(|mark| mark.1.is_none()).map(|mark| (mark.0, first)));
        if self.stated.is_empty() {
            file_warnings.push(format!(
                "the score states no tempo; its times assume {first:.0} quarter notes a minute"
            ));
            return (first, changes);
        }
        if opening.is_none() {
            warnings.add(0, "no tempo is given yet; the times assume 120 quarter notes a minute");
        }
        for (place, _) in words() {
            warnings.add(place.bar as u64, "the tempo is given in words only, and was estimated");
        }
        (first, changes)
    }
}

fn metronome(mark: Node) -> Option<f64> {
    let unit = note_value(mark.text_of("beat-unit")?, mark.all("beat-unit-dot").count())?;
    Some(first_number(mark.text_of("per-minute")?)? * unit)
}

/// A mark typed as text, such as `Allegro (♩. = 60)`.
fn metronome_in_text(element: Node) -> Option<f64> {
    let text: String = printed(element, "words").map(Element::content).collect();
    let (before, count) = text.split_once('=')?;
    let sign = before.trim_end_matches([' ', '.', '\u{E1E7}', '\u{ECB7}']);
    let dotted = if before[sign.len()..].trim().is_empty() { 1.0 } else { 1.5 };
    let mut letters = sign.chars().rev();
    let last = letters.next()?;
    let ends_word = last.is_ascii() && letters.next().is_some_and(char::is_alphabetic);
    let unit = NOTE_SIGNS.iter().find(|row| row.0.contains(last) && !ends_word)?.1;
    Some(first_number(count)? * unit * dotted)
}

/// The 60 of `c. 60-66`.
fn first_number(text: &str) -> Option<f64> {
    let text = text.trim_start_matches(|c: char| !c.is_ascii_digit());
    numbers::number(text.split(|c: char| !c.is_ascii_digit() && !".,".contains(c)).next()?)
}
