//! The player of one part, who turns what is written into notes with times.

use std::collections::HashMap;

use roxmltree::Node;

use super::Place;
use super::part::{WrittenNote, WrittenPart};
use super::timeline::Timeline;
use crate::hands::{self, Hand, Register};
use crate::instruments::program_for;
use crate::read::draft::{DEFAULT_VELOCITY, Draft, Source};
use crate::read::fault::Result;
use crate::read::pedal::Pedal;
use crate::read::xml::Element;
use crate::{Note, drums, text};

/// Seconds that each grace note takes.
const GRACE_SECONDS: f64 = 0.06;
/// Quarter notes that a tie may bridge, as from a broken chord to the chord that it builds.
const LONGEST_TIE: f64 = 4.0;
/// General MIDI keys of the lines and spaces in drum-set notation.
const DRUM_STAFF: [(&str, u8); 12] = [
    ("D4", 44),
    ("E4", 35),
    ("F4", 36),
    ("G4", 41),
    ("A4", 43),
    ("B4", 45),
    ("C5", 38),
    ("D5", 47),
    ("E5", 50),
    ("F5", 51),
    ("G5", 42),
    ("A5", 49),
];

/// What a `<score-part>` says.
#[derive(Default)]
pub(super) struct Performer {
    source: Source,
    channel: Option<u8>,
    program: Option<u8>,
    /// General MIDI keys by instrument id.
    drum_keys: HashMap<String, u8>,
}

impl Performer {
    pub(super) fn new(listed: Option<Node>) -> Self {
        let Some(listed) = listed else { return Self::default() };
        let one_line = |name: Option<&str>| text::one_line(name.unwrap_or(""));
        // MusicXML counts channels, programs and keys from 1.
        let counted = |midi: Node, name, most| {
            midi.text_of(name)?.parse().ok().filter(|n: &u8| (1..=most).contains(n))
        };
        let first =
            |name, most| listed.all("midi-instrument").find_map(|midi| counted(midi, name, most));
        let instruments = || listed.all("score-instrument");
        let by_name = instruments()
            .map(|one| (one, one.text_of("instrument-name").and_then(drums::drum_key)));
        let by_key = listed
            .all("midi-instrument")
            .map(|midi| (midi, counted(midi, "midi-unpitched", 128).map(|key| key - 1)));
        let drum_keys = by_name
            .chain(by_key)
            .filter_map(|(node, key)| Some((node.attribute("id")?.to_owned(), key?)));
        let only_instrument = instruments().next().filter(|_| instruments().count() == 1);
        Self {
            source: Source {
                instrument: one_line(
                    only_instrument.and_then(|only| only.text_of("instrument-name")),
                ),
                ..Source::named(one_line(listed.text_of("part-name")))
            },
            channel: first("midi-channel", 16),
            program: first("midi-program", 128).map(|program| program - 1),
            drum_keys: drum_keys.collect(),
        }
    }

    pub(super) fn drum_key(&self, instrument: Option<&str>, unpitched: Node) -> u8 {
        let only = || self.drum_keys.values().next().filter(|_| self.drum_keys.len() == 1);
        let listed = instrument.and_then(|id| self.drum_keys.get(id)).or_else(only).copied();
        let line = ["display-step", "display-octave"]
            .map(|name| unpitched.text_of(name).unwrap_or(""))
            .concat();
        listed
            .or_else(|| drums::drum_key(&self.source.name))
            .or_else(|| DRUM_STAFF.iter().find(|row| row.0 == line).map(|row| row.1))
            .unwrap_or(drums::OTHER_KEY)
    }

    pub(super) fn play(
        self,
        mut part: WrittenPart,
        timeline: &Timeline,
        draft: &mut Draft,
    ) -> Result<()> {
        let hands = self.hands(&part);
        let index = draft.add_source(self.source)?;
        let by_place = |a: Place, b: Place| timeline.quarters(a).total_cmp(&timeline.quarters(b));
        part.notes.sort_by(|a, b| {
            by_place(a.place, b.place).then(b.grace.is_some().cmp(&a.grace.is_some()))
        });
        let dynamics = &mut part.expression.dynamics;
        dynamics.sort_by(|a, b| by_place(a.0, b.0));
        let sustain = pedal(&part.expression.sustain, timeline);
        let sostenuto = pedal(&part.expression.sostenuto, timeline);
        let written = join_ties(&part.notes, timeline);
        let runs = grace_runs(&written);
        for written in written {
            let (start, end) = times(&written, &runs, timeline);
            let level = dynamics
                [..dynamics.partition_point(|mark| by_place(mark.0, written.place).is_le())]
                .last();
            let velocity =
                written.velocity.or(level.map(|mark| mark.1)).unwrap_or(DEFAULT_VELOCITY);
            let mut note = Note {
                track: u16::try_from(index + 1).ok(),
                channel: self.channel,
                program: self.program.filter(|_| !written.is_unpitched),
                voice: written.voice,
                bar: Some(timeline.bar_number(written.place)),
                is_grace: written.grace.is_some(),
                is_ornamented: written.is_ornamented,
                is_percussive: written.is_unpitched,
                hand: hands.get(usize::from(written.staff) - 1).copied(),
                ..Note::new(start, end, written.pitch, velocity, index)
            };
            sostenuto.sostenuto(&mut note);
            sustain.sustain(&mut note);
            draft.add_note(note)?;
        }
        Ok(())
    }

    /// The hand of each staff; none where two staves are not hands, as for a choir or a guitar.
    fn hands(&self, part: &WrittenPart) -> Vec<Hand> {
        let named = program_for(&self.source.instrument).or(program_for(&self.source.name));
        let program = self.program.filter(|&program| program != 0).or(named);
        if part.staves < 2 || !matches!(program, None | Some(0..=23 | 46 | 80..=103)) {
            return vec![];
        }
        if part.staves == 2 {
            return vec![Hand::Right, Hand::Left];
        }
        let mut registers = vec![Register::default(); part.staves.into()];
        part.notes.iter().for_each(|note| registers[usize::from(note.staff) - 1].add(note.pitch));
        hands::by_register(&registers).0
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

/// Makes one note of each chain of tied ones, across voices and staves. `notes` are in order of time.
fn join_ties(notes: &[WrittenNote], timeline: &Timeline) -> Vec<WrittenNote> {
    let mut joined: Vec<WrittenNote> = Vec::with_capacity(notes.len());
    // By pitch, the latest few notes from which a tie leads on.
    let mut open: HashMap<u8, Vec<usize>> = HashMap::new();
    for note in notes {
        let open = open.entry(note.pitch).or_default();
        let start = timeline.quarters(note.place);
        let gap = |first: &WrittenNote| start - timeline.quarters(first.place) - first.length;
        let misfit = |&slot: &usize| {
            let first = &joined[open[slot]];
            (gap(first).abs() > 1e-3, first.voice != note.voice, first.staff != note.staff)
        };
        let reaching = (0..open.len()).filter(|&slot| {
            note.ties_back && (-0.1..=LONGEST_TIE).contains(&gap(&joined[open[slot]]))
        });
        let index = match reaching.min_by_key(misfit) {
            Some(slot) => {
                let index = open.remove(slot);
                let first = &mut joined[index];
                first.length = start + note.length - timeline.quarters(first.place);
                index
            }
            // Its tie comes from before the first ending, and that note already lasts into one.
            None if note.ties_back && timeline.starts_ending(note.place) => continue,
            None => {
                joined.push(*note);
                joined.len() - 1
            }
        };
        if note.ties_on {
            open.insert(0, index);
            open.truncate(4);
        }
    }
    joined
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
    let beat = timeline.time_of(note.place);
    let end = timeline.seconds(timeline.quarters(note.place) + note.length);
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
