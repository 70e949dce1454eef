//! One channel for analysis, whatever the recording's layout.

use unbraid_dsp::StreamResampler;

use crate::error::Error;
use crate::recording::Recording;

/// Below this correlation with the loudest channel, a channel counts as having inverted polarity.
/// Set by hand, not tuned.
const OPPOSITE_PHASE: f64 = -0.5;

impl Recording {
    /// The mean of the channels at `rate` Hz, without DC offset. A channel in opposite phase to
    /// the loudest one is inverted first, so that it does not cancel the music.
    pub fn downmix(&self, rate: u32) -> Result<Vec<f32>, Error> {
        let mut resampler = StreamResampler::new(self.rate(), rate, self.frames())?;
        let (weights, offset) = self.downmix_weights()?;
        for block in self.blocks() {
            let mut mono = block?.weighted_sum(&weights);
            mono.iter_mut().for_each(|sample| *sample -= offset);
            resampler.push(&mono)?;
        }
        Ok(resampler.finish()?)
    }

    /// The signed weight of each channel, and the mean of their weighted sum.
    fn downmix_weights(&self) -> Result<(Vec<f32>, f32), Error> {
        // A statistic needs only some of the samples; a prime step avoids musical periods.
        const STEP: usize = 7;
        let count = self.channel_count();
        let mut sums = vec![0.0; count];
        let mut products = vec![vec![0.0; count]; count];
        let mut seen = 0.0;
        for block in self.blocks() {
            let block = block?;
            let samples =
                |c: usize| block.channels()[c].iter().step_by(STEP).map(|&x| f64::from(x));
            seen += samples(0).len() as f64;
            for a in 0..count {
                sums[a] += samples(a).sum::<f64>();
                for (b, product) in products[a].iter_mut().enumerate().take(a + 1) {
                    *product += samples(a).zip(samples(b)).map(|(x, y)| x * y).sum::<f64>();
                }
            }
        }
        let seen = f64::max(seen, 1.0);
        let covariance =
            |a: usize, b: usize| products[a.max(b)][a.min(b)] - sums[a] * sums[b] / seen;
        let by_power = |&a: &usize, &b: &usize| covariance(a, a).total_cmp(&covariance(b, b));
        let loudest = (0..count).max_by(by_power).unwrap_or(0);
        let weight = |c: usize| {
            let scale = (covariance(c, c) * covariance(loudest, loudest)).sqrt();
            let sign = if covariance(c, loudest) < OPPOSITE_PHASE * scale { -1.0 } else { 1.0 };
            sign / count as f64
        };
        let offset: f64 = (0..count).map(|c| weight(c) * sums[c] / seen).sum();
        Ok(((0..count).map(|c| weight(c) as f32).collect(), offset as f32))
    }
}
