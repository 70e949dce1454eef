//! The bytes of a Standard MIDI File, as the events that bear on notes.
//!
//! `midly` either stops in silence or refuses the file where running status continues over a meta
//! event, which real files do; so the few events needed are decoded here.

use crate::limits::MAX_MIDI_EVENTS;
use crate::read::fault::{Fault, Result, within};
use crate::text;

pub(super) struct File {
    pub(super) format: u16,
    pub(super) division: u16,
    pub(super) tracks: Vec<Track>,
    pub(super) warnings: Vec<String>,
}

#[derive(Default)]
pub(super) struct Track {
    pub(super) name: String,
    pub(super) instrument: String,
    pub(super) port: u8,
    pub(super) events: Vec<(u64, Event)>,
    pub(super) last_tick: u64,
}

/// Channels count from 0 here.
#[derive(Clone, Copy)]
pub(super) enum Event {
    /// Velocity 0 is a release.
    Key {
        channel: u8,
        pitch: u8,
        velocity: u8,
    },
    Sustain {
        channel: u8,
        is_down: bool,
    },
    Sostenuto {
        channel: u8,
        is_down: bool,
    },
    AllNotesOff {
        channel: u8,
    },
    Program {
        channel: u8,
        program: u8,
    },
    Tempo {
        microseconds: u32,
    },
}

const CUT_SHORT: &str = "the data is cut short";

struct Bytes<'a>(&'a [u8]);

impl<'a> Bytes<'a> {
    fn take(&mut self, count: usize) -> std::result::Result<&'a [u8], &'static str> {
        self.0.split_off(..count).ok_or(CUT_SHORT)
    }

    fn byte(&mut self) -> std::result::Result<u8, &'static str> {
        Ok(self.take(1)?[0])
    }

    fn data(&mut self) -> std::result::Result<u8, &'static str> {
        Some(self.byte()?).filter(|&byte| byte < 0x80).ok_or("an event lacks one of its data bytes")
    }

    fn variable(&mut self) -> std::result::Result<u32, &'static str> {
        let mut value = 0;
        for _ in 0..4 {
            let byte = self.byte()?;
            value = value << 7 | u32::from(byte & 0x7F);
            if byte < 0x80 {
                return Ok(value);
            }
        }
        Err("a time or length runs over four bytes")
    }

    fn counted(&mut self) -> std::result::Result<&'a [u8], &'static str> {
        let length = self.variable()?;
        self.take(length as usize)
    }

    /// The next chunk's kind and body, and whether the body is as long as it claims.
    fn chunk(&mut self) -> Option<(&'a [u8], &'a [u8], bool)> {
        let (kind, length) = self.take(8).ok()?.split_at(4);
        let length = big_endian(length) as usize;
        let body = self.take(length.min(self.0.len())).ok()?;
        Some((kind, body, body.len() == length))
    }
}

fn big_endian(bytes: &[u8]) -> u32 {
    bytes.iter().fold(0, |value, &byte| value << 8 | u32::from(byte))
}

fn damaged(problem: impl std::fmt::Display) -> Fault {
    Fault::Malformed(format!("{problem}; the MIDI file is damaged, so copy or export it again"))
}

pub(super) fn parse(bytes: &[u8]) -> Result<File> {
    let mut rest = Bytes(bytes);
    let header = rest.chunk().and_then(|chunk| chunk.1.get(..6));
    let header = header.ok_or_else(|| damaged("the header is cut short"))?;
    let [format, promised, division] = [0, 2, 4].map(|at| big_endian(&header[at..at + 2]) as u16);
    if format > 2 {
        let problem = format!("MIDI format {format} is unknown; export it as format 0 or 1");
        return Err(Fault::Unsupported(problem));
    }
    let mut file = File { format, division, tracks: vec![], warnings: vec![] };
    let (mut room, mut with_leftovers) = (MAX_MIDI_EVENTS, 0);
    while let Some((kind, body, is_whole)) = rest.chunk() {
        if kind != b"MTrk" {
            continue;
        }
        let number = file.tracks.len() + 1;
        within(number, u16::MAX.into(), "tracks")?;
        let (mut track, mut body) = (Track::default(), Bytes(body));
        let size = body.0.len();
        let outcome = track.fill(&mut body, room);
        within(track.events.len() + MAX_MIDI_EVENTS - room, MAX_MIDI_EVENTS, "MIDI events")?;
        // Without its end mark a track is complete only if it stops where the next thing starts.
        let ends_cleanly = is_whole && (rest.0.is_empty() || rest.0.starts_with(b"MTrk"));
        let outcome =
            outcome.and_then(|ends| (ends || ends_cleanly).then_some(()).ok_or(CUT_SHORT));
        outcome.map_err(|problem| {
            damaged(format!("track {number}, byte {}: {problem}", size - body.0.len()))
        })?;
        with_leftovers += usize::from(body.0.iter().any(|&byte| byte != 0));
        room -= track.events.len();
        file.tracks.push(track);
    }
    if file.tracks.len() < promised.into() {
        let found = file.tracks.len();
        return Err(damaged(format!("only {found} of its {promised} tracks are there")));
    }
    if with_leftovers > 0 {
        file.warnings.push(format!(
            "{with_leftovers} of the tracks go on after their end mark; as in a player, what \
             follows the mark is left out"
        ));
    }
    Ok(file)
}

impl Track {
    /// Reads events until there are more than `room`; true if it met the end-of-track mark.
    fn fill(&mut self, bytes: &mut Bytes, room: usize) -> std::result::Result<bool, &'static str> {
        let mut running = None;
        while !bytes.0.is_empty() && self.events.len() <= room {
            self.last_tick += u64::from(bytes.variable()?);
            let status = match bytes.0.first() {
                Some(0..0x80) => running.ok_or("an event has no status byte")?,
                _ => bytes.byte()?,
            };
            let event = match status {
                0xFF => match bytes.byte()? {
                    0x2F => return Ok(bytes.counted().is_ok() || bytes.0.is_empty()),
                    kind => self.meta(kind, bytes.counted()?),
                },
                0xF0 | 0xF7 => bytes.counted().map(|_| None)?,
                // Messages meant for a cable, which some recorders leave in.
                0xF1 | 0xF3 => bytes.data().map(|_| None)?,
                0xF2 => bytes.take(2).map(|_| None)?,
                0xF4.. => None,
                _ => {
                    running = Some(status);
                    channel_event(status, bytes)?
                }
            };
            self.events.extend(event.map(|event| (self.last_tick, event)));
        }
        Ok(false)
    }

    fn meta(&mut self, kind: u8, data: &[u8]) -> Option<Event> {
        let name = || text::one_line(&text::decode(&data[..data.len().min(1024)]));
        match (kind, data) {
            (0x03, _) if self.name.is_empty() => self.name = name(),
            (0x04, _) if self.instrument.is_empty() => self.instrument = name(),
            (0x21, &[port]) => self.port = port,
            (0x51, [_, _, _, ..]) => {
                return Some(Event::Tempo { microseconds: big_endian(&data[..3]) });
            }
            _ => {}
        }
        None
    }
}

fn channel_event(
    status: u8,
    bytes: &mut Bytes,
) -> std::result::Result<Option<Event>, &'static str> {
    let (kind, channel) = (status >> 4, status & 0x0F);
    let first = bytes.data()?;
    let second = if matches!(kind, 0xC | 0xD) { 0 } else { bytes.data()? };
    Ok(match (kind, first) {
        (0x8, pitch) => Some(Event::Key { channel, pitch, velocity: 0 }),
        (0x9, pitch) => Some(Event::Key { channel, pitch, velocity: second }),
        (0xB, 64) => Some(Event::Sustain { channel, is_down: second >= 64 }),
        (0xB, 66) => Some(Event::Sostenuto { channel, is_down: second >= 64 }),
        (0xB, 120 | 123) => Some(Event::AllNotesOff { channel }),
        (0xC, program) => Some(Event::Program { channel, program }),
        _ => None,
    })
}
