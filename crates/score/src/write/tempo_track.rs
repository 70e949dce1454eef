//! The tempo and time signature events of a MIDI file, and the ticks that follow from them.

use std::ops::Range;

use midly::MetaMessage;

use crate::BeatGrid;

/// Ticks per quarter note, at tempos where a tick then lasts at most a millisecond.
const RESOLUTION: f64 = 960.0;
/// A first beat this near the start of the file, in seconds, is put at the start.
const NO_LEAD_IN: f64 = 0.02;
/// The fastest tempo that a lead-in is given, as seconds per quarter note. Some DAWs would clamp a
/// faster one, which moves every note.
const FASTEST_LEAD_IN: f64 = 0.16;
/// Microseconds by which a beat may miss its time before a new tempo is written.
const SLACK: f64 = 50.0;

/// From `quarter` on, which lies at `microseconds`, a quarter note lasts `pace` microseconds.
#[derive(Clone, Copy)]
struct Tempo {
    quarter: f64,
    microseconds: f64,
    pace: f64,
}

/// From `quarter` on, a bar holds `count` notes of which `unit` make a whole note.
#[derive(Clone, Copy)]
struct Signature {
    quarter: f64,
    count: u8,
    unit: u8,
    /// Quarter notes from one click of the metronome to the next.
    click: f64,
}

pub(super) struct TempoTrack {
    /// Never empty. Each pace is a whole number, as it is stored, or its rounding would add up.
    tempos: Vec<Tempo>,
    signatures: Vec<Signature>,
    ticks_per_quarter: f64,
}

impl TempoTrack {
    /// 4/4 at `tempo` beats per minute.
    pub(super) fn steady(tempo: f64) -> Self {
        let tempo = Tempo { quarter: 0.0, microseconds: 0.0, pace: (60e6 / tempo).round() };
        Self::new(vec![tempo], vec![Signature { quarter: 0.0, count: 4, unit: 4, click: 1.0 }])
    }

    /// The beats and bars of `grid`. The file starts at 0 s, so a lead-in fills the time before
    /// the first beat: whole beats where there is room, and otherwise a very short bar.
    pub(super) fn following(grid: &BeatGrid) -> Self {
        let grid = grid.counted_from_zero(FASTEST_LEAD_IN);
        let beats = grid.beats();
        let mut tempos = Vec::new();
        let mut signatures = Vec::new();
        let mut quarter = 0.0;
        if beats[0].time >= NO_LEAD_IN {
            let unit = if 4.0 * beats[0].time >= FASTEST_LEAD_IN { 16 } else { 32 };
            signatures.push(Signature { quarter, count: 1, unit, click: 1.0 });
            quarter = 4.0 / f64::from(unit);
            reach(&mut tempos, 0.0..quarter, beats[0].time);
        }
        for bar in grid.bars() {
            let (count, unit) = bar.metre.signature();
            let click = bar.metre.quarters_per_beat();
            if signatures.last().is_none_or(|last| (last.count, last.unit) != (count, unit)) {
                signatures.push(Signature { quarter, count, unit, click });
            }
            for beat in bar.beats {
                reach(&mut tempos, quarter..quarter + click, grid.time_at((beat + 1) as f64));
                quarter += click;
            }
        }
        Self::new(tempos, signatures)
    }

    fn new(tempos: Vec<Tempo>, signatures: Vec<Signature>) -> Self {
        let slowest = tempos.iter().map(|tempo| tempo.pace).fold(0.0, f64::max);
        let ticks_per_quarter = RESOLUTION * (slowest / (1e3 * RESOLUTION)).ceil();
        Self { tempos, signatures, ticks_per_quarter }
    }

    pub(super) fn ticks_per_quarter(&self) -> u16 {
        self.ticks_per_quarter as u16
    }

    /// The tick nearest to `seconds`.
    pub(super) fn tick(&self, seconds: f64) -> u64 {
        let microseconds = seconds * 1e6;
        let after = self.tempos.partition_point(|tempo| tempo.microseconds <= microseconds);
        let tempo = self.tempos[after.saturating_sub(1)];
        self.tick_of(tempo.quarter + (microseconds - tempo.microseconds) / tempo.pace)
    }

    fn tick_of(&self, quarter: f64) -> u64 {
        (quarter * self.ticks_per_quarter).round() as u64
    }

    /// The events with their ticks, in order.
    pub(super) fn events(&self) -> Vec<(u64, MetaMessage<'static>)> {
        let tempos = self.tempos.iter().map(|tempo| {
            (self.tick_of(tempo.quarter), MetaMessage::Tempo((tempo.pace as u32).into()))
        });
        let signatures =
            self.signatures.iter().map(|&Signature { quarter, count, unit, click }| {
                let clocks = (24.0 * click) as u8;
                (
                    self.tick_of(quarter),
                    MetaMessage::TimeSignature(count, unit.ilog2() as u8, clocks, 8),
                )
            });
        let mut events: Vec<_> = tempos.chain(signatures).collect();
        events.sort_by_key(|event| event.0);
        events
    }
}

/// Changes the tempo at the start of `quarters`, if their end would otherwise miss `seconds`.
fn reach(tempos: &mut Vec<Tempo>, quarters: Range<f64>, seconds: f64) {
    let time_of = |quarter: f64| {
        tempos.last().map_or(0.0, |last| last.microseconds + (quarter - last.quarter) * last.pace)
    };
    if (time_of(quarters.end) - seconds * 1e6).abs() > SLACK {
        let microseconds = time_of(quarters.start);
        let pace = ((seconds * 1e6 - microseconds) / (quarters.end - quarters.start)).round();
        tempos.push(Tempo { quarter: quarters.start, microseconds, pace });
    }
}
