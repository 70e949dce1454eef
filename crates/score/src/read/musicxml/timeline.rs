//! Lays the bars end to end and gives every place its time.

use super::{Place, Shared, repeats};
use crate::Form;
use crate::read::fault::{Result, in_time};
use crate::read::tempo::TempoMap;

/// Quarter notes per minute where a score says nothing, as in MIDI.
const DEFAULT_TEMPO: f64 = 120.0;

pub(super) struct Timeline {
    /// Quarter notes before each bar, and before the end.
    bar_starts: Vec<f64>,
    bar_numbers: Vec<u32>,
    starts_ending: Vec<bool>,
    clock: TempoMap,
    form: Option<Form>,
}

impl Timeline {
    pub(super) fn new(shared: &Shared, warnings: &mut Vec<String>) -> Result<Self> {
        let mut bar_starts = vec![0.0];
        let mut bar_numbers: Vec<u32> = Vec::new();
        for (index, bar) in shared.bars.iter().enumerate() {
            // Going by what a bar holds takes care of pickups, cadenzas and split bars.
            bar_starts
                .push(bar_starts[index] + if bar.filled > 0.0 { bar.filled } else { bar.nominal });
            bar_numbers.push(bar.number.or(bar_numbers.last().copied()).unwrap_or(0));
        }
        let tempos = &shared.tempos;
        let marks = if tempos.stated.is_empty() { &tempos.suggested } else { &tempos.stated };
        let changes = marks
            .iter()
            .map(|&(place, tempo)| (bar_starts[place.bar] + place.offset, 60.0 / tempo));
        let first = changes.clone().min_by(|a, b| a.0.total_cmp(&b.0));
        let first_pace = first.map_or(60.0 / DEFAULT_TEMPO, |(_, pace)| pace);
        if tempos.stated.is_empty() {
            warnings.push(format!(
                "the score states no tempo; its times assume {:.0} quarter notes a minute",
                60.0 / first_pace
            ));
        }
        let clock = TempoMap::new(first_pace, changes.collect());
        let times: Vec<_> = bar_starts.iter().map(|&start| clock.seconds(start)).collect();
        times.iter().copied().try_for_each(in_time)?;
        let form = repeats::form(&shared.bars, &times, warnings)?;
        let starts_ending = shared.bars.iter().map(|bar| bar.marks.ending.is_some()).collect();
        Ok(Self { bar_starts, bar_numbers, starts_ending, clock, form })
    }

    pub(super) fn quarters(&self, place: Place) -> f64 {
        self.bar_starts[place.bar] + place.offset
    }

    pub(super) fn seconds(&self, quarters: f64) -> f64 {
        self.clock.seconds(quarters)
    }

    pub(super) fn time_of(&self, place: Place) -> f64 {
        self.seconds(self.quarters(place))
    }

    pub(super) fn bar_number(&self, place: Place) -> u32 {
        self.bar_numbers[place.bar]
    }

    pub(super) fn bar_end(&self, place: Place) -> f64 {
        self.seconds(self.bar_starts[place.bar + 1])
    }

    pub(super) fn starts_ending(&self, place: Place) -> bool {
        place.offset == 0.0 && self.starts_ending[place.bar]
    }

    /// When the section that holds the bar of `place` starts.
    pub(super) fn section_start(&self, place: Place) -> f64 {
        let sections = self.form.as_ref().map_or(&[][..], Form::sections);
        let time = self.seconds(self.bar_starts[place.bar]);
        sections[..sections.partition_point(|section| section.start <= time)]
            .last()
            .map_or(0.0, |s| s.start)
    }

    pub(super) fn into_form(self) -> Option<Form> {
        self.form
    }
}
