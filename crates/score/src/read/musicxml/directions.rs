//! The text of directions; dynamics, pedal marks and changes of instrument.

use roxmltree::Node;

use super::performer::program;
use super::place::Place;
use crate::numbers;
use crate::read::xml::Element;
use crate::words::lower_case_words;

/// Signs that stand in text, as Unicode or SMuFL characters, with the word for each.
const SIGNS: [(&str, &str); 4] = [
    ("\u{1D10B}\u{E047}\u{E04A}\u{E04B}", "segno"),
    ("\u{1D10C}\u{E048}\u{E049}⊕", "coda"),
    ("\u{1D10A}\u{E046}", "dc"),
    ("\u{1D109}\u{E045}", "ds"),
];
/// Letters of a direction's text that are read.
const LONGEST_TEXT: usize = 200;
/// The velocities that notation programs commonly play.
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

/// The lower-case words of a `<direction>`, with its signs spelled out and `D.C.` as `dc`.
pub(super) fn words(element: Node) -> Vec<String> {
    let mut spelled = String::new();
    for mark in element.all("direction-type").flat_map(|kind| kind.children()) {
        let name = mark.tag_name().name();
        let text = match name {
            "words" | "rehearsal" | "symbol" => mark.content(),
            "segno" | "coda" => name,
            _ => continue,
        };
        for letter in text.chars().take(LONGEST_TEXT).chain([' ']) {
            match SIGNS.iter().find(|row| row.0.contains(letter)) {
                Some((_, word)) => spelled.extend([" ", word, " "]),
                None => spelled.push(letter),
            }
        }
    }
    // Without a full stop or an `al`, two letters may be chords.
    let is_abbreviated = spelled.contains('.') || spelled.contains(" al");
    let mut words = lower_case_words(&spelled);
    // MuseScore leaves its own markup around signs.
    words.retain(|word| word != "sym");
    words.dedup_by(|next, word| {
        let joins = is_abbreviated
            && matches!((word.as_str(), next.as_str()), ("d", "c" | "s") | ("ds", "s"));
        if joins {
            word.push_str(next);
        }
        joins
    });
    words
}

/// A warning for each thing in a direction that changes the sound but is not played.
pub(super) fn ignored_marks(element: Node) -> impl Iterator<Item = &'static str> {
    let has = |name| sound(element).is_some_and(|sound| sound.has_attribute(name));
    let is_relation = |mark: Node| mark.child("per-minute").is_none();
    [
        (
            element.is("harmony") || element.is("figured-bass"),
            "chord symbols and figured bass are not played",
        ),
        (
            !has("tempo") && printed(element, "metronome").any(is_relation),
            "a tempo given as a relation of note values is ignored",
        ),
        (
            has("time-only") && (has("tempo") || has("dynamics")),
            "a tempo or dynamic for some passes only holds on every pass",
        ),
        (
            element.attribute("location") == Some("middle") && element.child("repeat").is_some(),
            "a repeat sign inside the bar was moved to the barline",
        ),
    ]
    .into_iter()
    .filter_map(|(is_there, text)| is_there.then_some(text))
}

/// One part's changes of velocity and sound, and the places where its pedals go down (true) or up.
#[derive(Default)]
pub(super) struct Expression {
    pub(super) dynamics: Vec<(Place, u8)>,
    pub(super) programs: Vec<(Place, u8)>,
    pub(super) pizzicato: Vec<(Place, bool)>,
    pub(super) sustain: Vec<(Place, bool)>,
    pub(super) sostenuto: Vec<(Place, bool)>,
}

impl Expression {
    pub(super) fn read(&mut self, element: Node, words: &[String], place: Place) {
        let played = |name| sound(element).and_then(|sound| sound.attribute(name));
        let sign = |mark: Node| DYNAMICS.iter().find(|row| mark.is(row.0)).map(|row| row.1);
        let mut signs =
            printed(element, "dynamics").flat_map(|marks| marks.children()).filter_map(sign);
        let level = played("dynamics").and_then(numbers::number).map(velocity).or(signs.next());
        self.dynamics.extend(level.map(|level| (place, level)));

        let instruments = sound(element).into_iter().flat_map(|s| s.all("midi-instrument"));
        self.programs.extend(instruments.filter_map(program).take(1).map(|new| (place, new)));
        let in_words = words.iter().find_map(|word| match word.as_str() {
            "pizz" | "pizzicato" => Some(true),
            "arco" => Some(false),
            _ => None,
        });
        let is_plucked = played("pizzicato").map(|value| value == "yes").or(in_words);
        self.pizzicato.extend(is_plucked.map(|is_plucked| (place, is_plucked)));

        let is_down = |value: &str| {
            value == "yes" || numbers::number(value).is_some_and(|percent| percent >= 50.0)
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
