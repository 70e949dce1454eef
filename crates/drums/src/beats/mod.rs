//! Beats and bar lines, from the hits and from the other instruments' onsets and harmony.

// `tempogram` cuts the recording into passages and gives each a rough tempo. `level` tries the
// simple multiples of that tempo: for each, `track` places the beats and `bars` counts them.
// `smooth` refines the best hypothesis, and `join` bridges the gaps between passages.
//
// The weights in `track`, `bars` and `level` are rounded from logistic regressions on the tuning
// set of `docs/evaluation.md`. The other constants are set by hand, and were checked on it.

mod band;
mod bars;
mod hints;
mod join;
mod level;
mod onsets;
mod pattern;
mod smooth;
mod tempogram;
mod track;

use std::ops::ControlFlow;

use unbraid_audio::Recording;
use unbraid_score::{Beat, Note};

use self::band::Band;
pub use self::hints::Hints;
use self::level::Hypothesis;
use crate::Result;

/// A beat less than so many seconds before the recording's start is put at its start.
const JUST_BEFORE: f64 = 0.05;

/// The beats of `recording`, whose drums play `hits`. There are none if too little is played.
pub fn follow(
    recording: &Recording,
    hits: &[Note],
    hints: Hints,
    progress: &dyn Fn(f64) -> ControlFlow<()>,
) -> Result<Vec<Beat>> {
    Ok(beats(hits, &Band::of(recording, progress)?, hints))
}

fn beats(hits: &[Note], band: &Band, hints: Hints) -> Vec<Beat> {
    let onsets = onsets::collect(hits, band);
    let mut passages: Vec<Hypothesis> = Vec::new();
    for passage in tempogram::passages(&onsets) {
        let tempo_before = passages.last().map(|before| 60.0 / before.last_period());
        if let Some(mut best) = level::best_hypothesis(&passage, band, hints, tempo_before) {
            smooth::smooth(&mut best.times, passage.onsets);
            passages.push(best);
        }
    }
    let mut beats = join::join(&passages, hints.downbeat);
    beats.retain(|beat| beat.time > -JUST_BEFORE);
    beats.iter_mut().for_each(|beat| beat.time = beat.time.max(0.0));
    beats
}

#[cfg(test)]
mod tests;
