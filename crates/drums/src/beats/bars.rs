//! The metre and each beat's place in its bar, by a hidden Markov model over the beats.

use unbraid_numeric::best_path;
use unbraid_score::Metre;

use super::pattern::{CUES, Pattern, cues, repetition};

/// The weight of each [cue](cues) for a downbeat in an even metre, and in an odd one.
const EVEN_DOWNBEAT: [f32; CUES] =
    [1.3, -0.2, 0.0, 1.5, 0.0, 0.4, -0.8, 0.3, -0.6, 0.7, 0.3, 1.5, 2.4, 1.2, 2.0, -1.0];
const ODD_DOWNBEAT: [f32; CUES] =
    [2.0, -0.6, 0.0, 1.0, 1.0, 0.8, 0.0, 0.0, 0.0, 0.3, 1.2, 1.2, 1.5, 0.8, 0.5, 0.0];
/// Likewise for beats 1 and 3 against the backbeats, 2 and 4.
const STRONG_BEAT: [f32; CUES] =
    [0.2, -1.7, -0.2, 0.0, 1.4, 0.7, 0.0, -0.4, 0.0, -0.6, 1.8, 0.0, 0.0, 0.0, 0.5, 0.0];
/// The bonus for a downbeat on a passage's very first onset, which settles a pattern of two beats.
const OPENING: f32 = 2.0;
/// The weight of a beat's likeness to those one and two bars away.
const REPETITION: f32 = 2.0;
/// What each beat in 3/4 costs, since 4/4 is more common.
const THREE_FOUR_COST: f32 = 0.08;
/// The cost of a change of metre, of a bar that is cut short, and of one that ends in a silence.
const METRE_CHANGE_COST: f32 = 16.0;
const SHORT_BAR_COST: f32 = 12.0;
const RESTART_COST: f32 = 5.0;

/// A metre and a beat's number in it, from 1.
pub(super) type Count = (Metre, u8);

/// How each beat is counted, in `metre` or else in 4/4 or 3/4, and the mean score of a beat.
pub(super) fn count(
    patterns: &[Pattern],
    metre: Option<Metre>,
    opens_on_beat: bool,
) -> (Vec<Count>, f32) {
    let metres = metre.map_or(vec![Metre::FOUR_FOUR, Metre::THREE_FOUR], |metre| vec![metre]);
    let numbers = |&metre: &Metre| (1..=metre.beats()).map(move |number| (metre, number));
    let states: Vec<Count> = metres.iter().flat_map(numbers).collect();
    let cues = cues(patterns);
    let emission = |beat: usize, state: usize| {
        let (metre, number) = states[state];
        let weigh = |weights: [f32; CUES]| -> f32 {
            weights.iter().zip(cues[beat]).map(|(weight, cue)| weight * cue).sum()
        };
        let beats = usize::from(metre.beats());
        let is_downbeat = f32::from(number == 1) - 1.0 / beats as f32;
        let place = if beats.is_multiple_of(2) {
            is_downbeat * weigh(EVEN_DOWNBEAT) + (f32::from(number % 2) - 0.5) * weigh(STRONG_BEAT)
        } else {
            is_downbeat * weigh(ODD_DOWNBEAT)
        };
        let opening = OPENING * f32::from(opens_on_beat && beat == 0 && number == 1);
        place
            + opening
            + if metre == Metre::THREE_FOUR { three_against_four(patterns, beat) } else { 0.0 }
    };
    let is_silent: Vec<bool> = patterns
        .iter()
        .map(|pattern| (0..10).all(|place| pattern.strongest(place) < 0.1))
        .collect();
    let transition = |beat: usize, from: usize, to: usize| {
        let (metre, number) = states[from];
        let (next_metre, next) = states[to];
        if next != 1 {
            return if to == from + 1 { 0.0 } else { f32::NEG_INFINITY };
        }
        let short_bar = if is_silent[beat - 1] { RESTART_COST } else { SHORT_BAR_COST };
        -f32::from(number < metre.beats()) * short_bar
            - f32::from(metre != next_metre) * METRE_CHANGE_COST
    };
    let (path, total) = best_path(patterns.len(), states.len(), emission, transition);
    (path.into_iter().map(|state| states[state]).collect(), total / patterns.len() as f32)
}

/// The evidence at `beat` that the music repeats every three beats and not every four.
fn three_against_four(patterns: &[Pattern], beat: usize) -> f32 {
    let lead = |bars: usize| {
        Some(repetition(patterns, beat, 3 * bars)? - repetition(patterns, beat, 4 * bars)?)
    };
    REPETITION * lead(1).unwrap_or(0.0).midpoint(lead(2).unwrap_or(0.0)) - THREE_FOUR_COST
}
