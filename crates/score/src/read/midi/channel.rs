//! What is set for each channel over time, from whichever track: program, volume, pedals, drums and
//! tuning.

use std::collections::BTreeMap;

use super::chunks::File;
use super::events::{Event, Message};
use super::sysex::{Standard, SysEx, fine_tuning};
use crate::read::warnings::Warnings;
use crate::tempo_map::value_at;

/// General MIDI's drum channel, counted from 0.
const DRUM_CHANNEL: u8 = 9;
/// Semitones off its key from which a note is reported. Set by hand: about what a listener notices.
const OFF_KEY: f32 = 0.1;

/// Channels by port and number.
pub(super) type Channels = BTreeMap<(u8, u8), Channel>;

/// Values with the tick from which each holds, in order.
pub(super) type Changes<T> = Vec<(u64, T)>;

fn record<T: PartialEq>(changes: &mut Changes<T>, tick: u64, value: T) {
    if changes.last().is_none_or(|last| last.1 != value) {
        changes.push((tick, value));
    }
}

#[derive(Default)]
pub(super) struct Channel {
    pub(super) programs: Changes<u8>,
    pub(super) sustain: Changes<bool>,
    pub(super) sostenuto: Changes<bool>,
    pub(super) drums: Changes<bool>,
    silences: Changes<bool>,
    /// Semitones from the key to the sounding pitch, exact and rounded.
    shifts: Changes<f32>,
    whole_shifts: Changes<i32>,
    state: State,
}

/// Tunings are in semitones.
#[derive(Default)]
struct State {
    /// `None` leaves it to the channel's number.
    is_drum_part: Option<bool>,
    has_drum_bank: bool,
    has_no_volume: bool,
    has_no_expression: bool,
    /// The two bytes of the registered parameter that data entry sets.
    parameter: [Option<u8>; 2],
    coarse: f32,
    fine: f32,
    key_shift: f32,
    master_coarse: f32,
    master_fine: f32,
    /// The pitch wheel from -1 to 1, and its range if that was set.
    bend: f32,
    bend_range: Option<f32>,
}

/// Every channel that has an event.
pub(super) fn read(file: &File, warnings: &mut Warnings) -> Channels {
    let mut channels = Channels::new();
    let mut settings = Vec::new();
    let mut resets = Vec::new();
    for track in &file.tracks {
        for &(tick, event) in &track.events {
            match event {
                Event::Channel(number, _) => {
                    channels.entry((track.port, number)).or_default();
                }
                Event::SysEx(SysEx::Reset(standard)) => resets.push(standard),
                Event::SysEx(SysEx::Temperament) => {
                    warnings.add(tick, "a tuning table is ignored; notes keep their keys");
                }
                _ => {}
            }
            if !matches!(event, Event::Channel(_, Message::Key { .. })) {
                settings.push((tick, track.port, event));
            }
        }
    }
    // A reset is sent first, whichever track holds it.
    let is_reset = |event| matches!(event, Event::SysEx(SysEx::Reset(_)));
    settings.sort_by_key(|&(tick, _, event)| (tick, !is_reset(event)));
    let is_gs = resets.contains(&Standard::Gs) && !resets.contains(&Standard::Xg);
    channels.iter_mut().for_each(|(key, channel)| channel.record_state(0, key.1));
    for (tick, port, event) in settings {
        let numbers = match event {
            Event::Channel(number, _)
            | Event::SysEx(
                SysEx::Drums { channel: number, .. }
                | SysEx::Transpose { channel: Some(number), .. },
            ) => number..=number,
            Event::SysEx(_) => 0..=15,
            _ => continue,
        };
        for (key, channel) in channels.range_mut((port, *numbers.start())..=(port, *numbers.end()))
        {
            match event {
                Event::Channel(_, message) => channel.receive(tick, message, is_gs),
                Event::SysEx(message) => channel.state.receive(message),
                _ => {}
            }
            channel.record_state(tick, key.1);
        }
    }
    channels
}

impl Channel {
    /// The pitch at which `key` sounds in the middle of a note, if MIDI has it.
    pub(super) fn sounding_pitch(
        &self,
        key: u8,
        [press, release]: [u64; 2],
        warnings: &mut Warnings,
    ) -> Option<u8> {
        let middle = press.midpoint(release);
        let shift = value_at(&self.shifts, middle).unwrap_or(0.0);
        let next_change = self.whole_shifts.partition_point(|change| change.0 <= press);
        if self.whole_shifts.get(next_change).is_some_and(|change| change.0 < release) {
            warnings.add(press, "a note that bends to another pitch keeps the pitch of its middle");
        } else if (shift - whole(shift) as f32).abs() > OFF_KEY {
            warnings.add(press, "a note that is tuned or bent between keys has the nearest pitch");
        }
        let pitch = u8::try_from(i32::from(key) + whole(shift)).ok().filter(|&pitch| pitch < 128);
        if pitch.is_none() {
            warnings.add(press, "a note that is transposed beyond MIDI's range was left out");
        }
        pitch
    }

    /// Whether its volume or expression is 0 from the tick `first` up to `last`.
    pub(super) fn is_silent(&self, first: u64, last: u64) -> bool {
        let mut later = self.silences.iter().filter(|change| change.0 > first);
        value_at(&self.silences, first) == Some(true)
            && later.next().is_none_or(|next| next.0 >= last)
    }

    fn record_state(&mut self, tick: u64, number: u8) {
        let state = &self.state;
        let is_drums = state.has_drum_bank || state.is_drum_part.unwrap_or(number == DRUM_CHANNEL);
        let shift = state.coarse
            + state.fine
            + state.key_shift
            + state.master_coarse
            + state.master_fine
            + state.bend * state.bend_range.unwrap_or(2.0);
        record(&mut self.silences, tick, state.has_no_volume || state.has_no_expression);
        record(&mut self.drums, tick, is_drums);
        record(&mut self.shifts, tick, shift);
        record(&mut self.whole_shifts, tick, whole(shift));
    }

    fn receive(&mut self, tick: u64, message: Message, is_gs: bool) {
        match message {
            Message::Program(program) => self.programs.push((tick, program)),
            Message::Bend(value) => self.state.bend = f32::from(value) / 8192.0,
            Message::Control { controller: 64, value } => self.sustain.push((tick, value >= 64)),
            Message::Control { controller: 66, value } => self.sostenuto.push((tick, value >= 64)),
            // At tick 0 each track resets the controllers, which must not undo another's setting.
            Message::Control { controller: 121, .. } if tick > 0 => {
                self.sustain.push((tick, false));
                self.sostenuto.push((tick, false));
                self.state.bend = 0.0;
                self.state.has_no_expression = false;
                self.state.parameter = [None; 2];
            }
            Message::Control { controller, value } => self.state.control(controller, value, is_gs),
            Message::Key { .. } => {}
        }
    }
}

/// The nearest whole number of semitones; a quarter tone stays with its key.
fn whole(shift: f32) -> i32 {
    (shift.abs() - 0.5).ceil().copysign(shift) as i32
}

impl State {
    fn control(&mut self, controller: u8, value: u8, is_gs: bool) {
        let number = f32::from(value);
        match (controller, self.parameter) {
            // General MIDI 2 has drums in bank 120 and pitches in 121. XG has drums in 126 and 127,
            // where GS keeps pitched sounds.
            (0, _) => {
                self.has_drum_bank = value == 120 || value >= 126 && !is_gs;
                self.is_drum_part = if value == 121 { Some(false) } else { self.is_drum_part };
            }
            (7, _) => self.has_no_volume = value == 0,
            (11, _) => self.has_no_expression = value == 0,
            (101, _) => self.parameter[0] = Some(value),
            (100, _) => self.parameter[1] = Some(value),
            (98 | 99, _) => self.parameter = [None; 2],
            (6, [Some(0), Some(0)]) => self.bend_range = Some(number),
            (38, [Some(0), Some(0)]) => {
                self.bend_range = self.bend_range.map(|range| range.floor() + number / 100.0);
            }
            (6, [Some(0), Some(1)]) => self.fine = fine_tuning(value, 0),
            (6, [Some(0), Some(2)]) => self.coarse = number - 64.0,
            _ => {}
        }
    }

    fn receive(&mut self, message: SysEx) {
        match message {
            SysEx::Reset(_) => *self = Self::default(),
            SysEx::Drums { is_on, .. } => {
                self.is_drum_part = Some(is_on);
                self.has_drum_bank = false;
            }
            SysEx::Transpose { channel: Some(_), semitones } => self.key_shift = semitones.into(),
            SysEx::Transpose { channel: None, semitones } => self.master_coarse = semitones.into(),
            SysEx::FineTune(semitones) => self.master_fine = semitones,
            SysEx::Temperament => {}
        }
    }
}
