//! Turns the key events of a track into notes.

use std::collections::BTreeMap;

use super::channel::{Changes, Channel, Channels};
use super::chunks::File;
use super::clock::Clock;
use super::events::{Event, Message, Track};
use super::keys::{self, Stroke};
use crate::Note;
use crate::hands::names_keyboard;
use crate::read::draft::{Draft, Source};
use crate::read::drum_names::names_drums;
use crate::read::fault::Result;
use crate::read::warnings::Warnings;
use crate::tempo_map::value_at;

/// The programs that choose a kit on a drum channel, in General MIDI 2 and GS.
const KIT_PROGRAMS: [u8; 9] = [0, 8, 16, 24, 25, 32, 40, 48, 56];
const NO_NOTE_OFF: &str = "{count} of the notes have no note-off; each ends where its key is \
    struck again, or with its track";

/// One channel's events within one track.
#[derive(Default)]
struct Lane {
    /// Ticks and velocities, by key.
    keys: BTreeMap<u8, Vec<(u64, u8)>>,
    programs: Changes<u8>,
    all_notes_off: Vec<u64>,
    /// Whether the track itself sets a volume or expression of 0, and a volume above it.
    is_turned_off: bool,
    is_turned_on: bool,
}

impl Lane {
    fn presses(&self) -> usize {
        self.keys.values().flatten().filter(|event| event.1 > 0).count()
    }

    /// A track that sets a volume of its own is not muted by another on its channel.
    fn is_muted(&self, channel: &Channel) -> bool {
        let ticks = || self.keys.values().flatten().map(|event| event.0);
        (self.is_turned_off || !self.is_turned_on)
            && ticks().min().zip(ticks().max()).is_some_and(|(a, b)| channel.is_silent(a, b))
    }
}

fn lanes(track: &Track) -> BTreeMap<u8, Lane> {
    let mut lanes = BTreeMap::<_, Lane>::new();
    for &(tick, event) in &track.events {
        let Event::Channel(channel, message) = event else { continue };
        let lane = lanes.entry(channel).or_default();
        match message {
            Message::Key { pitch, velocity } => {
                lane.keys.entry(pitch).or_default().push((tick, velocity));
            }
            Message::Program(program) => lane.programs.push((tick, program)),
            Message::Control { controller: 7 | 11, value: 0 } => lane.is_turned_off = true,
            Message::Control { controller: 7, .. } => lane.is_turned_on = true,
            // A change of mode releases all keys too.
            Message::Control { controller: 120 | 123.., .. } => lane.all_notes_off.push(tick),
            _ => {}
        }
    }
    lanes.retain(|_, lane| lane.presses() > 0);
    lanes
}

pub(super) struct NoteReader<'a> {
    pub(super) file: &'a File<'a>,
    pub(super) clock: &'a Clock,
    pub(super) channels: &'a Channels,
    pub(super) draft: &'a mut Draft,
    pub(super) warnings: &'a mut Warnings,
}

impl NoteReader<'_> {
    /// Adds a track's notes, with one source for each channel unless the track's name joins them.
    pub(super) fn add_track(&mut self, index: usize, named: Source) -> Result<()> {
        let track = &self.file.tracks[index];
        let lanes = lanes(track);
        // A lone track's name is the title; in a file of several it names the player on all its channels.
        let is_named = !named.name.is_empty() && (self.file.tracks.len() > 1 || lanes.len() == 1);
        let has_drum_name = is_named && names_drums(&named.name)
            || lanes.len() == 1 && names_drums(&named.instrument);
        // A track that holds a whole song has its lyrics too, but far fewer syllables than notes.
        let has_lyrics =
            lanes.len() == 1 && lanes.values().all(|lane| 2 * track.syllables >= lane.presses());
        let named = Source { is_sung: has_lyrics && !names_keyboard(&named.name), ..named };
        let mut named_source = None;
        for (&number, lane) in &lanes {
            let Some(channel) = self.channels.get(&(track.port, number)) else { continue };
            let notes = self.notes(track, lane, channel, has_drum_name);
            let (drums, pitched): (Vec<_>, Vec<_>) =
                notes.into_iter().partition(|note| note.is_percussive);
            let is_alone = lanes.len() == 1 && (drums.is_empty() || pitched.is_empty());
            for notes in [pitched, drums].into_iter().filter(|notes| !notes.is_empty()) {
                let has_name = is_alone || is_named && !notes[0].is_percussive;
                let part = match named_source {
                    _ if lane.is_muted(channel) => {
                        let source = if has_name { named.clone() } else { Source::default() };
                        self.draft.add_source(Source { is_muted: true, ..source })?
                    }
                    _ if !has_name => self.draft.add_source(Source::default())?,
                    Some(source) => source,
                    None => *named_source.insert(self.draft.add_source(named.clone())?),
                };
                for note in notes {
                    let track = u16::try_from(index + 1).ok();
                    self.draft.add_note(Note { track, channel: Some(number + 1), part, ..note })?;
                }
            }
        }
        Ok(())
    }

    fn notes(
        &mut self,
        track: &Track,
        lane: &Lane,
        channel: &Channel,
        has_drum_name: bool,
    ) -> Vec<Note> {
        // Files with more than 16 players reuse channels, so a track's own programs come first.
        let programs = if lane.programs.is_empty() { &channel.programs } else { &lane.programs };
        let are_named_drums =
            has_drum_name && lane.programs.iter().all(|change| KIT_PROGRAMS.contains(&change.1));
        let mut notes = Vec::new();
        for (&key, events) in &lane.keys {
            let strokes = keys::pair(events);
            for (position, &Stroke { press, release, velocity }) in strokes.iter().enumerate() {
                let is_drum = are_named_drums || value_at(&channel.drums, press) == Some(true);
                let next = strokes.get(position + 1).map_or(track.last_tick, |next| next.press);
                let release = release
                    .or(is_drum.then_some(press))
                    .unwrap_or_else(|| self.missing_release(lane, press, next));
                let pitch = match is_drum {
                    true => Some(key),
                    false => channel.sounding_pitch(key, [press, release], self.warnings),
                };
                let [start, end] = [press, release].map(|tick| self.clock.seconds(tick));
                notes.extend(pitch.map(|pitch| Note {
                    program: value_at(programs, press).filter(|_| !is_drum),
                    is_percussive: is_drum,
                    ..Note::new(start, end, pitch, velocity, 0)
                }));
            }
        }
        notes
    }

    /// Where a note without a note-off ends; `next` is its key's next press or the track's end.
    fn missing_release(&mut self, lane: &Lane, press: u64, next: u64) -> u64 {
        let later = lane.all_notes_off.partition_point(|&tick| tick <= press);
        let all_off = lane.all_notes_off.get(later);
        if all_off.is_none() {
            self.warnings.add(press, NO_NOTE_OFF);
        }
        all_off.map_or(next, |&tick| tick.min(next))
    }
}
