//! The bytes of a MIDI track, as the events that bear on notes.
//!
//! `midly` either stops in silence or refuses the file where running status continues over a meta
//! event, which real files do; so the few events needed are decoded here.

use super::sysex::{self, SysEx};
use crate::limits::MAX_MIDI_EVENTS;
use crate::read::fault::{Fault, Result};
use crate::read::warnings::Warnings;

/// The controllers that bear on notes: bank, data entry, volume, expression, pedals, parameter
/// numbers and modes.
fn is_kept(controller: u8) -> bool {
    matches!(controller, 0 | 6 | 7 | 11 | 38 | 64 | 66 | 98..=101 | 120 | 121 | 123..)
}

/// Bytes of a name that are kept.
const LONGEST_NAME: usize = 1024;
const CUT_SHORT: &str = "the data is cut short";

#[derive(Default)]
pub(super) struct Track<'a> {
    /// Names are in a code page that only all of them together can tell.
    pub(super) name: &'a [u8],
    pub(super) instrument: &'a [u8],
    pub(super) port: u8,
    /// The number of its lyric events.
    pub(super) syllables: usize,
    pub(super) events: Vec<(u64, Event)>,
    pub(super) last_tick: u64,
    /// Something follows its end mark.
    pub(super) has_leftovers: bool,
}

#[derive(Clone, Copy)]
pub(super) enum Event {
    /// For a channel, counted from 0.
    Channel(u8, Message),
    SysEx(SysEx),
    /// Microseconds per quarter note.
    Tempo(u32),
    /// A time signature's upper and lower numbers.
    Meter(u8, u8),
}

#[derive(Clone, Copy)]
pub(super) enum Message {
    /// Velocity 0 is a release.
    Key {
        pitch: u8,
        velocity: u8,
    },
    Control {
        controller: u8,
        value: u8,
    },
    Program(u8),
    /// The pitch wheel, from -8192 to 8191.
    Bend(i16),
}

type Decoded<T> = std::result::Result<T, &'static str>;

struct Reader<'a, 'w> {
    track: Track<'a>,
    number: usize,
    size: usize,
    rest: &'a [u8],
    running_status: Option<u8>,
    has_ended: bool,
    warnings: &'w mut Warnings,
}

pub(super) fn big_endian(bytes: &[u8]) -> u32 {
    bytes.iter().fold(0, |value, &byte| value << 8 | u32::from(byte))
}

pub(super) fn damaged(problem: impl std::fmt::Display) -> Fault {
    Fault::Malformed(format!("{problem}; the MIDI file is damaged, so copy or export it again"))
}

impl<'a> Track<'a> {
    /// Reads track `number`, and stops once the file's `events` are over the limit. A damaged event
    /// is skipped if the track `is_whole`, and an error if it was cut off.
    pub(super) fn read(
        body: &'a [u8],
        number: usize,
        is_whole: bool,
        events: &mut usize,
        warnings: &mut Warnings,
    ) -> Result<Self> {
        let mut reader = Reader {
            track: Self::default(),
            number,
            size: body.len(),
            rest: body,
            running_status: None,
            has_ended: false,
            warnings,
        };
        let mut has_time = true;
        while !reader.rest.is_empty() && !reader.has_ended && *events <= MAX_MIDI_EVENTS {
            let outcome = reader.event(has_time);
            has_time = outcome.is_ok();
            *events += match outcome {
                Ok(None) => 0,
                // It may change every channel.
                Ok(Some(Event::SysEx(_))) => 16,
                _ => 1,
            };
            match outcome {
                Ok(event) => reader.track.events.extend(event.map(|e| (reader.track.last_tick, e))),
                Err(problem) if is_whole => reader.skip_damage(problem),
                Err(problem) => return Err(reader.fault(problem)()),
            }
        }
        if !reader.has_ended && !is_whole {
            return Err(reader.fault(CUT_SHORT)());
        }
        let has_leftovers = reader.rest.iter().any(|&byte| byte != 0);
        Ok(Self { has_leftovers, ..reader.track })
    }
}

impl<'a> Reader<'a, '_> {
    fn take(&mut self, count: usize) -> Decoded<&'a [u8]> {
        self.rest.split_off(..count).ok_or(CUT_SHORT)
    }

    fn byte(&mut self) -> Decoded<u8> {
        Ok(self.take(1)?[0])
    }

    fn variable(&mut self) -> Decoded<u32> {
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

    fn counted(&mut self) -> Decoded<&'a [u8]> {
        let length = self.variable()?;
        self.take(length as usize)
    }

    fn fault(&self, problem: &'static str) -> impl FnOnce() -> Fault + use<> {
        let number = self.number;
        let offset = self.size - self.rest.len();
        move || damaged(format!("track {number}, byte {offset}: {problem}"))
    }

    /// Moves on to the next byte that looks like the start of an event.
    fn skip_damage(&mut self, problem: &'static str) {
        let text = "damaged bytes were skipped, so later notes of their track may come early";
        self.warnings.add_damage(self.track.last_tick, text, self.fault(problem));
        while !matches!(self.rest, [] | [0x80..0xF0, 0..0x80, ..] | [0xFF, 0x2F, ..]) {
            self.rest = &self.rest[1..];
        }
    }

    fn event(&mut self, has_time: bool) -> Decoded<Option<Event>> {
        if has_time {
            self.track.last_tick += u64::from(self.variable()?);
        }
        let status = match self.rest.first() {
            Some(0..0x80) => self.running_status.ok_or("an event has no status byte")?,
            _ => self.byte()?,
        };
        Ok(match status {
            0xFF => self.meta()?,
            0xF0 => sysex::parse(self.counted()?).map(Event::SysEx),
            0xF7 => self.counted().map(|_| None)?,
            // Messages meant for a cable, which some recorders leave in.
            0xF1 | 0xF3 => self.take(1).map(|_| None)?,
            0xF2 => self.take(2).map(|_| None)?,
            0xF4.. => None,
            _ => {
                self.running_status = Some(status);
                self.message(status >> 4)?.map(|message| Event::Channel(status & 0x0F, message))
            }
        })
    }

    fn meta(&mut self) -> Decoded<Option<Event>> {
        let kind = self.byte()?;
        if kind == 0x2F {
            // The length of the end mark may be missing.
            self.has_ended = self.counted().is_ok() || self.rest.is_empty();
            return Ok(None);
        }
        let data = self.counted()?;
        let name = &data[..data.len().min(LONGEST_NAME)];
        let is_blank = |name: &[u8]| name.iter().all(|&byte| byte <= b' ');
        match (kind, data) {
            (0x03, _) if is_blank(self.track.name) => self.track.name = name,
            (0x04, _) if is_blank(self.track.instrument) => self.track.instrument = name,
            (0x05, _) if !is_blank(name) => self.track.syllables += 1,
            (0x21, &[port]) => self.track.port = port,
            (0x51, [_, _, _, ..]) => return Ok(Some(Event::Tempo(big_endian(&data[..3])))),
            (0x58, &[beats @ 1..=255, halvings @ 0..8, ..]) => {
                return Ok(Some(Event::Meter(beats, 1 << halvings)));
            }
            _ => {}
        }
        Ok(None)
    }

    fn message(&mut self, kind: u8) -> Decoded<Option<Message>> {
        let first = self.byte()?;
        let second = if matches!(kind, 0xC | 0xD) { 0 } else { self.byte()? };
        if first.max(second) > 127 {
            let tick = self.track.last_tick;
            let text = match first > 127 {
                true => "an event with a key or number above 127 was left out",
                false => "a value above 127 was read as 127",
            };
            if kind == 0x9 && second > 0 {
                self.warnings.add_damage(tick, text, self.fault("a data byte is above 127"));
            } else {
                self.warnings.add(tick, text);
            }
        }
        let value = second.min(127);
        Ok(match (kind, first) {
            (_, 128..) => None,
            (0x8, pitch) => Some(Message::Key { pitch, velocity: 0 }),
            (0x9, pitch) => Some(Message::Key { pitch, velocity: value }),
            (0xB, controller) if is_kept(controller) => {
                Some(Message::Control { controller, value })
            }
            (0xC, program) => Some(Message::Program(program)),
            (0xE, low) => Some(Message::Bend((i16::from(value) << 7 | i16::from(low)) - 8192)),
            _ => None,
        })
    }
}
