//! The metrical level: each simple multiple of the rough tempo is tracked, and the best is kept.

use rayon::prelude::*;

use super::band::Band;
use super::bars::{self, Count};
use super::hints::Hints;
use super::onsets::Source;
use super::pattern::{Pattern, patterns};
use super::tempogram::Passage;
use super::track::{Curves, OVERHANG};

/// Lengths of the beat that are tried, as multiples of the rough period.
const MULTIPLES: [f64; 9] = [1.0, 0.5, 2.0, 2.0 / 3.0, 1.5, 0.75, 4.0 / 3.0, 1.0 / 3.0, 3.0];
/// The tempos that are considered unless one is given.
const TEMPOS: std::ops::Range<f64> = 50.0..200.0;
/// A given tempo admits those within this many octaves, and is itself tried if there are none.
const NEAR: f64 = 0.25;
/// The tempo that is preferred.
const USUAL_TEMPO: f64 = 115.0;
/// The cost of lying an octave from it, which grows with the square.
const OCTAVE_COST: f32 = 5.0;
/// The weights of the terms in [`fit`], and of the bar model's score.
const KICK_AND_SNARE_ON_BEATS: f32 = 5.0;
const BACKBEAT: f32 = 7.0;
const TIME_KEPT_IN_EIGHTHS: f32 = 7.5;
const TIME_KEPT_ON_BEATS: f32 = 3.0;
const EVERY_BEAT_PLAYED: f32 = 2.0;
/// Against onsets on both the sixths and the quarters of a beat, as when it is too slow.
const CROWDED: f32 = 3.0;
const BARS: f32 = 1.5;
/// The bonus for keeping the tempo of the passage before, to within 10%.
const CONTINUITY: f32 = 1.0;

/// A passage's beats at one metrical level.
pub(super) struct Hypothesis {
    /// At least two.
    pub(super) times: Vec<f64>,
    pub(super) counts: Vec<Count>,
}

/// `None` if the passage is too short to hold two beats.
pub(super) fn best_hypothesis(
    passage: &Passage,
    band: &Band,
    hints: Hints,
    tempo_before: Option<f64>,
) -> Option<Hypothesis> {
    let curves = Curves::new(passage, band);
    let tempo = |multiple: f64| 60.0 / (multiple * passage.mean_period());
    let octaves = |multiple: f64, other: f64| (tempo(multiple) / other).log2().abs();
    let mut multiples = MULTIPLES.to_vec();
    match hints.tempo_near {
        None => multiples.retain(|&multiple| TEMPOS.contains(&tempo(multiple))),
        Some(near) => {
            multiples.retain(|&multiple| octaves(multiple, near) < NEAR);
            if multiples.is_empty() {
                multiples.push(tempo(1.0) / near);
            }
        }
    }
    let try_multiple = |multiple: f64| {
        let times = curves.track(passage, multiple);
        times.get(1)?;
        let opens_on_beat = (times[0] - passage.seconds.start).abs() < OVERHANG;
        let patterns = patterns(&times, passage.onsets, band);
        let (counts, bar_score) = bars::count(&patterns, hints.metre, opens_on_beat);
        let distance = octaves(multiple, hints.tempo_near.unwrap_or(USUAL_TEMPO)) as f32;
        let keeps_tempo =
            tempo_before.is_some_and(|before| octaves(multiple, before) < 1.1f64.log2());
        let score = fit(&patterns, &counts) + BARS * bar_score - OCTAVE_COST * distance * distance
            + CONTINUITY * f32::from(keeps_tempo);
        Some((score, Hypothesis { times, counts }))
    };
    let scored: Vec<_> = multiples.into_par_iter().filter_map(try_multiple).collect();
    scored.into_iter().max_by(|a, b| a.0.total_cmp(&b.0)).map(|best| best.1)
}

/// What speaks for a hypothesis, apart from its tempo and its bar lines.
fn fit(patterns: &[Pattern], counts: &[Count]) -> f32 {
    use Source::{Kick, Snare, Timekeeper, Treble};
    let mean = |value: &dyn Fn(&Pattern) -> f32| {
        patterns.iter().map(value).sum::<f32>() / patterns.len() as f32
    };
    // The share of two sources' onsets that lie at `place`.
    let share = |sources: [Source; 2], place: usize| {
        let there = mean(&|beat| sources.iter().map(|&source| beat.strength(source, place)).sum());
        there / (mean(&|beat| sources.iter().map(|&source| beat.total(source)).sum()) + 0.05)
    };
    let any = |place: usize| mean(&|beat| beat.strongest(place).sqrt());
    let snare_on = |number: u8| {
        let beats = patterns.iter().zip(counts).filter(|(_, count)| count.1 == number);
        beats.map(|(beat, _)| beat.strength(Snare, 0)).sum::<f32>() / patterns.len() as f32
    };
    // At twice the tempo, a backbeat would fall on only one of 2 and 4.
    let backbeat = 2.0 * snare_on(2).min(snare_on(4)) - snare_on(1);
    let eighths = [0, 6, 8].map(|place| share([Timekeeper, Treble], place));
    KICK_AND_SNARE_ON_BEATS * share([Kick, Snare], 0)
        + BACKBEAT * backbeat
        + TIME_KEPT_IN_EIGHTHS * (eighths[0] + eighths[1].max(eighths[2]))
        + TIME_KEPT_ON_BEATS * mean(&|beat| beat.strength(Timekeeper, 0))
        + EVERY_BEAT_PLAYED * any(0)
        - CROWDED * (any(2) + any(10)).min(any(3) + any(9))
}
