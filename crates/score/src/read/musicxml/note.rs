//! One `<note>` element.

use roxmltree::Node;

use super::attributes::{Attributes, Clef, LONGEST, OctaveClef, Staff};
use super::directions::velocity;
use super::marks::pass_numbers;
use super::performer::Performer;
use super::place::Place;
use crate::note::Singers;
use crate::numbers;
use crate::pitch;
use crate::read::xml::Element;
use crate::words::excerpt;

/// The values of `<type>`, each twice as long as the one before.
const NOTE_TYPES: [&str; 11] = [
    "256th", "128th", "64th", "32nd", "16th", "eighth", "quarter", "half", "whole", "breve", "long",
];

/// What is wrong with an element. Finding its line is slow, so that waits until it is shown.
pub(super) struct Damage<'a> {
    pub(super) element: Node<'a, 'a>,
    pub(super) problem: String,
}

#[derive(Clone, Copy)]
pub(super) struct WrittenNote {
    pub(super) place: Place,
    /// In quarter notes, like the shifts of its start and end.
    pub(super) length: f64,
    pub(super) attack: f64,
    pub(super) release: f64,
    pub(super) pitch: u8,
    pub(super) staff: u8,
    pub(super) voice: Option<u16>,
    pub(super) singers: Singers,
    pub(super) velocity: Option<u8>,
    /// For a grace note, its position in its run, from 0.
    pub(super) grace: Option<u32>,
    /// As in [`Note`](crate::Note).
    pub(super) passes: u16,
    pub(super) ties_back: bool,
    pub(super) ties_on: bool,
    pub(super) is_ornamented: bool,
    pub(super) is_drum: bool,
    pub(super) is_tablature: bool,
    /// Its staff's clef, if both that and the transposition put it an octave down.
    pub(super) lowered_twice: Option<OctaveClef>,
    pub(super) has_lyric: bool,
    pub(super) is_tuplet: bool,
    pub(super) is_pizzicato: bool,
}

/// The quarter notes in a note value such as `eighth` with so many `dots`.
pub(super) fn note_value(name: &str, dots: usize) -> Option<f64> {
    let doublings = NOTE_TYPES.iter().position(|&known| known == name)?;
    Some(f64::from(1 << doublings) / 64.0 * (2.0 - 0.5f64.powi(dots.min(4) as i32)))
}

/// The quarter notes that a note's head, dots and tuplet show.
pub(super) fn printed_length(note: Node) -> Option<f64> {
    let count = |name| numbers::number(note.child("time-modification")?.text_of(name)?);
    let ratio = count("normal-notes").zip(count("actual-notes")).map_or(1.0, |(a, b)| a / b);
    let length = note_value(note.text_of("type")?, note.all("dot").count())? * ratio;
    (0.0..=LONGEST).contains(&length).then_some(length)
}

fn number<'a>(parent: Node<'a, 'a>, name: &'static str) -> Result<Option<f64>, Damage<'a>> {
    let parse = |element: Node<'a, 'a>| {
        numbers::number(element.content()).ok_or_else(|| {
            let problem = format!("<{name}> holds {} and not a number", excerpt(element.content()));
            Damage { element, problem }
        })
    };
    parent.child(name).map(parse).transpose()
}

/// The quarter notes of a `<note>`, `<backup>` or `<forward>`.
pub(super) fn duration<'a>(element: Node<'a, 'a>, divisions: f64) -> Result<f64, Damage<'a>> {
    let quarters = number(element, "duration")?.map(|duration| duration / divisions);
    quarters.filter(|quarters| (0.0..=LONGEST).contains(quarters)).ok_or_else(|| {
        let name = element.tag_name().name();
        let problem =
            format!("<{name}> needs a <duration> from 0 to the limit of {LONGEST} quarter notes");
        Damage { element, problem }
    })
}

pub(super) fn staff_number(note: Node) -> u8 {
    note.text_of("staff").and_then(numbers::number).map_or(1, |staff| (staff as u8).max(1))
}

pub(super) fn voice_number(note: Node) -> Option<u16> {
    note.text_of("voice")?.parse().ok()
}

/// The children called `name` of a note's `<notations>`.
pub(super) fn notations<'a>(
    note: Node<'a, 'a>,
    name: &'static str,
) -> impl Iterator<Item = Node<'a, 'a>> {
    note.all("notations").flat_map(move |group| group.all(name))
}

impl WrittenNote {
    pub(super) fn read<'a>(
        element: Node<'a, 'a>,
        place: Place,
        length: f64,
        attributes: &Attributes,
        performer: &Performer,
    ) -> Result<Self, Damage<'a>> {
        let number = staff_number(element);
        let staff = attributes.staff(number);
        let is_tied = |side: &str| {
            let ties = element.all("tie").chain(notations(element, "tied"));
            ties.filter_map(|tie| tie.attribute("type"))
                .any(|kind| kind == side || kind == "continue")
        };
        let attribute = |name| element.attribute(name).and_then(numbers::number);
        let shift = |name| {
            attribute(name).map_or(0.0, |shift| (shift / attributes.divisions).clamp(-4.0, 4.0))
        };
        let passes = pass_numbers(element.attribute("time-only").unwrap_or(""));
        let (pitch, is_drum) = sound(element, staff, performer)?;
        Ok(Self {
            place,
            length,
            attack: shift("attack"),
            release: shift("release"),
            pitch,
            staff: number,
            voice: voice_number(element),
            singers: Singers::AsWritten,
            velocity: attribute("dynamics").filter(|&percent| percent > 0.0).map(velocity),
            grace: None,
            passes: passes.filter(|pass| (1..16).contains(pass)).fold(0, |all, n| all | 1 << n),
            ties_back: is_tied("stop"),
            ties_on: is_tied("start"),
            is_ornamented: notations(element, "ornaments")
                .any(|list| list.first_element_child().is_some()),
            is_drum,
            is_tablature: staff.clef == Clef::Tablature,
            lowered_twice: staff.octave_clef.filter(|_| staff.transposition == -12.0 && !is_drum),
            // Fingerings and figures are entered as lyrics too.
            has_lyric: element.all("lyric").flat_map(|lyric| lyric.all("text")).any(|text| {
                text.content().contains(char::is_alphabetic)
                    && !text.content().contains(char::is_numeric)
            }),
            is_tuplet: element.child("time-modification").is_some(),
            is_pizzicato: element.says_yes("pizzicato"),
        })
    }
}

/// The sounding pitch or the drum's General MIDI key, and whether it is a drum.
fn sound<'a>(
    note: Node<'a, 'a>,
    staff: Staff,
    performer: &Performer,
) -> Result<(u8, bool), Damage<'a>> {
    if let Some(unpitched) = note.child("unpitched") {
        let line = key(unpitched, "display-step", "display-octave", 0.0).ok();
        return Ok((performer.percussion.key(note, line), true));
    }
    let written = note.child("pitch").ok_or_else(|| Damage {
        element: note,
        problem: "the note has neither <pitch> nor <rest>".into(),
    })?;
    let alter = number(written, "alter")?.unwrap_or(0.0);
    let pitch = key(written, "step", "octave", alter + staff.transposition)?;
    let drum = performer.percussion.key_of_pitch(note, pitch, staff.clef == Clef::Percussion);
    Ok((drum.unwrap_or(pitch), drum.is_some()))
}

/// The key that the children `step` and `octave` name, moved by `shift` semitones.
fn key<'a>(
    element: Node<'a, 'a>,
    step: &'static str,
    octave: &'static str,
    shift: f64,
) -> Result<u8, Damage<'a>> {
    let letter = element.text_of(step).unwrap_or("");
    let step = letter.parse().ok().and_then(pitch::step).ok_or_else(|| Damage {
        element,
        problem: format!("the <step> {} is not a letter from A to G", excerpt(letter)),
    })?;
    let octave = number(element, octave)?;
    let exact = octave.map(|octave| 12.0 * (octave + 1.0) + f64::from(step) + shift);
    exact.and_then(pitch::nearest).ok_or_else(|| Damage {
        element,
        problem: "the pitch has no <octave>, or sounds outside C-1 to G9".into(),
    })
}

/// A warning for each mark on a note that changes its sound but is not played.
pub(super) fn ignored_marks(note: Node) -> impl Iterator<Item = &'static str> {
    let has = |name| notations(note, name).next().is_some();
    let technical = |name| notations(note, "technical").find_map(|list| list.child(name));
    let alter = note.child("pitch").and_then(|pitch| numbers::number(pitch.text_of("alter")?));
    let is_fingering =
        |mark: Node| mark.child("base-pitch").or(mark.child("touching-pitch")).is_some();
    [
        (
            notations(note, "ornaments").any(|list| list.first_element_child().is_some()),
            "trills, tremolos and other ornaments are not written out; only their main notes are \
             listed",
        ),
        (
            has("glissando") || has("slide") || technical("bend").is_some(),
            "glissandos, slides and bends are not written out; their notes keep their pitches",
        ),
        (
            alter.is_some_and(|alter| alter.fract() != 0.0),
            "microtones were rounded to the nearest key",
        ),
        (
            technical("harmonic").is_some_and(is_fingering),
            "harmonics are listed where they are fingered, not where they sound",
        ),
        (
            note.all("tie").any(|tie| tie.has_attribute("time-only")),
            "a tie for some passes only is held on every pass",
        ),
    ]
    .into_iter()
    .filter_map(|(is_there, text)| is_there.then_some(text))
}
