//! The `<note>` elements of the hands or of the feet.

use std::collections::BTreeMap;
use std::ops::Range;

use super::kit::{self, Drum};
use super::rhythm::{Figure, QUARTER, Symbol};
use crate::Metre;
use crate::beats::Bar;
use crate::beats::quantise::PLACES;

/// The MIDI velocity of MusicXML's `dynamics="100"`.
const FORTE: f64 = 90.0;

/// One note head.
pub(super) struct Stroke {
    pub(super) key: u8,
    pub(super) velocity: u8,
    pub(super) is_ghost: bool,
}

pub(super) struct Voice {
    number: u8,
    stem: &'static str,
    /// By place, counted from the grid's first beat.
    chords: BTreeMap<usize, Vec<Stroke>>,
}

/// A symbol's place in a tuplet.
#[derive(Clone, Copy)]
struct InTuplet {
    notes: usize,
    is_first: bool,
    is_last: bool,
}

impl Voice {
    pub(super) fn hands() -> Self {
        Self { number: 1, stem: "up", chords: BTreeMap::new() }
    }

    pub(super) fn feet() -> Self {
        Self { number: 2, stem: "down", chords: BTreeMap::new() }
    }

    pub(super) fn add(&mut self, place: usize, stroke: Stroke) {
        self.chords.entry(place).or_default().push(stroke);
    }

    pub(super) fn is_silent(&self, beats: &Range<usize>) -> bool {
        self.chords.range(beats.start * PLACES..beats.end * PLACES).next().is_none()
    }

    pub(super) fn bar(&self, bar: &Bar) -> String {
        if self.is_silent(&bar.beats) {
            return format!(
                "<note><rest measure=\"yes\"/><duration>{}</duration><voice>{}</voice></note>\n",
                super::duration(bar),
                self.number
            );
        }
        let mut xml = String::new();
        let mut beat = bar.beats.start;
        while beat < bar.beats.end {
            let starts_half =
                bar.metre == Metre::FOUR_FOUR && (beat - bar.beats.start).is_multiple_of(2);
            if starts_half && self.is_silent(&(beat..beat + 2)) {
                xml += &self.note(&Symbol::rest(2 * QUARTER), None, true, None);
                beat += 2;
            } else {
                xml += &self.beat(beat, bar.metre);
                beat += 1;
            }
        }
        xml
    }

    fn beat(&self, beat: usize, metre: Metre) -> String {
        let start = beat * PLACES;
        let places: Vec<_> =
            self.chords.range(start..start + PLACES).map(|(place, _)| place - start).collect();
        let Figure { symbols, tuplet } = Figure::new(&places, metre.is_compound());
        let mut xml = String::new();
        for (index, symbol) in symbols.iter().enumerate() {
            let is_last = index + 1 == symbols.len();
            let tuplet = tuplet.map(|notes| InTuplet { notes, is_first: index == 0, is_last });
            let Some(place) = symbol.place else {
                xml += &self.note(symbol, None, true, tuplet);
                continue;
            };
            for (index, stroke) in self.chords[&(start + place)].iter().enumerate() {
                xml += &self.note(symbol, Some(stroke), index == 0, tuplet);
            }
        }
        xml
    }

    /// A note, or a rest if there is no `stroke`. The first of a chord carries beams and brackets.
    fn note(
        &self,
        symbol: &Symbol,
        stroke: Option<&Stroke>,
        is_first: bool,
        tuplet: Option<InTuplet>,
    ) -> String {
        let duration = format!("<duration>{}</duration>", symbol.duration);
        let mut xml = match stroke {
            None => format!("<note><rest/>{duration}"),
            Some(&Stroke { key, velocity, .. }) => {
                let Drum { step, octave, .. } = kit::drum(key);
                format!(
                    "<note dynamics=\"{:.1}\">{}<unpitched><display-step>{step}</display-step>\
                     <display-octave>{octave}</display-octave></unpitched>{duration}\
                     <instrument id=\"key{key}\"/>",
                    100.0 * f64::from(velocity) / FORTE,
                    if is_first { "" } else { "<chord/>" }
                )
            }
        };
        let (kind, is_dotted) = symbol.kind();
        xml += &format!("<voice>{}</voice><type>{kind}</type>", self.number);
        xml += if is_dotted { "<dot/>" } else { "" };
        if let Some(InTuplet { notes, .. }) = tuplet {
            xml += &format!(
                "<time-modification><actual-notes>{notes}</actual-notes>\
                 <normal-notes>{}</normal-notes><normal-type>{}</normal-type></time-modification>",
                notes * 2 / 3,
                if notes == 3 { "eighth" } else { "16th" }
            );
        }
        if let Some(stroke) = stroke {
            let brackets = if stroke.is_ghost { " parentheses=\"yes\"" } else { "" };
            let head = kit::drum(stroke.key).head;
            xml += &format!("<stem>{}</stem><notehead{brackets}>{head}</notehead>", self.stem);
        }
        let mut notations = String::new();
        if is_first {
            for (level, beam) in (1..).zip(&symbol.beams) {
                xml += &format!("<beam number=\"{level}\">{beam}</beam>");
            }
            notations += match tuplet {
                Some(InTuplet { is_first: true, .. }) => "<tuplet type=\"start\"/>",
                Some(InTuplet { is_last: true, .. }) => "<tuplet type=\"stop\"/>",
                _ => "",
            };
        }
        if stroke.is_some_and(|stroke| kit::is_open_hihat(stroke.key)) {
            notations += "<technical><open-string placement=\"above\"/></technical>";
        }
        if !notations.is_empty() {
            xml += &format!("<notations>{notations}</notations>");
        }
        xml + "</note>\n"
    }
}
