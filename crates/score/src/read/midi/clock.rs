//! From ticks to seconds and to bars.

use std::f64::consts::TAU;

use super::chunks::File;
use super::events::{Event, Message};
use crate::limits::MAX_BARS;
use crate::notation::{TimeSignature, WrittenBar, WrittenBars};
use crate::read::fault::{Fault, Result};
use crate::read::warnings::Warnings;
use crate::tempo_map::TempoMap;

/// Microseconds per quarter note until a file sets its own.
pub(super) const DEFAULT_TEMPO: u32 = 500_000;

pub(super) struct Clock {
    tempos: TempoMap,
    /// `None` where ticks are fractions of a film frame.
    ticks_per_beat: Option<u16>,
}

fn invalid(what: &str) -> Fault {
    Fault::Malformed(format!("{what}, so its notes have no times; export the MIDI file again"))
}

impl Clock {
    pub(super) fn new(file: &mut File, warnings: &mut Warnings) -> Result<Self> {
        let [high, low] = file.division.to_be_bytes();
        let frames_per_second = match high.wrapping_neg() {
            29 => Some(30_000.0 / 1001.0),
            whole @ (24 | 25 | 30) => Some(f64::from(whole)),
            _ => None,
        };
        if file.division == 0 || frames_per_second.is_some() && low == 0 {
            return Err(invalid("the header gives 0 ticks per beat or frame"));
        }
        if let Some(rate) = frames_per_second {
            let tempos = TempoMap::new(1.0 / (rate * f64::from(low)), vec![]);
            return Ok(Self { tempos, ticks_per_beat: None });
        }
        if high >= 0x80 {
            file.warnings.push(format!(
                "the header's division {} is too large for ticks per beat, but is no SMPTE rate; \
                 it was read as ticks per beat",
                file.division
            ));
        }
        let pace = |microseconds| f64::from(microseconds) * 1e-6 / f64::from(file.division);
        let mut changes = Vec::new();
        for (tick, event) in file.events() {
            match event {
                Event::Tempo(0) => warnings.add_damage(tick, "a tempo of 0 is ignored", || {
                    invalid(&format!("the tempo at tick {tick} is 0"))
                }),
                Event::Tempo(microseconds) => changes.push((tick as f64, pace(microseconds))),
                _ => {}
            }
        }
        let tempos = TempoMap::new(pace(DEFAULT_TEMPO), changes);
        Ok(Self { tempos, ticks_per_beat: Some(file.division) })
    }

    pub(super) fn seconds(&self, tick: u64) -> f64 {
        self.tempos.seconds(tick as f64)
    }

    /// Whether nearly all notes start on a 24th of a beat, as from a notation program and no player.
    /// The thresholds are set by hand.
    pub(super) fn is_engraved(&self, file: &File) -> bool {
        let Some(beat) = self.ticks_per_beat.filter(|&ticks| ticks >= 96) else { return false };
        let on_grid = presses(file).filter(|tick| tick * 24 % u64::from(beat) == 0).count();
        on_grid >= 16 && 5 * on_grid >= 4 * presses(file).count()
    }

    /// The bars up to the last event; `None` if the notes do not keep to the file's beat.
    pub(super) fn bars(&self, file: &File) -> Option<WrittenBars> {
        let ticks = self.ticks_per_beat.map(f64::from).filter(|&ticks| keeps_to(file, ticks))?;
        let mut changes: Vec<_> =
            signatures(file).map(|(tick, time)| (tick as f64 / ticks, time)).collect();
        changes.sort_by(|a, b| a.0.total_cmp(&b.0));
        let end = file.tracks.iter().map(|track| track.last_tick).max()? as f64 / ticks;
        let mut bars = Vec::new();
        let mut start = 0.0;
        while start < end && bars.len() < MAX_BARS {
            let known = changes.partition_point(|change| change.0 <= start + 0.5 / ticks);
            let signature =
                changes[..known].last().map_or(TimeSignature::COMMON, |change| change.1);
            // A new time signature begins a new bar.
            let room = changes.get(known).map_or(f64::INFINITY, |change| change.0 - start);
            let length = signature.length.min(room);
            let number = bars.len() as u32 + 1;
            bars.push(WrittenBar { start, length, pickup: 0.0, number, signature });
            start += length;
        }
        Some(WrittenBars { bars, clock: self.tempos.in_units_of(ticks) })
    }

    /// Words `warnings` with their bars, or with their seconds in a file without beats.
    pub(super) fn locate(&self, warnings: Warnings, file: &File) -> Vec<String> {
        let Some(beat) = self.ticks_per_beat.map(f64::from) else {
            return warnings.into_sentences("second", |tick| self.seconds(tick) as u64);
        };
        let meters = signatures(file).map(|(tick, time)| (tick as f64, 1.0 / (beat * time.length)));
        // Bars add up from time signatures as seconds do from tempos.
        let bars = TempoMap::new(1.0 / (beat * 4.0), meters.collect());
        warnings.into_sentences("bar", |tick| (bars.seconds(tick as f64) + 1.0 + 1e-9) as u64)
    }
}

/// The ticks at which keys go down.
fn presses(file: &File) -> impl Iterator<Item = u64> {
    let is_press = |event| matches!(event, Event::Channel(_, Message::Key { velocity: 1.., .. }));
    file.events().filter(move |&(_, event)| is_press(event)).map(|(tick, _)| tick)
}

fn signatures(file: &File) -> impl Iterator<Item = (u64, TimeSignature)> {
    file.events().filter_map(|(tick, event)| match event {
        Event::Meter(count, unit) => Some((tick, TimeSignature::new(count.into(), unit.into()))),
        _ => None,
    })
}

/// Whether the notes gather at some usual division of a beat of so many `ticks`.
fn keeps_to(file: &File, ticks: f64) -> bool {
    /// The mean cosine of their phase is 1 on the grid and 0 in free playing. Set by hand.
    const LEAST_MEAN: f64 = 0.4;
    [4.0, 6.0, 2.0, 3.0, 8.0, 12.0].iter().any(|division| {
        let cosine = |tick: u64| (TAU * (tick as f64 * division / ticks).fract()).cos();
        presses(file).map(|tick| cosine(tick) - LEAST_MEAN).sum::<f64>() > 0.0
    })
}
