//! The frames that the spatial covariances are estimated from.

use std::ops::Range;

use rayon::prelude::*;
use unbraid_numeric::{LANES, Lanes, upper_median, vectorized};

use super::complex_lanes::ComplexLanes;
use super::masks::Masks;
use super::mixture::Mixture;
use crate::{Complex32, Error, Stft};

/// Frames taken from one call of the model, whose cost per call is high. Set by hand.
const FRAMES_PER_RUN: usize = 4;
/// Runs in which each part should be heard, set by hand: half a minute at the default window for
/// scores. More cost time, and fewer leave a part's position unsure.
const RUNS_PER_PART: usize = 48;
/// So many runs are enough for this many parts, even if they take turns.
const FEW_PARTS: usize = 4;
/// Every so many runs, one is analysed first, to see whether the others are needed.
const FIRST_RUN_STEP: usize = 6;
/// Masks below this fraction of an equal share count as zero, which saves work and keeps their
/// squares from being subnormal.
const MIN_MASK: f32 = 1e-3;

/// Spectra and masks of frames that do not overlap.
pub(super) struct Observations {
    pub(super) channels: Range<usize>,
    pub(super) parts: usize,
    pub(super) frames: Vec<Frame>,
}

/// The modelled bins of one frame, block by block.
pub(super) struct Frame {
    /// Each channel's `x / √‖x‖`. The root keeps a few loud notes from deciding a part's position.
    pub(super) spectra: Vec<ComplexLanes>,
    /// The parts that sound.
    parts: Vec<usize>,
    /// The mask of each of them.
    masks: Vec<Lanes>,
}

/// Evenly spread runs of frames: a few to analyse first, and the others. A part is heard in about
/// one of `turns` frames.
pub(super) fn plan_runs(mixture: &Mixture, turns: usize) -> [Vec<Range<usize>>; 2] {
    let mut runs = [Vec::new(), Vec::new()];
    let frames = mixture.frames();
    let step = frame_step(mixture.stft);
    let count = frames.div_ceil(FRAMES_PER_RUN * step).min(RUNS_PER_PART * turns);
    for run in 0..count {
        let first = run * frames / count;
        let end = frames.min(first + (FRAMES_PER_RUN - 1) * step + 1);
        runs[usize::from(run % FIRST_RUN_STEP != FIRST_RUN_STEP / 2)].push(first..end);
    }
    runs
}

/// Frames from one observation to the next. Overlapping windows would add little information.
fn frame_step(stft: &Stft) -> usize {
    stft.window() / stft.hop()
}

impl Observations {
    pub(super) fn new(channels: Range<usize>, parts: usize) -> Self {
        Self { channels, parts, frames: Vec::new() }
    }

    /// Blocks of bins that every frame has.
    pub(super) fn blocks(&self) -> usize {
        self.frames.iter().map(|frame| frame.masks.len() / frame.parts.len()).min().unwrap_or(0)
    }

    /// How many times as many parts there are as sound at once, rounded down.
    pub(super) fn turns(&self) -> usize {
        let at_once = upper_median(self.frames.iter().map(|frame| frame.parts.len() as f64));
        at_once.map_or(1, |at_once| self.parts / FEW_PARTS.max(at_once as usize))
    }

    /// Analyses `runs` of frames.
    pub(super) fn add(&mut self, mixture: &Mixture, runs: &[Range<usize>]) -> Result<(), Error> {
        let observed = runs.par_iter().map(|run| self.observe(mixture, run.clone()));
        let observed = observed.collect::<Result<Vec<_>, Error>>()?;
        self.frames.extend(observed.into_iter().flatten());
        Ok(())
    }

    fn observe(&self, mixture: &Mixture, run: Range<usize>) -> Result<Vec<Frame>, Error> {
        let stft = mixture.stft;
        let magnitudes = mixture.magnitudes(run.clone())?;
        let mut workspace = stft.workspace();
        let mut spectra = mixture.empty_spectra(self.channels.len());
        let mut masks = Masks::new(stft.bins());
        let observe_frame = |(column, frame)| {
            masks.update(&magnitudes, column, mixture.exponent);
            mixture.analyse(self.channels.clone(), frame, &mut workspace, &mut spectra);
            vectorized(
                #[inline(always)]
                || Frame::new(&spectra, &masks, magnitudes.bins().div_ceil(LANES)),
            )
        };
        Ok(run.enumerate().step_by(frame_step(stft)).map(observe_frame).collect())
    }
}

impl Frame {
    /// The parts that sound, each with its mask in one `block`.
    #[inline(always)]
    pub(super) fn masks(&self, block: usize) -> impl Iterator<Item = (usize, Lanes)> {
        self.parts.iter().copied().zip(self.masks[block * self.parts.len()..].iter().copied())
    }

    #[inline(always)]
    fn new(spectra: &[Vec<Complex32>], masks: &Masks, blocks: usize) -> Self {
        let mut frame = Self {
            spectra: Vec::with_capacity(blocks * spectra.len()),
            parts: masks.parts.clone(),
            masks: Vec::with_capacity(blocks * masks.parts.len()),
        };
        let floor = MIN_MASK / masks.parts.len() as f32;
        for block in 0..blocks {
            let mut power = Lanes::default();
            for spectrum in spectra {
                let x = ComplexLanes::load(spectrum, block);
                power = power + x.norm_sqr();
                frame.spectra.push(x);
            }
            let weight = power.map(|power| (power + f32::MIN_POSITIVE).sqrt().sqrt().recip());
            for x in &mut frame.spectra[block * spectra.len()..] {
                *x = *x * weight;
            }
            for (_, mask) in masks.iter() {
                frame.masks.push(
                    Lanes::load(mask, block * LANES).map(|m| if m < floor { 0.0 } else { m }),
                );
            }
        }
        frame
    }
}
