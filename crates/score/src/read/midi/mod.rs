//! Standard MIDI Files of formats 0, 1 and 2, bare or wrapped as RMID.

mod events;
mod keys;

use std::collections::BTreeMap;

use super::draft::{Draft, Source};
use super::fault::{Fault, Result};
use super::pedal::{self, Pedal};
use super::tempo::TempoMap;
use crate::Note;
use crate::instruments::is_keyboard;
use events::{Event, File, Track};

const DRUM_CHANNEL: u8 = 9;
/// Microseconds per quarter note until a file sets its own.
const DEFAULT_TEMPO: u32 = 500_000;

/// What is set for a channel of a port, from whichever track.
#[derive(Default)]
struct Channel {
    programs: Vec<(u64, u8)>,
    sustain: Vec<(f64, bool)>,
    sostenuto: Vec<(f64, bool)>,
}

/// The MIDI data in `bytes`, if that is what they are.
pub(super) fn find(bytes: &[u8]) -> Option<&[u8]> {
    if bytes.starts_with(b"RIFF") && bytes.get(8..12) == Some(b"RMID") {
        let start = bytes.windows(4).position(|mark| mark == b"MThd")?;
        let length = bytes.get(start.checked_sub(4)?..start)?.try_into().map(u32::from_le_bytes);
        let data = &bytes[start..];
        return Some(data.get(..length.ok()? as usize).unwrap_or(data));
    }
    bytes.starts_with(b"MThd").then_some(bytes)
}

pub(super) fn read(bytes: &[u8]) -> Result<Draft> {
    let mut file = events::parse(bytes)?;
    if file.format == 2 {
        put_in_sequence(&mut file.tracks);
    }
    let clock = clock(&file)?;
    let channels = channels(&file, &clock);
    let mut draft = Draft { warnings: std::mem::take(&mut file.warnings), ..Draft::default() };
    let mut unreleased = 0;
    for index in 0..file.tracks.len() {
        unreleased += add_track(&mut draft, &file, index, &channels, &clock)?;
    }
    if unreleased > 0 {
        draft.warnings.push(format!(
            "{unreleased} of the notes have no note-off; each ends where its key is struck again, \
             or with its track"
        ));
    }
    let end = file.tracks.iter().map(|track| track.last_tick).max().unwrap_or(0);
    apply_pedals(&mut draft, &file, channels, clock.seconds(end as f64));
    draft.has_pedal &= !is_engraved(&file);
    Ok(draft)
}

/// Whether nearly all notes start on a 24th of a beat, as from a notation program and no player.
fn is_engraved(file: &File) -> bool {
    let events = || file.tracks.iter().flat_map(|track| &track.events);
    let presses = || events().filter(|event| matches!(event.1, Event::Key { velocity: 1.., .. }));
    let on_grid = presses().filter(|press| press.0 * 24 % u64::from(file.division) == 0).count();
    (96..0x8000).contains(&file.division) && on_grid >= 16 && 5 * on_grid >= 4 * presses().count()
}

/// The tracks of format 2 are pieces of their own, played one after the other.
fn put_in_sequence(tracks: &mut [Track]) {
    let mut start = 0;
    for track in tracks {
        track.events.insert(0, (0, Event::Tempo { microseconds: DEFAULT_TEMPO }));
        track.events.iter_mut().for_each(|event| event.0 += start);
        track.last_tick += start;
        start = track.last_tick;
    }
}

fn clock(file: &File) -> Result<TempoMap> {
    let invalid = |what: &str| {
        Fault::Malformed(format!("{what}, so its notes have no times; export the MIDI file again"))
    };
    let [high, low] = file.division.to_be_bytes();
    if file.division == 0 || high >= 0x80 && low == 0 {
        return Err(invalid("the header gives 0 ticks per beat or frame"));
    }
    if high >= 0x80 {
        let frames_per_second = match high.wrapping_neg() {
            29 => 30_000.0 / 1001.0,
            whole => f64::from(whole),
        };
        return Ok(TempoMap::new(1.0 / (frames_per_second * f64::from(low)), vec![]));
    }
    let pace = |microseconds| f64::from(microseconds) * 1e-6 / f64::from(file.division);
    let mut changes = Vec::new();
    for &(tick, event) in file.tracks.iter().flat_map(|track| &track.events) {
        match event {
            Event::Tempo { microseconds: 0 } => {
                return Err(invalid(&format!("the tempo at tick {tick} is 0")));
            }
            Event::Tempo { microseconds } => changes.push((tick as f64, pace(microseconds))),
            _ => {}
        }
    }
    Ok(TempoMap::new(pace(DEFAULT_TEMPO), changes))
}

fn channels(file: &File, clock: &TempoMap) -> BTreeMap<(u8, u8), Channel> {
    let mut channels = BTreeMap::<_, Channel>::new();
    for track in &file.tracks {
        for &(tick, event) in &track.events {
            let time = || clock.seconds(tick as f64);
            let key = |channel| (track.port, channel);
            match event {
                Event::Program { channel, program } => {
                    channels.entry(key(channel)).or_default().programs.push((tick, program));
                }
                Event::Sustain { channel, is_down } => {
                    channels.entry(key(channel)).or_default().sustain.push((time(), is_down));
                }
                Event::Sostenuto { channel, is_down } => {
                    channels.entry(key(channel)).or_default().sostenuto.push((time(), is_down));
                }
                _ => {}
            }
        }
    }
    channels.values_mut().for_each(|channel| channel.programs.sort_by_key(|change| change.0));
    channels
}

/// One channel's events within one track.
#[derive(Default)]
struct Lane {
    keys: BTreeMap<u8, Vec<(u64, u8)>>,
    programs: Vec<(u64, u8)>,
    silences: Vec<u64>,
}

fn lanes(track: &Track) -> BTreeMap<u8, Lane> {
    let mut lanes = BTreeMap::<_, Lane>::new();
    for &(tick, event) in &track.events {
        match event {
            Event::Key { channel, pitch, velocity } => {
                lanes
                    .entry(channel)
                    .or_default()
                    .keys
                    .entry(pitch)
                    .or_default()
                    .push((tick, velocity));
            }
            Event::Program { channel, program } => {
                lanes.entry(channel).or_default().programs.push((tick, program));
            }
            Event::AllNotesOff { channel } => lanes.entry(channel).or_default().silences.push(tick),
            _ => {}
        }
    }
    lanes.retain(|_, lane| lane.keys.values().flatten().any(|event| event.1 > 0));
    lanes
}

/// Adds a track's notes, with one source for each channel; counts those that are never released.
fn add_track(
    draft: &mut Draft,
    file: &File,
    index: usize,
    channels: &BTreeMap<(u8, u8), Channel>,
    clock: &TempoMap,
) -> Result<usize> {
    let track = &file.tracks[index];
    let lanes = lanes(track);
    // A lone track's name is the title; in a file of several it names the player on all its channels.
    let is_named = !track.name.is_empty() && (file.tracks.len() > 1 || lanes.len() == 1);
    let mut pitched_source = None;
    let mut unreleased = 0;
    for (&channel, lane) in &lanes {
        let is_drums = channel == DRUM_CHANNEL;
        let source = match pitched_source {
            Some(source) if is_named && !is_drums => source,
            _ if lanes.len() == 1 || is_named && !is_drums => draft.add_source(Source {
                instrument: track.instrument.clone(),
                ..Source::named(&track.name)
            })?,
            _ => draft.add_source(Source::default())?,
        };
        pitched_source = pitched_source.or((!is_drums).then_some(source));
        // Files with more than 16 players reuse channels, so a track's own programs come first.
        let shared = channels.get(&(track.port, channel)).filter(|_| lane.programs.is_empty());
        let programs = shared.map_or(&lane.programs, |shared| &shared.programs);
        for (&pitch, events) in &lane.keys {
            let strokes = keys::pair(events);
            for (position, stroke) in strokes.iter().enumerate() {
                let silence =
                    lane.silences.get(lane.silences.partition_point(|&t| t <= stroke.press));
                unreleased +=
                    usize::from(stroke.release.is_none() && silence.is_none() && !is_drums);
                let next = strokes.get(position + 1).map_or(track.last_tick, |next| next.press);
                let stop =
                    if is_drums { stroke.press } else { silence.map_or(next, |&t| t.min(next)) };
                let [start, end] =
                    [stroke.press, stroke.release.unwrap_or(stop)].map(|t| clock.seconds(t as f64));
                let program = programs[..programs.partition_point(|p| p.0 <= stroke.press)].last();
                draft.add_note(Note {
                    track: u16::try_from(index + 1).ok(),
                    channel: Some(channel + 1),
                    program: program.filter(|_| !is_drums).map(|change| change.1),
                    is_percussive: is_drums,
                    ..Note::new(start, end, pitch, stroke.velocity, source)
                })?;
            }
        }
    }
    Ok(unreleased)
}

fn apply_pedals(draft: &mut Draft, file: &File, channels: BTreeMap<(u8, u8), Channel>, end: f64) {
    let mut pedals: BTreeMap<_, _> = (channels.into_iter())
        .map(|(key, set)| {
            (key, [set.sustain, set.sostenuto].map(|changes| Pedal::new(changes, end)))
        })
        .collect();
    pedals.retain(|_, pedals| pedals.iter().any(Pedal::is_used));
    // A piano has one set of pedals, though its hands may be on two channels.
    let is_one_piano =
        pedals.len() == 1 && draft.notes.iter().all(|note| note.program.is_none_or(is_keyboard));
    for note in draft.notes.iter_mut().filter(|note| !note.is_percussive) {
        let track = note.track.and_then(|track| file.tracks.get(usize::from(track) - 1));
        let key = track.zip(note.channel).map(|(track, channel)| (track.port, channel - 1));
        let own = key.and_then(|key| pedals.get(&key));
        if let Some([sustain, sostenuto]) = own.or(pedals.values().next().filter(|_| is_one_piano))
        {
            sostenuto.sostenuto(note);
            sustain.sustain(note);
            draft.has_pedal |= sustain.is_used();
        }
    }
    pedal::stop_at_restrikes(&mut draft.notes);
}
