//! The tuning that the keys are given over time, since an unaccompanied choir may sink by a semitone
//! or more.

use unbraid_dsp::{Error, TuningTracker};

use crate::grid::RATE;

/// 192 ms.
const WINDOW: usize = 3072;
const BLOCK_SECONDS: f64 = (TuningTracker::BLOCK_FRAMES * WINDOW / 2) as f64 / RATE as f64;
/// Blocks (4 s) over which the agreement with the scale is averaged.
const STRETCH: usize = 5;
/// Below this agreement a stretch is a pause, and above the next it holds instruments that are well
/// in tune. Choirs lie between, but so do talk and applause. Both were read off the tuning recordings
/// of `docs/evaluation.md`.
const PAUSE: f32 = 0.3;
const IN_TUNE: f32 = 0.8;

/// In whole cents above A = 440 Hz, for each block.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Tuning(Vec<f64>);

impl Tuning {
    pub(crate) fn measure(signal: &[f32]) -> Result<Self, Error> {
        let blocks = TuningTracker::new(signal, RATE, WINDOW)?.follow_scale();
        let (cents, agreements): (Vec<_>, Vec<_>) =
            blocks.iter().map(|block| (block.cents, block.agreement)).unzip();
        Ok(Self::anchored(&cents, &agreements))
    }

    /// The tracker's `cents` are known only up to semitones. So that they cannot wander off by one
    /// between two pieces, they are brought back wherever a pause ends or instruments begin: to within
    /// 50 cents of the first instruments' tuning, or else of 0.
    fn anchored(cents: &[f64], agreements: &[f32]) -> Self {
        let (mut home, mut shift, mut before) = (None, 0.0, 0.0);
        let anchor = |index: usize| {
            let stretch = &agreements[index..agreements.len().min(index + STRETCH)];
            let agreement = stretch.iter().sum::<f32>() / stretch.len() as f32;
            // The stretch may begin before the music does.
            let settled = cents[index + stretch.len() - 1];
            let rises_past = |level| before < level && level <= agreement;
            if index == 0 || rises_past(PAUSE) || rises_past(IN_TUNE) {
                shift = 100.0 * ((settled - home.unwrap_or(0.0)) / 100.0).round();
            }
            if agreement >= IN_TUNE {
                home.get_or_insert(settled - shift);
            }
            before = agreement;
            (cents[index] - shift).round()
        };
        Self((0..cents.len()).map(anchor).collect())
    }

    pub(crate) fn cents_at(&self, seconds: f64) -> f64 {
        self.0.get((seconds / BLOCK_SECONDS) as usize).or(self.0.last()).copied().unwrap_or(0.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The tuning in the middle of each passage, from the tracker's cents and agreement there.
    fn anchored<const N: usize>(passages: [(f64, f32); N]) -> [f64; N] {
        let (cents, agreements): (Vec<_>, Vec<_>) =
            passages.into_iter().flat_map(|passage| [passage; 12]).unzip();
        let tuning = Tuning::anchored(&cents, &agreements);
        std::array::from_fn(|passage| tuning.0[12 * passage + 6])
    }

    #[test]
    fn a_chord_that_sinks_by_more_than_a_semitone_is_followed() {
        let cents = |seconds: f64| 20.0 - 8.0 * seconds;
        let mut turns = 0.0;
        let sample = |n| {
            turns += (cents(f64::from(n) / 16_000.0) / 1200.0).exp2() / 16_000.0;
            let tone = |hertz: f64| (std::f64::consts::TAU * hertz * turns).sin();
            (tone(220.0) + tone(277.18) + tone(659.26)) as f32
        };
        let tuning = Tuning::measure(&(0..20 * RATE).map(sample).collect::<Vec<_>>()).unwrap();
        for seconds in [3.0, 10.0, 17.0] {
            assert!((tuning.cents_at(seconds) - cents(seconds)).abs() < 8.0, "{tuning:?}");
        }
    }

    #[test]
    fn a_choir_is_followed_past_a_semitone_until_it_pauses() {
        let curve =
            anchored([(10.0, 0.6), (-60.0, 0.6), (-130.0, 0.6), (-130.0, 0.0), (-95.0, 0.6)]);
        assert_eq!([curve[0], curve[1], curve[2], curve[4]], [10.0, -60.0, -130.0, 5.0]);
    }

    #[test]
    fn talk_does_not_carry_a_piano_off_by_a_semitone() {
        let curve = anchored([(0.0, 0.55), (148.0, 0.9), (200.0, 0.55), (252.0, 0.9)]);
        assert_eq!([curve[1], curve[3]], [48.0, 52.0]);
    }
}
