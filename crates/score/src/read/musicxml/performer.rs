//! The player of one part, who turns what is written into notes with times.

use std::collections::HashMap;

use roxmltree::Node;

use super::note::WrittenNote;
use super::part::WrittenPart;
use super::place::Place;
use super::ties;
use super::timeline::Timeline;
use crate::hand::Hand;
use crate::hands::{self, Register};
use crate::instruments::program_for;
use crate::read::draft::{DEFAULT_VELOCITY, Draft, Source};
use crate::read::drum_names::names_drums;
use crate::read::fault::Result;
use crate::read::pedal::Pedal;
use crate::read::xml::Element;
use crate::tempo_map::value_at;
use crate::words::{lower_case_words, one_line};
use crate::{Note, WrittenPlace, drums};

/// Seconds that each grace note takes. Set by hand, not tuned.
const GRACE_SECONDS: f64 = 0.06;
/// General MIDI's program for plucked strings.
const PIZZICATO: u8 = 45;
/// The lines and spaces of drum-set notation, as pitches in the treble clef from D4 to A5, with
/// their General MIDI keys.
const DRUM_STAFF: [(u8, u8); 12] = [
    (62, 44),
    (64, 35),
    (65, 36),
    (67, 41),
    (69, 43),
    (71, 45),
    (72, 38),
    (74, 47),
    (76, 50),
    (77, 51),
    (79, 42),
    (81, 49),
];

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
    source: Source,
    channel: Option<u8>,
    program: Option<u8>,
    /// General MIDI keys by instrument id.
    drum_keys: HashMap<String, u8>,
    /// The drum, or else the pitched instrument, that its names mention.
    named_drum: Option<u8>,
    named_program: Option<u8>,
    /// Its name, sound or channel says that even its pitches are drums.
    is_drums: bool,
    pub(super) is_ossia: bool,
}

impl Performer {
    pub(super) fn new(listed: Option<Node>) -> Self {
        let Some(listed) = listed else { return Self::default() };
        let one_line = |name: Option<&str>| one_line(name.unwrap_or(""));
        let midi = || listed.all("midi-instrument");
        let instruments = || listed.all("score-instrument");
        let by_name = instruments()
            .map(|one| (one, one.text_of("instrument-name").and_then(drums::drum_key)));
        let by_key =
            midi().map(|midi| (midi, counted(midi, "midi-unpitched", 128).map(|key| key - 1)));
        let drum_keys = by_name
            .chain(by_key)
            .filter_map(|(node, key)| Some((node.attribute("id")?.to_owned(), key?)));
        let only_instrument = instruments().next().filter(|_| instruments().count() == 1);
        let source = Source {
            instrument: one_line(only_instrument.and_then(|only| only.text_of("instrument-name"))),
            ..Source::named(one_line(listed.text_of("part-name")))
        };
        let sound = only_instrument.and_then(|only| only.text_of("instrument-sound"));
        let is_named_drums = names_drums(&source.name)
            || names_drums(&source.instrument)
            || sound.is_some_and(|sound| sound.starts_with("drum.group"));
        let named_program = program_for(&source.instrument).or(program_for(&source.name));
        let channels = || midi().filter_map(|midi| counted(midi, "midi-channel", 16));
        // With a sample library in place of General MIDI, any instrument may be on channel 10.
        let is_on_drum_channel =
            channels().min() == Some(10) && channels().max() == Some(10) && named_program.is_none();
        let program = midi().find_map(program);
        let is_drums = is_on_drum_channel || is_named_drums && program.is_none_or(|p| p == 0);
        Self {
            channel: channels().next(),
            program,
            drum_keys: drum_keys.collect(),
            named_drum: drums::drum_key(&source.name),
            named_program: named_program.filter(|_| !is_named_drums),
            is_drums,
            is_ossia: lower_case_words(&source.name) == ["ossia"],
            source,
        }
    }

    /// The General MIDI key of an unpitched note; `line` is its place on the staff, as a pitch.
    pub(super) fn drum_key(&self, instrument: Option<&str>, line: Option<u8>) -> u8 {
        let only = || self.drum_keys.values().next().filter(|_| self.drum_keys.len() == 1);
        let listed = instrument.and_then(|id| self.drum_keys.get(id)).or_else(only).copied();
        listed
            .or(self.named_drum)
            .or_else(|| DRUM_STAFF.iter().find(|row| Some(row.0) == line).map(|row| row.1))
            .unwrap_or(drums::OTHER_KEY)
    }

    /// The General MIDI key, if a note that is written as `pitch` is a drum.
    pub(super) fn pitch_as_drum(
        &self,
        instrument: Option<&str>,
        pitch: u8,
        has_percussion_clef: bool,
    ) -> Option<u8> {
        if !(self.is_drums || has_percussion_clef && self.named_program.is_none()) {
            return None;
        }
        // From middle C up it is a place on the drum staff, and below that the drum's own key.
        let is_line = has_percussion_clef && pitch >= 60;
        let is_listed = instrument.is_some_and(|id| self.drum_keys.contains_key(id));
        Some(if is_line || is_listed { self.drum_key(instrument, Some(pitch)) } else { pitch })
    }

    pub(super) fn play(
        self,
        mut part: WrittenPart,
        timeline: &Timeline,
        draft: &mut Draft,
    ) -> Result<()> {
        let sound = self.program.filter(|&program| program != 0).or(self.named_program);
        let hands = hands(&part, sound);
        let index = draft.add_source(self.source)?;
        let by_place = |a: Place, b: Place| timeline.quarters(a).total_cmp(&timeline.quarters(b));
        part.notes.sort_by(|a, b| {
            by_place(a.place, b.place).then(b.grace.is_some().cmp(&a.grace.is_some()))
        });
        if !timeline.has_form() {
            part.notes.retain(|note| note.passes == 0 || note.passes & 1 << 1 != 0);
        }
        let dynamics = Changes::new(&part.expression.dynamics, timeline);
        let programs = Changes::new(&part.expression.programs, timeline);
        let pizzicato = Changes::new(&part.expression.pizzicato, timeline);
        let sustain = pedal(&part.expression.sustain, timeline);
        let sostenuto = pedal(&part.expression.sostenuto, timeline);
        let written = ties::join(&part.notes, timeline);
        let runs = grace_runs(&written);
        let is_bowed = matches!(sound, Some(40..=44 | 48 | 49));
        for written in written {
            let (start, end) = times(&written, &runs, timeline);
            let position = timeline.quarters(written.place);
            let velocity = written.velocity.or(dynamics.at(position)).unwrap_or(DEFAULT_VELOCITY);
            let is_plucked = written.is_pizzicato || pizzicato.at(position) == Some(true);
            let program = match is_bowed {
                true if is_plucked => Some(PIZZICATO),
                true => programs.at(position).or(sound),
                false => programs.at(position).or(self.program),
            };
            let mut note = Note {
                track: u16::try_from(index + 1).ok(),
                channel: self.channel,
                program: program.filter(|_| !written.is_drum),
                voice: written.voice,
                bar: Some(timeline.bar_number(written.place.bar)),
                is_grace: written.grace.is_some(),
                is_ornamented: written.is_ornamented,
                is_percussive: written.is_drum,
                hand: hands.get(&written.staff).copied().filter(|_| !written.is_drum),
                passes: if timeline.has_form() { written.passes } else { 0 },
                is_tied_back: written.ties_back && timeline.starts_section(written.place),
                place: Some(WrittenPlace {
                    measure: written.place.bar as u32,
                    offset: written.place.offset as f32,
                    staff: written.staff,
                    pitch: written.pitch,
                }),
                ..Note::new(start, end, written.pitch, velocity, index)
            };
            sostenuto.sostenuto(&mut note);
            sustain.sustain(&mut note);
            draft.add_note(note)?;
        }
        Ok(())
    }
}

/// The hand of each staff; none where two staves are not hands, as for a choir or a guitar.
fn hands(part: &WrittenPart, program: Option<u8>) -> HashMap<u8, Hand> {
    let hands = match part.staves.len() {
        _ if !matches!(program, None | Some(0..=23 | 46 | 80..=103)) => vec![],
        0 | 1 => vec![],
        2 => vec![Hand::Right, Hand::Left],
        count => {
            let mut registers = vec![Register::default(); count];
            for note in &part.notes {
                if let Ok(index) = part.staves.binary_search(&note.staff) {
                    registers[index].add(note.pitch);
                }
            }
            hands::by_register(&registers).0
        }
    };
    part.staves.iter().copied().zip(hands).collect()
}

/// Values with the position, in quarter notes, from which each holds.
struct Changes<T>(Vec<(f64, T)>);

impl<T: Copy> Changes<T> {
    fn new(marks: &[(Place, T)], timeline: &Timeline) -> Self {
        let mut changes: Vec<_> =
            marks.iter().map(|&(place, value)| (timeline.quarters(place), value)).collect();
        changes.sort_by(|a, b| a.0.total_cmp(&b.0));
        Self(changes)
    }

    fn at(&self, position: f64) -> Option<T> {
        value_at(&self.0, position)
    }
}

/// Each `Ped.` lifts the one before it. One that is never lifted lasts to the end of its bar.
fn pedal(marks: &[(Place, bool)], timeline: &Timeline) -> Pedal {
    let mut changes: Vec<_> =
        marks.iter().map(|&(place, is_down)| (timeline.time_of(place), is_down)).collect();
    changes.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
    let changes = changes.into_iter().flat_map(|(time, is_down)| [(time, false), (time, is_down)]);
    let end = marks.iter().map(|&(place, _)| timeline.bar_end(place)).fold(0.0, f64::max);
    Pedal::new(changes.collect(), end)
}

type RunKey = (usize, u64, Option<u16>);

fn run_key(note: &WrittenNote) -> RunKey {
    (note.place.bar, note.place.offset.to_bits(), note.voice)
}

/// How many grace notes lead up to each place in each voice.
fn grace_runs(notes: &[WrittenNote]) -> HashMap<RunKey, u32> {
    let mut runs = HashMap::new();
    for note in notes {
        if let Some(position) = note.grace {
            let run = runs.entry(run_key(note)).or_insert(0);
            *run = (position + 1).max(*run);
        }
    }
    runs
}

/// Grace notes come before the beat. At the start of a section there is no room, so they delay it.
fn times(note: &WrittenNote, runs: &HashMap<RunKey, u32>, timeline: &Timeline) -> (f64, f64) {
    let start = timeline.quarters(note.place);
    let [start, end] = [start, start + note.length]
        .map(|position| if note.is_tuplet { position } else { timeline.swung(position) });
    let beat = timeline.seconds(start + note.attack).max(timeline.section_start(note.place));
    // Past the barline a late release would pass for a tie.
    let end = timeline.seconds((end + note.release).min(timeline.next_barline(end)));
    let Some(&run) = runs.get(&run_key(note)) else { return (beat, end) };
    let first = (beat - f64::from(run) * GRACE_SECONDS).max(timeline.section_start(note.place));
    match note.grace {
        Some(position) => {
            let start = first + f64::from(position) * GRACE_SECONDS;
            (start, if note.length > 0.0 { end } else { start + GRACE_SECONDS })
        }
        None if first < timeline.section_start(note.place) + 1e-9 => {
            ((first + f64::from(run) * GRACE_SECONDS).min((beat + end) / 2.0).max(beat), end)
        }
        None => (beat, end),
    }
}
