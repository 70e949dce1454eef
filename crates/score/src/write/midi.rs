//! Standard MIDI Files.

use midly::{Format, Header, MetaMessage, MidiMessage, Smf, Timing, TrackEvent, TrackEventKind};

use crate::{Error, Note, Score};

/// Beats per minute that a file can be written at.
const TEMPOS: std::ops::RangeInclusive<f64> = 10.0..=1000.0;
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
    /// # Errors
    /// If `tempo` is not between 10 and 1000.
    pub fn to_midi(&self, tempo: f64) -> Result<Vec<u8>, Error> {
        if !TEMPOS.contains(&tempo) {
            return Err(Error::Invalid(format!(
                "a tempo of {tempo} cannot be written; give {} to {} beats per minute",
                TEMPOS.start(),
                TEMPOS.end()
            )));
        }
        // Ticks follow from the tempo as it is stored, or its rounding would add up over an hour.
        let microseconds = (60e6 / tempo).round();
        let ticks_per_beat = 960.0 * (microseconds / 960e3).ceil();
        let tick = |seconds: f64| (seconds * 1e6 / microseconds * ticks_per_beat).round() as u64;
        let meta = |message| (0, TrackEventKind::Meta(message));
        let mut tracks = vec![vec![
            meta(MetaMessage::Tempo((microseconds as u32).into())),
            meta(MetaMessage::TimeSignature(4, 2, 24, 8)),
        ]];
        let (drums, pitched): (Vec<&Note>, Vec<&Note>) =
            self.notes.iter().partition(|n| n.is_percussive);
        // Staves and tracks are read from the top down: the right hand comes first.
        let mut order: Vec<_> = self.parts.iter().enumerate().collect();
        order.sort_by_key(|(_, part)| part.name == "left");
        for (index, part) in order {
            let notes: Vec<&Note> =
                pitched.iter().copied().filter(|note| note.part == index).collect();
            if notes.is_empty() {
                continue;
            }
            let slot = tracks.len() - 1;
            let mut events = vec![meta(MetaMessage::TrackName(part.name.as_bytes()))];
            if slot >= CHANNELS.len() {
                events.push(meta(MetaMessage::MidiPort(((slot / CHANNELS.len()) as u8).into())));
            }
            events.extend(perform(&notes, CHANNELS[slot % CHANNELS.len()], tick));
            tracks.push(events);
        }
        if !drums.is_empty() {
            let name = meta(MetaMessage::TrackName(b"drums"));
            tracks.push([name].into_iter().chain(perform(&drums, 9, tick)).collect());
        }
        let timing = Timing::Metrical((ticks_per_beat as u16).into());
        let mut file = Smf::new(Header::new(Format::Parallel, timing));
        file.tracks = tracks.into_iter().map(with_deltas).collect();
        let mut bytes = Vec::new();
        file.write(&mut bytes).map_err(|problem| Error::Invalid(problem.into()))?;
        Ok(bytes)
    }
}

/// The messages that play `notes`, in order of time.
fn perform(notes: &[&Note], channel: u8, tick: impl Fn(f64) -> u64) -> Vec<Timed<'static>> {
    // At one tick: keys come up, the pedal moves, the program changes, keys go down.
    let mut messages: Vec<(u64, u8, MidiMessage)> = Vec::new();
    let mut program = None;
    let mut held: Vec<(u64, u64)> = Vec::new();
    for note in notes {
        let (start, key) = (tick(note.start), note.pitch.into());
        let end = tick(note.end).max(start + 1);
        if let Some(new) = note.program.filter(|&new| !note.is_percussive && Some(new) != program) {
            let at = if program.is_some() { start } else { 0 };
            messages.push((at, 2, MidiMessage::ProgramChange { program: new.into() }));
            program = Some(new);
        }
        messages.push((start, 3, MidiMessage::NoteOn { key, vel: note.velocity.into() }));
        messages.push((end, 0, MidiMessage::NoteOff { key, vel: 64.into() }));
        if tick(note.sounding_end) > end {
            held.push((end - 1, tick(note.sounding_end)));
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
