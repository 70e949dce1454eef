//! Lays the bars end to end and gives every place its time.

use super::bar::Bar;
use super::place::Place;
use super::repeats;
use super::shared::Shared;
use super::swing::Swing;
use crate::Form;
use crate::notation::{TimeSignature, WrittenBar, WrittenBars};
use crate::read::fault::{Result, in_time};
use crate::tempo_map::TempoMap;

pub(super) struct Timeline {
    /// Quarter notes before each bar, and before the end.
    bar_starts: Vec<f64>,
    /// For each bar, the quarter notes from its start back to its downbeat: above 0 in a pickup.
    pickups: Vec<f64>,
    bar_numbers: Vec<u32>,
    /// Positions in quarter notes from which each swing holds.
    swings: Vec<(f64, Option<Swing>)>,
    clock: TempoMap,
    form: Option<Form>,
}

impl Timeline {
    /// `file_warnings` takes those that belong to no bar.
    pub(super) fn new(shared: &mut Shared, file_warnings: &mut Vec<String>) -> Result<Self> {
        let Shared { bars, tempos, swing, warnings, .. } = shared;
        let mut bar_starts = vec![0.0];
        let mut pickups = Vec::new();
        let mut bar_numbers: Vec<u32> = Vec::new();
        let mut was_short = true;
        for (index, bar) in bars.iter().enumerate() {
            let length = bar.length(index, warnings);
            bar_starts.push(bar_starts[index] + length);
            let missing = bar.nominal.map_or(0.0, |nominal| (nominal - length).max(0.0));
            pickups.push(if was_short && index + 1 < bars.len() { missing } else { 0.0 });
            was_short = missing > 0.0 && pickups[index] == 0.0;
            bar_numbers.push(bar.number.or(bar_numbers.last().copied()).unwrap_or(0));
        }
        let quarters = |place| position(&bar_starts, place);
        let (first, changes) = tempos.changes(file_warnings, warnings);
        let paces = changes.into_iter().map(|(place, tempo)| (quarters(place), 60.0 / tempo));
        let clock = TempoMap::new(60.0 / first, paces.collect());
        let swings = std::mem::take(swing).into_changes(warnings);
        let swings = swings.into_iter().map(|(place, swing)| (quarters(place), swing)).collect();
        let times: Vec<_> = bar_starts.iter().map(|&start| clock.seconds(start)).collect();
        times.iter().copied().try_for_each(in_time)?;
        let form = repeats::form(bars, &times, warnings)?;
        Ok(Self { bar_starts, pickups, bar_numbers, swings, clock, form })
    }

    pub(super) fn quarters(&self, place: Place) -> f64 {
        position(&self.bar_starts, place)
    }

    pub(super) fn seconds(&self, quarters: f64) -> f64 {
        self.clock.seconds(quarters)
    }

    /// The position at which swing plays a written position, both in quarter notes.
    pub(super) fn swung(&self, quarters: f64) -> f64 {
        let marks = &self.swings[..self.swings.partition_point(|mark| mark.0 <= quarters)];
        let bar = self.bar_starts.partition_point(|&start| start <= quarters).saturating_sub(1);
        match (marks.last(), self.pickups.get(bar)) {
            (Some(&(_, Some(swing))), Some(pickup)) => {
                let downbeat = self.bar_starts[bar] - pickup;
                (downbeat + swing.apply(quarters - downbeat))
                    .clamp(self.bar_starts[bar], self.bar_starts[bar + 1])
            }
            _ => quarters,
        }
    }

    pub(super) fn time_of(&self, place: Place) -> f64 {
        self.seconds(self.quarters(place))
    }

    /// The printed number of the bar at `index`.
    pub(super) fn bar_number(&self, index: usize) -> u32 {
        self.bar_numbers.get(index).copied().unwrap_or(0)
    }

    pub(super) fn bar_end(&self, place: Place) -> f64 {
        self.seconds(self.bar_starts[place.bar + 1])
    }

    /// The first barline at or after a position, both in quarter notes.
    pub(super) fn next_barline(&self, quarters: f64) -> f64 {
        let bar = self.bar_starts.partition_point(|&start| start < quarters - 1e-6);
        self.bar_starts.get(bar).map_or(quarters, |barline| barline.max(quarters))
    }

    pub(super) fn has_form(&self) -> bool {
        self.form.is_some()
    }

    pub(super) fn starts_section(&self, place: Place) -> bool {
        self.has_form() && self.time_of(place) == self.section_start(place)
    }

    /// When the section that holds the bar of `place` starts.
    pub(super) fn section_start(&self, place: Place) -> f64 {
        let sections = self.form.as_ref().map_or(&[][..], Form::sections);
        let time = self.seconds(self.bar_starts[place.bar]);
        sections[..sections.partition_point(|section| section.start <= time)]
            .last()
            .map_or(0.0, |s| s.start)
    }

    /// The `bars` that it was made from, as laid out.
    pub(super) fn written_bars(&self, bars: &[Bar]) -> WrittenBars {
        let written = |(index, bar): (usize, &Bar)| {
            let signature = bar.nominal.zip(bar.beat);
            let signature = signature.map(|(length, beat)| TimeSignature { length, beat });
            WrittenBar {
                start: self.bar_starts[index],
                length: self.bar_starts[index + 1] - self.bar_starts[index],
                pickup: self.pickups[index],
                number: self.bar_numbers[index],
                signature: signature.unwrap_or(TimeSignature::COMMON),
            }
        };
        WrittenBars {
            bars: bars.iter().enumerate().map(written).collect(),
            clock: self.clock.clone(),
        }
    }

    pub(super) fn into_form(self) -> Option<Form> {
        self.form
    }
}

/// What stands after rests that overfill a bar is moved back to the bar's end.
fn position(bar_starts: &[f64], place: Place) -> f64 {
    (bar_starts[place.bar] + place.offset).min(bar_starts[place.bar + 1])
}
