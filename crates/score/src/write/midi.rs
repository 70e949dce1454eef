//! Standard MIDI Files.

use midly::{Format, Header, MetaMessage, MidiMessage, Smf, Timing, TrackEvent, TrackEventKind};

use super::keys::{Keystroke, keystrokes};
use super::tempo_track::TempoTrack;
use crate::beats::check_tempo;
use crate::{BeatGrid, Error, Note, Score};

/// The channels for pitched parts, from 0; 9 is the drums'.
const CHANNELS: [u8; 15] = [0, 1, 2, 3, 4, 5, 6, 7, 8, 10, 11, 12, 13, 14, 15];
const LONGEST_DELTA: u64 = (1 << 28) - 1;

/// An event with its tick.
type Timed<'a> = (u64, TrackEventKind<'a>);

impl Score {
    /// A format 1 MIDI file at `tempo` beats per minute. The tempo only places the bar lines: every
    /// note keeps its time to within half a millisecond.
    ///
    /// Each pitched part has a named track and a channel, with its program and pedal. Percussive
    /// notes share one track on channel 10, so that a DAW loads them as one clip.
    ///
    /// No key is struck while it is down. Notes that start together on one key become one note,
    /// and a held note ends where its key is struck again. A pianist's hands share their keys.
    ///
    /// # Errors
    /// If `tempo` is not between 10 and 1000.
    pub fn to_midi(&self, tempo: f64) -> Result<Vec<u8>, Error> {
        check_tempo(tempo)?;
        self.midi_file(&TempoTrack::steady(tempo))
    }

    /// As [`Score::to_midi`], with a tempo map and time signatures that put the file's beats and
    /// bar lines on those of `grid`. The notes keep their times.
    ///
    /// # Errors
    /// If a track is too long for the format.
    pub fn to_midi_on(&self, grid: &BeatGrid) -> Result<Vec<u8>, Error> {
        self.midi_file(&TempoTrack::following(grid))
    }

    fn midi_file(&self, tempos: &TempoTrack) -> Result<Vec<u8>, Error> {
        let meta = |message| (0, TrackEventKind::Meta(message));
        let timed = |(tick, message)| (tick, TrackEventKind::Meta(message));
        let mut tracks: Vec<Vec<Timed>> = vec![tempos.events().into_iter().map(timed).collect()];
        let (drums, pitched): (Vec<_>, Vec<_>) =
            keystrokes(&self.notes, |note| self.keyboard(note), |seconds| tempos.tick(seconds))
                .into_iter()
                .partition(|stroke| stroke.note.is_percussive);
        // Staves and tracks are read from the top down: the right hand comes first.
        let mut order: Vec<_> = self.parts.iter().enumerate().collect();
        order.sort_by_key(|(_, part)| part.name == "left");
        for (index, part) in order {
            let strokes: Vec<_> =
                pitched.iter().copied().filter(|stroke| stroke.note.part == index).collect();
            if strokes.is_empty() {
                continue;
            }
            let slot = tracks.len() - 1;
            let mut events = vec![meta(MetaMessage::TrackName(part.name.as_bytes()))];
            if slot >= CHANNELS.len() {
                events.push(meta(MetaMessage::MidiPort(((slot / CHANNELS.len()) as u8).into())));
            }
            events.extend(messages(&strokes, CHANNELS[slot % CHANNELS.len()]));
            tracks.push(events);
        }
        if !drums.is_empty() {
            let name = meta(MetaMessage::TrackName(b"drums"));
            tracks.push([name].into_iter().chain(messages(&drums, 9)).collect());
        }
        let timing = Timing::Metrical(tempos.ticks_per_quarter().into());
        let mut file = Smf::new(Header::new(Format::Parallel, timing));
        file.tracks = tracks.into_iter().map(with_deltas).collect();
        let mut bytes = Vec::new();
        file.write(&mut bytes).map_err(|problem| Error::Invalid(problem.into()))?;
        Ok(bytes)
    }

    fn keyboard(&self, note: &Note) -> Keyboard {
        match self.parts[note.part].name.as_str() {
            _ if note.is_percussive => Keyboard::Drums,
            "left" | "right" => Keyboard::Hands,
            _ => Keyboard::Part(note.part),
        }
    }
}

/// Which notes share their keys.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Keyboard {
    Drums,
    Hands,
    Part(usize),
}

/// The messages that play `strokes`, in order of time.
fn messages(strokes: &[Keystroke], channel: u8) -> Vec<Timed<'static>> {
    // At one tick: keys come up, the pedal moves, the program changes, keys go down.
    let mut messages: Vec<(u64, u8, MidiMessage)> = Vec::new();
    let mut program = None;
    let mut held: Vec<(u64, u64)> = Vec::new();
    for &Keystroke { note, velocity, start, end, sounding_end } in strokes {
        let key = note.pitch.into();
        if let Some(new) = note.program.filter(|&new| !note.is_percussive && Some(new) != program) {
            let at = if program.is_some() { start } else { 0 };
            messages.push((at, 2, MidiMessage::ProgramChange { program: new.into() }));
            program = Some(new);
        }
        messages.push((start, 3, MidiMessage::NoteOn { key, vel: velocity.into() }));
        messages.push((end, 0, MidiMessage::NoteOff { key, vel: 64.into() }));
        if sounding_end > end {
            held.push((end - 1, sounding_end));
        }
    }
    // A score keeps how long notes sound, not the pedal itself: it is down while any outlasts its key.
    held.sort_unstable();
    held.dedup_by(|next, press| {
        let overlaps = next.0 < press.1;
        if overlaps {
            press.1 = press.1.max(next.1);
        }
        overlaps
    });
    let pedal = |value: u8| MidiMessage::Controller { controller: 64.into(), value: value.into() };
    messages
        .extend(held.into_iter().flat_map(|(down, up)| [(down, 1, pedal(127)), (up, 1, pedal(0))]));
    messages.sort_by_key(|&(tick, rank, _)| (tick, rank));
    let on_channel = |message| TrackEventKind::Midi { channel: channel.into(), message };
    messages.into_iter().map(|(tick, _, message)| (tick, on_channel(message))).collect()
}

fn with_deltas(events: Vec<Timed>) -> Vec<TrackEvent> {
    let event = |delta: u64, kind| TrackEvent { delta: (delta as u32).into(), kind };
    let mut track = Vec::with_capacity(events.len() + 1);
    let mut now = 0;
    for (tick, kind) in events {
        while tick - now > LONGEST_DELTA {
            track.push(event(LONGEST_DELTA, TrackEventKind::Meta(MetaMessage::Text(b""))));
            now += LONGEST_DELTA;
        }
        track.push(event(tick - now, kind));
        now = tick;
    }
    track.push(event(0, TrackEventKind::Meta(MetaMessage::EndOfTrack)));
    track
}
