//! Phase-aware separation: estimating the waveforms that a drum's hits share, and subtracting them.
//!
//! A soft mask cannot part two sounds in one bin, but a drum repeats itself: a sampler or a drum
//! machine exactly, a drummer in the lowest partials. So each drum's hits are aligned and grouped,
//! each group's waveform is estimated, and only the residual is left to the masks. Where nothing
//! repeats the estimate is zero, and the masks do all the work.

// The tuning material that the constants refer to is listed in `docs/evaluation.md`.

mod estimate;
mod grouping;
mod mixture;
mod placement;
#[cfg(test)]
mod tests;

use std::ops::ControlFlow;

use nalgebra::DMatrix;
use rayon::prelude::*;
use unbraid_dsp::{Audio, Stft};

use self::estimate::{Estimator, Waveform};
use self::grouping::Grouper;
use self::mixture::Mixture;
use self::placement::Placement;
use crate::pooling::Pooling;
use crate::templates::Axes;
use crate::{Error, Result};

/// Hits on one drum that are closer than this, in seconds, count as one. Set by hand.
const MIN_GAP_SECONDS: f64 = 0.025;
/// The noise floor, as a share of each band's mean power. Set by hand.
const FLOOR: f32 = 1e-5;
/// A further pass is only worth its time if this share of the hits are exact repeats. Set by hand.
const MIN_EXACT_SHARE: f32 = 0.25;
/// The hits' first frames, in which it is judged how masked they are. Set by hand.
const ATTACK_FRAMES: usize = 5;

/// The expected power of a bin according to a fitted magnitude model, bands × frames.
pub struct Powers {
    /// One for each drum.
    pub drums: Vec<DMatrix<f32>>,
    /// Of the other instruments, if there are any.
    pub accompaniment: Option<DMatrix<f32>>,
}

/// The repeated waveforms of every drum in one segment.
pub struct Waveforms {
    by_drum: Vec<Vec<Waveform>>,
    /// For each drum, the share of its power that is left in the residual, bands × frames.
    unexplained: Vec<DMatrix<f32>>,
}

impl Waveforms {
    /// Estimates the waveforms in up to `passes` passes over the drums, and leaves the residual in
    /// `audio`. `onsets` holds each drum's hits in samples, rising. `powers` has the frames of
    /// `axes` and the bands of `pooling`. `progress` is given the share done.
    pub fn subtract(
        audio: &mut Audio,
        onsets: &[Vec<f64>],
        powers: &Powers,
        axes: &Axes,
        pooling: &Pooling,
        passes: usize,
        progress: &dyn Fn(f64) -> ControlFlow<()>,
    ) -> Result<Self> {
        let ones = |power: &DMatrix<f32>| power.map(|_| 1.0);
        let mut waveforms = Self {
            by_drum: powers.drums.iter().map(|_| Vec::new()).collect(),
            unexplained: powers.drums.iter().map(ones).collect(),
        };
        let Some(background) = powers.background() else { return Ok(waveforms) };
        let onsets: Vec<_> = onsets.iter().map(|onsets| distinct(onsets, audio)).collect();
        let hit_count: usize = onsets.iter().map(Vec::len).sum();
        let hop = axes.stft.hop();
        // Under other instruments, a few large groups average out more than many exact ones.
        let grouper = Grouper::new(axes, pooling, powers.accompaniment.is_none());
        let stft = Stft::new(axes.stft.window(), axes.stft.window() / 2)?;
        let order = powers.clearest_first(&background, &onsets, hop, pooling);

        for pass in 0..passes {
            let estimator = Estimator { stft: &stft, pooling, is_first_pass: pass == 0 };
            let mut exact_count = 0;
            for (step, &drum) in order.iter().enumerate() {
                if progress((pass * order.len() + step) as f64 / (passes * order.len()) as f64)
                    .is_break()
                {
                    return Err(Error::Interrupted);
                }
                waveforms.add(drum, 1.0, audio, 0);
                let other_drums = waveforms.residual_power(powers, drum);
                let own = &powers.drums[drum];
                let mixture = Mixture { audio, hop, own, other_drums, background: &background };
                let grouping = grouper.group(&mixture, &onsets[drum]);
                exact_count += grouping.exact_count;
                let estimate = |group: &Vec<usize>| {
                    let place = |&hit: &usize| Placement::of(hit, &grouping.onsets, mixture.audio);
                    estimator.estimate(&mixture, group.iter().filter_map(place).collect())
                };
                let found: Vec<_> =
                    grouping.groups.par_iter().map(estimate).collect::<Result<_>>()?;
                waveforms.by_drum[drum] = found.into_iter().flatten().collect();
                waveforms.unexplained[drum].fill(1.0);
                for waveform in &waveforms.by_drum[drum] {
                    waveform.mark(&mut waveforms.unexplained[drum], hop, stft.hop());
                }
                waveforms.add(drum, -1.0, audio, 0);
            }
            if (exact_count as f32) < MIN_EXACT_SHARE * hit_count as f32 {
                break;
            }
        }
        Ok(waveforms)
    }

    /// Adds each drum's waveforms to its stem. The stems begin at sample `first`.
    pub fn add_to(&self, stems: &mut [Audio], first: usize) {
        let drums = stems.par_iter_mut().take(self.by_drum.len()).enumerate();
        drums.for_each(|(drum, stem)| self.add(drum, 1.0, stem, first));
    }

    /// Lowers each drum's `magnitudes`, bands × frames from frame `first`, to what is left of it.
    pub fn keep_residual(&self, magnitudes: &mut [DMatrix<f32>], first: usize) {
        for (magnitude, unexplained) in magnitudes.iter_mut().zip(&self.unexplained) {
            let shares = &unexplained.as_slice()[first * unexplained.nrows()..];
            magnitude.as_mut_slice().iter_mut().zip(shares).for_each(|(x, share)| {
                *x *= share.sqrt();
            });
        }
    }

    fn add(&self, drum: usize, sign: f32, audio: &mut Audio, first: usize) {
        let channels: Vec<_> = audio.channels_mut().collect();
        channels.into_par_iter().enumerate().for_each(|(channel, signal)| {
            for waveform in &self.by_drum[drum] {
                waveform.add(channel, sign, signal, first);
            }
        });
    }

    /// The power that all drums but `except` have in the residual.
    fn residual_power(&self, powers: &Powers, except: usize) -> DMatrix<f32> {
        let (bands, frames) = powers.drums[except].shape();
        let mut sum = DMatrix::zeros(bands, frames);
        for drum in (0..powers.drums.len()).filter(|&drum| drum != except) {
            let terms = powers.drums[drum].as_slice().iter().zip(self.unexplained[drum].as_slice());
            for (sum, (power, share)) in sum.as_mut_slice().iter_mut().zip(terms) {
                *sum += power * share;
            }
        }
        sum
    }
}

impl Powers {
    /// The accompaniment over a noise floor, which keeps every weight finite. `None` for silence.
    fn background(&self) -> Option<DMatrix<f32>> {
        let (bands, frames) = self.drums.first()?.shape();
        let all = self.drums.iter().chain(&self.accompaniment);
        let mean = all.map(DMatrix::column_mean).reduce(|sum, mean| sum + mean)?;
        let floor = mean.add_scalar(FLOOR * mean.max()) * FLOOR;
        let mut background =
            self.accompaniment.clone().unwrap_or_else(|| DMatrix::zeros(bands, frames));
        background.column_iter_mut().for_each(|mut column| column += &floor);
        floor.iter().all(|power| power.is_normal()).then_some(background)
    }

    /// The drums that are struck more than once, in falling order of how much of the spectrum their
    /// clearer hits have to themselves. Subtracting those first uncovers the others.
    fn clearest_first(
        &self,
        background: &DMatrix<f32>,
        onsets: &[Vec<f64>],
        hop: usize,
        pooling: &Pooling,
    ) -> Vec<usize> {
        let total = self.drums.iter().fold(background.clone(), |sum, power| sum + power);
        let clarity = |drum: usize| {
            let of_hit = |onset: &f64| {
                let first = (*onset as usize / hop).min(total.ncols() - 1);
                let frames = first..total.ncols().min(first + ATTACK_FRAMES);
                let own = self.drums[drum].columns_range(frames.clone()).column_sum();
                let shares = own.component_div(&total.columns_range(frames).column_sum());
                let bands = shares.iter().zip(pooling.bands());
                bands.map(|(share, band)| share * share * band.len() as f32).sum()
            };
            let mut hits: Vec<f32> = onsets[drum].iter().map(of_hit).collect();
            hits.sort_by(f32::total_cmp);
            (drum, hits[hits.len() * 4 / 5])
        };
        let repeated = (0..self.drums.len()).filter(|&drum| onsets[drum].len() > 1);
        let mut drums: Vec<_> = repeated.map(clarity).collect();
        drums.sort_by(|a, b| b.1.total_cmp(&a.1));
        drums.into_iter().map(|(drum, _)| drum).collect()
    }
}

/// Those of `onsets` that lie within `audio` and apart from the one before.
fn distinct(onsets: &[f64], audio: &Audio) -> Vec<f64> {
    let inside = |onset: &f64| (0.0..audio.frames() as f64).contains(onset);
    let mut onsets: Vec<_> = onsets.iter().copied().filter(inside).collect();
    onsets.dedup_by(|later, earlier| *later - *earlier < MIN_GAP_SECONDS * f64::from(audio.rate()));
    onsets
}
