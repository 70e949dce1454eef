//! Which drum a note stands for: by its instrument, its part's name, its line and its marks.

use std::collections::HashMap;

use roxmltree::Node;

use crate::drums::{OTHER_KEY, drum_key};
use crate::read::draft::Source;
use crate::read::drum_names::names_drums;
use crate::read::xml::Element;

const SNARE: u8 = 38;
const SIDE_STICK: u8 = 37;
const CLOSED_HIHAT: u8 = 42;
const OPEN_HIHAT: u8 = 46;

/// The lines and spaces of drum-set notation, as pitches in the treble clef from D4 to C6, with
/// the General MIDI keys of a plain note head and of a cross.
const DRUM_STAFF: [(u8, u8, u8); 14] = [
    (62, 44, 44),
    (64, 35, 44),
    (65, 36, 44),
    (67, 41, 41),
    (69, 43, 43),
    (71, 45, 45),
    (72, SNARE, SIDE_STICK),
    (74, 47, 47),
    (76, 50, CLOSED_HIHAT),
    (77, 51, 51),
    (79, CLOSED_HIHAT, CLOSED_HIHAT),
    (81, 49, 49),
    (83, 57, 57),
    (84, 49, 49),
];

/// The drums of one part.
#[derive(Default)]
pub(super) struct Percussion {
    /// General MIDI keys by instrument id.
    keys: HashMap<String, u8>,
    /// The one drum that the part's name mentions.
    named: Option<u8>,
    /// Its only instrument is a whole kit, for which one key cannot stand.
    is_kit: bool,
    /// Its name, sound or channel says that even its pitches are drums.
    is_drums: bool,
    is_named_pitched: bool,
}

impl Percussion {
    /// `keys` are those that the `<score-part>` `listed` states for its instruments' ids.
    pub(super) fn new<'a>(
        listed: Node<'a, 'a>,
        keys: impl Iterator<Item = (&'a str, u8)>,
        source: &Source,
        is_drums: bool,
        is_named_pitched: bool,
    ) -> Self {
        let by_name = listed.all("score-instrument").filter_map(|instrument| {
            let key = |name| instrument.text_of(name).and_then(drum_key);
            Some((instrument.attribute("id")?, key("instrument-name").or(key("instrument-sound"))?))
        });
        Self {
            keys: by_name.chain(keys).map(|(id, key)| (id.to_owned(), key)).collect(),
            named: drum_key(&source.name),
            is_kit: names_drums(&source.instrument) && drum_key(&source.instrument).is_none(),
            is_drums,
            is_named_pitched,
        }
    }

    fn listed_key(&self, note: Node) -> Option<u8> {
        self.keys.get(note.child("instrument")?.attribute("id")?).copied()
    }

    /// The General MIDI key of an unpitched note; `line` is its place on the staff, as a pitch.
    pub(super) fn key(&self, note: Node, line: Option<u8>) -> u8 {
        let head = note.text_of("notehead").unwrap_or("");
        let is_cross = matches!(head, "x" | "cross" | "circle-x");
        let row = DRUM_STAFF.iter().find(|row| Some(row.0) == line);
        let by_line = row.map(|&(_, plain, cross)| if is_cross { cross } else { plain });
        let key = match self.listed_key(note).filter(|_| self.keys.len() > 1) {
            Some(key) => key,
            None => {
                let only = self.keys.values().next().copied().filter(|_| self.keys.len() == 1);
                let of_part = only.or(self.named).filter(|_| !self.is_kit || by_line.is_none());
                match (of_part.or(by_line).unwrap_or(OTHER_KEY), head) {
                    (SNARE, _) if is_cross => SIDE_STICK,
                    (51, "diamond") => 53,
                    (50, "triangle") => 56,
                    (key, _) => key,
                }
            }
        };
        let marks = note.all("notations").flat_map(|group| group.all("technical"));
        let is_open = head == "circle-x"
            || marks.flat_map(|list| list.children()).any(|mark| {
                ["open", "open-string", "half-muted", "harmonic"].iter().any(|name| mark.is(name))
            });
        if key == CLOSED_HIHAT && is_open { OPEN_HIHAT } else { key }
    }

    /// The General MIDI key, if a note that is written as `pitch` is a drum.
    pub(super) fn key_of_pitch(
        &self,
        note: Node,
        pitch: u8,
        has_percussion_clef: bool,
    ) -> Option<u8> {
        if !(self.is_drums || has_percussion_clef && !self.is_named_pitched) {
            return None;
        }
        // From middle C up it is a place on the drum staff, and below that the drum's own key.
        let is_line = has_percussion_clef && pitch >= 60;
        Some(if is_line {
            self.key(note, Some(pitch))
        } else {
            self.listed_key(note).unwrap_or(pitch)
        })
    }
}
