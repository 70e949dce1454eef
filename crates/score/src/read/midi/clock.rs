//! From ticks to seconds and to bars.

use super::chunks::File;
use super::events::{Event, Message};
use crate::read::fault::{Fault, Result};
use crate::read::tempo::TempoMap;
use crate::read::warnings::Warnings;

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
        let is_press =
            |event| matches!(event, Event::Channel(_, Message::Key { velocity: 1.., .. }));
        let presses = || file.events().filter(|&(_, event)| is_press(event));
        let on_grid = presses().filter(|press| press.0 * 24 % u64::from(beat) == 0).count();
        on_grid >= 16 && 5 * on_grid >= 4 * presses().count()
    }

    /// Words `warnings` with their bars, or with their seconds in a file without beats.
    pub(super) fn locate(&self, warnings: Warnings, file: &File) -> Vec<String> {
        let Some(beat) = self.ticks_per_beat.map(f64::from) else {
            return warnings.into_sentences("second", |tick| self.seconds(tick) as u64);
        };
        let meters = file.events().filter_map(|(tick, event)| match event {
            Event::Meter(quarters) => Some((tick as f64, 1.0 / (beat * f64::from(quarters)))),
            _ => None,
        });
        // Bars add up from time signatures as seconds do from tempos.
        let bars = TempoMap::new(1.0 / (beat * 4.0), meters.collect());
        warnings.into_sentences("bar", |tick| (bars.seconds(tick as f64) + 1.0 + 1e-9) as u64)
    }
}
