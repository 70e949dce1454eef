//! What the list of parts says about the player of one part.

use roxmltree::Node;

use super::percussion::Percussion;
use crate::hands::{is_generic, names_keyboard};
use crate::instruments::{is_voice, program_for};
use crate::numbers;
use crate::read::draft::Source;
use crate::read::drum_names::names_drums;
use crate::read::xml::Element;
use crate::words::{lower_case_words, one_line};

/// The number in the child `name` of a `<midi-instrument>`, if it lies from 1 to `most`.
fn counted(midi: Node, name: &'static str, most: u8) -> Option<u8> {
    midi.text_of(name)?.parse().ok().filter(|number| (1..=most).contains(number))
}

/// The program of a `<midi-instrument>`, which MusicXML counts from 1.
pub(super) fn program(midi: Node) -> Option<u8> {
    counted(midi, "midi-program", 128).map(|program| program - 1)
}

/// What a `<score-part>` says.
#[derive(Default)]
pub(super) struct Performer {
    pub(super) source: Source,
    pub(super) channel: Option<u8>,
    pub(super) program: Option<u8>,
    /// The instrument that its program or else its names stand for, unless that is a voice.
    pub(super) sound: Option<u8>,
    has_vocal_sound: bool,
    pub(super) percussion: Percussion,
    pub(super) is_ossia: bool,
}

impl Performer {
    pub(super) fn new(listed: Option<Node>) -> Self {
        let Some(listed) = listed else { return Self::default() };
        let name = |name: Option<&str>| one_line(name.unwrap_or(""));
        let midi = || listed.all("midi-instrument");
        let instruments = || listed.all("score-instrument");
        let only_instrument = instruments().next().filter(|_| instruments().count() == 1);
        let is_silent = |midi: Node| midi.text_of("volume").and_then(numbers::number) == Some(0.0);
        let source = Source {
            instrument: name(only_instrument.and_then(|only| only.text_of("instrument-name"))),
            is_muted: midi().next().is_some() && midi().all(is_silent),
            ..Source::named(name(listed.text_of("part-name")))
        };
        let has_sound = |family| {
            let mut sounds = instruments().map(|one| one.text_of("instrument-sound"));
            sounds.next().flatten().is_some_and(|sound| sound.starts_with(family))
        };
        let is_named_drums =
            names_drums(&source.name) || names_drums(&source.instrument) || has_sound("drum.group");
        let named = [&source.instrument, &source.name]
            .map(|name| program_for(name).filter(|_| !is_named_drums));
        let is_named_pitched = named.iter().any(Option::is_some);
        let channels = || midi().filter_map(|midi| counted(midi, "midi-channel", 16));
        // With a sample library in place of General MIDI, any instrument may be on channel 10.
        let is_on_drum_channel =
            channels().min() == Some(10) && channels().max() == Some(10) && !is_named_pitched;
        let program = midi().find_map(program);
        let is_drums = is_on_drum_channel || is_named_drums && program.is_none_or(|p| p == 0);
        let keys = midi().filter_map(|midi| {
            Some((midi.attribute("id")?, counted(midi, "midi-unpitched", 128)? - 1))
        });
        let mut sounds =
            program.filter(|&program| program != 0).into_iter().chain(named.into_iter().flatten());
        Self {
            channel: channels().next(),
            program,
            sound: sounds.find(|&program| !is_voice(program)),
            has_vocal_sound: has_sound("voice."),
            percussion: Percussion::new(listed, keys, &source, is_drums, is_named_pitched),
            is_ossia: lower_case_words(&source.name).first().is_some_and(|word| word == "ossia"),
            source,
        }
    }

    /// Words are also printed between a piano's staves, and scanners give any part a vocal sound.
    pub(super) fn is_sung(&self, has_lyrics: bool, staves: usize) -> bool {
        let name = &self.source.name;
        has_lyrics && (staves < 2 || !is_generic(name))
            || self.has_vocal_sound && !names_keyboard(name)
    }
}
