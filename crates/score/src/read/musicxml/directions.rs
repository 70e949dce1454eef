//! Tempo, dynamics and pedal marks.

use roxmltree::Node;

use super::Place;
use crate::read::xml::Element;
use crate::text::{self, is_among};

/// Quarter notes per minute that a heading suggests where no number is given.
const TEMPO_WORDS: [(&str, f64); 7] = [
    ("grave largo lento langsam", 50.0),
    ("adagio larghetto", 60.0),
    ("andante andantino", 80.0),
    ("moderato allegretto", 108.0),
    ("allegro", 132.0),
    ("vivace", 156.0),
    ("presto prestissimo", 180.0),
];
/// A mark above this would leave its bars no time at all, and is ignored like a tempo of 0.
const FASTEST: f64 = 1e5;
const DYNAMICS: [(&str, u8); 8] = [
    ("ppp", 20),
    ("pp", 33),
    ("p", 49),
    ("mp", 64),
    ("mf", 80),
    ("f", 96),
    ("ff", 112),
    ("fff", 126),
];

/// The `<sound>` that `element` is or holds.
pub(super) fn sound<'a>(element: Node<'a, 'a>) -> Option<Node<'a, 'a>> {
    if element.is("sound") { Some(element) } else { element.child("sound") }
}

/// The printed marks called `name` in a `<direction>`.
pub(super) fn printed<'a>(
    element: Node<'a, 'a>,
    name: &'static str,
) -> impl Iterator<Item = Node<'a, 'a>> {
    element.all("direction-type").flat_map(move |kind| kind.all(name))
}

/// MusicXML gives loudness as a percentage of velocity 90.
pub(super) fn velocity(percent: f64) -> u8 {
    (percent * 0.9).round().clamp(1.0, 127.0) as u8
}

/// Quarter notes per minute.
#[derive(Default)]
pub(super) struct Tempos {
    pub(super) stated: Vec<(Place, f64)>,
    pub(super) suggested: Vec<(Place, f64)>,
}

impl Tempos {
    pub(super) fn read(&mut self, element: Node, place: Place) {
        let played = sound(element).and_then(|sound| text::number(sound.attribute("tempo")?));
        let stated = played.into_iter().chain(printed(element, "metronome").filter_map(metronome));
        self.stated.extend(
            stated
                .filter(|&tempo| tempo > 0.0 && tempo <= FASTEST)
                .take(1)
                .map(|tempo| (place, tempo)),
        );
        let words = printed(element, "words")
            .flat_map(|words| text::words(words.content()).into_iter().take(2));
        let suggested =
            words.filter_map(|word| TEMPO_WORDS.iter().find(|row| is_among(&word, row.0)));
        self.suggested.extend(suggested.take(1).map(|row| (place, row.1)));
    }
}

fn metronome(mark: Node) -> Option<f64> {
    let units = ["32nd", "16th", "eighth", "quarter", "half", "whole", "breve"];
    let doublings = units.iter().position(|&unit| mark.text_of("beat-unit") == Some(unit))?;
    let dotted = 2.0 - 0.5f64.powi(mark.all("beat-unit-dot").take(4).count() as i32);
    // The first number of `c. 60-66`.
    let count = mark.text_of("per-minute")?.trim_start_matches(|c: char| !c.is_ascii_digit());
    let count = count.split(|c: char| !c.is_ascii_digit() && !".,".contains(c)).next()?;
    Some(text::number(count)? * dotted * f64::from(1 << doublings) / 8.0)
}

/// One part's changes of velocity, and the places where its pedals go down (true) or up.
#[derive(Default)]
pub(super) struct Expression {
    pub(super) dynamics: Vec<(Place, u8)>,
    pub(super) sustain: Vec<(Place, bool)>,
    pub(super) sostenuto: Vec<(Place, bool)>,
}

impl Expression {
    pub(super) fn read(&mut self, element: Node, place: Place) {
        let played = |name| sound(element).and_then(|sound| sound.attribute(name));
        let sign = |mark: Node| DYNAMICS.iter().find(|row| mark.is(row.0)).map(|row| row.1);
        let mut signs =
            printed(element, "dynamics").flat_map(|marks| marks.children()).filter_map(sign);
        let level = played("dynamics").and_then(text::number).map(velocity).or(signs.next());
        self.dynamics.extend(level.map(|level| (place, level)));

        let is_down = |value: &str| {
            value == "yes" || text::number(value).is_some_and(|percent| percent >= 50.0)
        };
        self.sostenuto.extend(played("sostenuto-pedal").map(|value| (place, is_down(value))));
        let marks_before = self.sustain.len();
        for kind in printed(element, "pedal").filter_map(|mark| mark.attribute("type")) {
            let holds_sostenuto = self.sostenuto.last().is_some_and(|change| change.1);
            match kind {
                "start" | "change" => self.sustain.push((place, true)),
                "sostenuto" => self.sostenuto.push((place, true)),
                "stop" if holds_sostenuto => self.sostenuto.push((place, false)),
                "stop" => self.sustain.push((place, false)),
                _ => {}
            }
        }
        if self.sustain.len() == marks_before {
            self.sustain.extend(played("damper-pedal").map(|value| (place, is_down(value))));
        }
    }
}
