//! Turns what is written in one part into notes with times.

use std::collections::HashMap;

use super::note::WrittenNote;
use super::part::WrittenPart;
use super::performer::Performer;
use super::place::Place;
use super::ties;
use super::timeline::Timeline;
use crate::hand::Hand;
use crate::hands::{self, Register};
use crate::read::draft::{DEFAULT_VELOCITY, Draft, Source};
use crate::read::fault::Result;
use crate::read::pedal::Pedal;
use crate::tempo_map::value_at;
use crate::{Note, WrittenPlace};

/// Seconds that each grace note takes. Set by hand, not tuned.
const GRACE_SECONDS: f64 = 0.06;
/// General MIDI's program for plucked strings.
const PIZZICATO: u8 = 45;

pub(super) fn play(
    performer: Performer,
    mut part: WrittenPart,
    timeline: &Timeline,
    draft: &mut Draft,
) -> Result<()> {
    let sound = performer.sound;
    let hands = hands(&part, sound);
    let is_sung = performer.is_sung(part.has_lyrics, part.staves.len());
    let index = draft.add_source(Source { is_sung, ..performer.source })?;
    let by_place = |a: Place, b: Place| timeline.quarters(a).total_cmp(&timeline.quarters(b));
    part.notes
        .sort_by(|a, b| by_place(a.place, b.place).then(b.grace.is_some().cmp(&a.grace.is_some())));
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
            false => programs.at(position).or(performer.program),
        };
        let mut note = Note {
            track: u16::try_from(index + 1).ok(),
            channel: performer.channel,
            program: program.filter(|_| !written.is_drum),
            voice: written.voice,
            singers: written.singers,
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

/// The hand of each staff; none where two staves are not hands, as for a guitar.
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
