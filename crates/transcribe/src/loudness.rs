//! How loud each frame is, and the gain that brings its surroundings to the level of training.

use rayon::prelude::*;

use crate::grid::HOP;

/// Frames to each side over which the level is averaged. The averaging is done twice, so that the
/// gain has no steps and the window, at half its height, is as long as an example in training.
const RADIUS: usize = 200;
/// The least power, as a share of the whole recording's (-25 dB), that is raised in full. It keeps
/// the hiss of a long pause faint, and was set by hand.
const FLOOR: f64 = 0.003;
/// The RMS that the network is given. It lies within the -14 to +5 dB that training saw, and higher
/// values gave more false onsets on the tuning recordings of `docs/evaluation.md`.
const TARGET_RMS: f64 = 0.4;

pub(crate) struct Loudness {
    /// The mean power of the whole recording.
    whole: f64,
    own: Vec<f64>,
    around: Vec<f64>,
}

impl Loudness {
    pub(crate) fn new(signal: &[f32], frames: usize) -> Self {
        let power = |frame: usize| {
            let edges = [frame * HOP, (frame + 1) * HOP];
            let [first, end] = edges.map(|edge| edge.saturating_sub(HOP / 2).min(signal.len()));
            signal[first..end].iter().map(|&x| f64::from(x).powi(2)).sum::<f64>() / HOP as f64
        };
        let own: Vec<f64> = (0..frames).into_par_iter().map(power).collect();
        // The least power keeps the gain of digital silence finite.
        let whole = (own.iter().sum::<f64>() / frames.max(1) as f64).max(1e-60);
        let mut around = averaged(&averaged(&own));
        around.iter_mut().for_each(|power| *power = power.max(FLOOR * whole));
        Self { whole, own, around }
    }

    pub(crate) fn gain(&self, frame: usize) -> f32 {
        (TARGET_RMS / self.around[frame].sqrt()) as f32
    }

    /// The frame's power in dB above the whole recording's, and at least -100.
    pub(crate) fn own_decibels(&self, frame: usize) -> f32 {
        self.decibels(self.own[frame])
    }

    /// The same of the power that [`gain`](Self::gain) evens out.
    pub(crate) fn decibels_around(&self, frame: usize) -> f32 {
        self.decibels(self.around[frame])
    }

    fn decibels(&self, power: f64) -> f32 {
        (10.0 * (power / self.whole).log10()).max(-100.0) as f32
    }
}

/// The mean of the `values` within [`RADIUS`] of each.
fn averaged(values: &[f64]) -> Vec<f64> {
    let mut sums = vec![0.0];
    values.iter().for_each(|value| sums.push(sums[sums.len() - 1] + value));
    let mean = |index: usize| {
        let (first, end) = (index.saturating_sub(RADIUS), values.len().min(index + RADIUS + 1));
        (sums[end] - sums[first]) / (end - first) as f64
    };
    (0..values.len()).map(mean).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_soft_passage_is_raised_in_full_and_a_pause_is_not() {
        let signal = [1.0, 0.1, 1e-4].map(|level| vec![level; 1000 * HOP]).concat();
        let loudness = Loudness::new(&signal, 3000);
        let heard = |frame: usize| f64::from(loudness.gain(frame) * signal[frame * HOP]);
        assert!((heard(500) - TARGET_RMS).abs() < 1e-3 && (heard(1500) - TARGET_RMS).abs() < 1e-3);
        assert!(heard(2500) < 0.01);
        assert!((loudness.own_decibels(500) - loudness.own_decibels(1500) - 20.0).abs() < 1e-3);
    }
}
