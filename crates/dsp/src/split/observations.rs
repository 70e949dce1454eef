//! The frames that the spatial covariances are estimated from.

use std::ops::Range;

use rayon::prelude::*;
use unbraid_numeric::vectorized;

use super::lanes::{ComplexLanes, LANES, Lanes};
use super::masks::Masks;
use super::{MAX_VALUES, Splitter};
use crate::{Complex32, Error, Stft};

/// Frames taken from one call of the model, whose cost per call is high. Set by hand.
const FRAMES_PER_RUN: usize = 4;
/// Runs per recording, set by hand: half a minute at the default window for scores.
const MAX_RUNS: usize = 48;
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
    /// Each part's mask.
    pub(super) masks: Vec<Lanes>,
}

/// Evenly spread runs of frames: a few to analyse first, and the others. There are none if the
/// estimate would take too much memory.
pub(super) fn plan_runs(splitter: &Splitter, channels: usize) -> [Vec<Range<usize>>; 2] {
    let Splitter { audio, stft, parts, .. } = *splitter;
    let mut runs = [Vec::new(), Vec::new()];
    if parts.saturating_mul(stft.bins() * 2 * channels * channels) > MAX_VALUES {
        return runs;
    }
    let frames = stft.frame_count(audio.frames());
    let step = frame_step(stft);
    let values_per_run = FRAMES_PER_RUN * stft.bins() * (2 * channels + parts);
    let count =
        frames.div_ceil(FRAMES_PER_RUN * step).min(MAX_RUNS).min(MAX_VALUES / values_per_run);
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
        self.frames.iter().map(|frame| frame.masks.len() / self.parts).min().unwrap_or(0)
    }

    /// Analyses `runs` of frames.
    pub(super) fn add(&mut self, splitter: &Splitter, runs: &[Range<usize>]) -> Result<(), Error> {
        let observed = runs.par_iter().map(|run| self.observe(splitter, run.clone()));
        let observed = observed.collect::<Result<Vec<_>, Error>>()?;
        self.frames.extend(observed.into_iter().flatten());
        Ok(())
    }

    fn observe(&self, splitter: &Splitter, run: Range<usize>) -> Result<Vec<Frame>, Error> {
        let stft = splitter.stft;
        let models = splitter.magnitudes(run.clone())?;
        let mut workspace = stft.workspace();
        let mut spectra = splitter.empty_spectra(self.channels.len());
        let mut masks = Masks::new(self.parts, stft.bins());
        let observe_frame = |(column, frame)| {
            masks.update(&models, column, splitter.exponent);
            splitter.analyse(self.channels.clone(), frame, &mut workspace, &mut spectra);
            vectorized(
                #[inline(always)]
                || Frame::new(&spectra, &masks, models[0].nrows().div_ceil(LANES)),
            )
        };
        Ok(run.enumerate().step_by(frame_step(stft)).map(observe_frame).collect())
    }
}

impl Frame {
    #[inline(always)]
    fn new(spectra: &[Vec<Complex32>], masks: &Masks, blocks: usize) -> Self {
        let mut frame = Self {
            spectra: Vec::with_capacity(blocks * spectra.len()),
            masks: Vec::with_capacity(blocks * masks.by_part.len()),
        };
        let floor = MIN_MASK / masks.by_part.len() as f32;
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
            for mask in &masks.by_part {
                frame.masks.push(Lanes::load(mask, block).map(|m| if m < floor { 0.0 } else { m }));
            }
        }
        frame
    }
}
