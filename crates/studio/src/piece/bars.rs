//! Bars and beats as they are played. Times are seconds of the recording.

use serde::Serialize;
use unbraid_pipeline::align::PlayedBar;
use unbraid_pipeline::score::BeatGrid;

#[derive(Default, Serialize)]
pub(super) struct Bars {
    bars: Vec<Bar>,
    beats: Vec<Beat>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Bar {
    start: f64,
    end: f64,
    /// Its index among the written bars, and its printed number.
    measure: usize,
    number: u32,
    /// Its written length.
    quarters: f64,
    beats_per_bar: u32,
}

#[derive(Serialize)]
struct Beat {
    time: f64,
    /// An index into the bars.
    bar: usize,
    /// Its place in a whole bar, from 1.
    beat: u32,
    /// Quarter notes from the start of its bar.
    offset: f64,
}

impl Bars {
    pub(super) fn of_score(played: &[PlayedBar]) -> Self {
        let mut all = Self::default();
        for (index, bar) in played.iter().enumerate() {
            let &PlayedBar { start, end, measure, number, quarters, beats_per_bar, .. } = bar;
            all.bars.push(Bar { start, end, measure, number, quarters, beats_per_bar });
            all.beats.extend(bar.beats.iter().map(|beat| Beat {
                time: beat.time,
                bar: index,
                beat: beat.number,
                offset: beat.offset,
            }));
        }
        all
    }

    /// Those of `grid` within a recording of `seconds`. A pickup is bar 0.
    pub(super) fn of_grid(grid: &BeatGrid, seconds: f64) -> Self {
        let heard = &grid.beats()[..grid.beats().partition_point(|beat| beat.time < seconds)];
        let first_number = u32::from(heard.first().is_some_and(|beat| beat.number == 1));
        let mut all = Self::default();
        for (index, beats) in heard.chunk_by(|_, next| next.number != 1).enumerate() {
            let metre = beats[0].metre;
            let length = if metre.is_compound() { 1.5 } else { 1.0 };
            all.beats.extend(beats.iter().enumerate().map(|(count, beat)| Beat {
                time: beat.time,
                bar: index,
                beat: beat.number.into(),
                offset: count as f64 * length,
            }));
            // A grid has at least two beats, and its last tempo carries on.
            let [before, last] =
                grid.beats().last_chunk().unwrap_or(&[beats[0]; 2]).map(|b| b.time);
            let next = grid.beats().get(all.beats.len()).map_or(2.0 * last - before, |b| b.time);
            all.bars.push(Bar {
                start: beats[0].time,
                end: next.min(seconds),
                measure: index,
                number: first_number + index as u32,
                quarters: beats.len() as f64 * length,
                beats_per_bar: metre.beats().into(),
            });
        }
        all
    }
}
