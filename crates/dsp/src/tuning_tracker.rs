//! The tuning of an ensemble over time.
//!
//! Each second's spectral peaks give a salience for every tuning, and a Viterbi search takes the
//! path that is most salient and moves least. The constants were set by hand, and checked on the
//! drifting choirs and quartets of `docs/evaluation.md`.

use rayon::prelude::*;
use unbraid_numeric::steady_path;

use crate::{Error, Stft, spectral_peaks};

/// The tunings considered: this many steps to either side of 0.
const STEP_CENTS: f64 = 10.0;
const STEPS: usize = 60;
const STATES: usize = 2 * STEPS + 1;
/// A peak counts for the tunings within this many steps of its own.
const PEAK_STEPS: f64 = 5.0;
/// What a step costs, where a block whose peaks all agree earns 1.
const STEP_COST: f32 = 0.1;
/// What each block pays for each step from 0, which decides between equal paths.
const OFFSET_COST: f32 = 1e-5;
/// A block with less than this share of the mean weight is a rest, and counts for less.
const QUIET: f32 = 0.3;
/// The curve is smoothed by a triangle that reaches this many blocks to either side.
const SMOOTHING_BLOCKS: usize = 4;
/// The pitches within the range of tunings of any spectral peak.
const SCALE: std::ops::Range<u8> = 42..99;

/// The tuning of one block of frames.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct BlockTuning {
    /// Above the expected pitches at A = 440 Hz. It is smooth over a few blocks.
    pub cents: f64,
    /// 1 if every peak lies on an expected pitch in this tuning, and 0 in a rest. Noise agrees with
    /// the scale by about 0.53.
    pub agreement: f32,
}

/// Follows a tuning that drifts. It holds the pitch and the weight of each frame's spectral peaks.
pub struct TuningTracker(Vec<Vec<(f32, f32)>>);

impl TuningTracker {
    /// The frames that share one estimate.
    pub const BLOCK_FRAMES: usize = 8;

    /// Analyses a mono `signal` at `rate` Hz, which is at least 10 kHz, in frames that are half a
    /// `window` apart. A window of about 0.19 s resolves the partials of a chord in close position.
    pub fn new(signal: &[f32], rate: u32, window: usize) -> Result<Self, Error> {
        const FRAMES_AT_ONCE: usize = 256;
        let stft = Stft::new(window, window / 2)?;
        let count = stft.frame_count(signal.len());
        // The square root keeps the loudest voice from deciding alone.
        let of_frame = |spectrum: &[f32]| {
            let peaks = spectral_peaks(spectrum, stft.bin_hz(rate));
            peaks.map(|(pitch, height)| (pitch as f32, height.sqrt())).collect()
        };
        let from = |first: usize| {
            let frames = first..count.min(first + FRAMES_AT_ONCE);
            let spectra = stft.magnitude(&[signal], frames, stft.bins() / 3);
            spectra.as_slice().chunks(spectra.nrows()).map(of_frame).collect::<Vec<_>>()
        };
        Ok(Self((0..count).into_par_iter().step_by(FRAMES_AT_ONCE).flat_map_iter(from).collect()))
    }

    /// The number of frames.
    pub fn frame_count(&self) -> usize {
        self.0.len()
    }

    /// The tuning of each block against equal temperament. It is known only up to semitones, and may
    /// slip by one where it moves fast or nothing is in tune.
    pub fn follow_scale(&self) -> Vec<BlockTuning> {
        self.follow(|_| SCALE.map(f64::from).collect())
    }

    /// The tuning of each block, up to 600 cents either way. `expected(frame)` lists the fractional
    /// MIDI pitches at which peaks should lie.
    pub fn follow(&self, expected: impl Fn(usize) -> Vec<f64> + Sync) -> Vec<BlockTuning> {
        let of_block = |(block, frames): (usize, &[Vec<(f32, f32)>])| {
            let mut salience = vec![0.0; STATES];
            for (frame, peaks) in (block * Self::BLOCK_FRAMES..).zip(frames) {
                add_salience(&mut salience, peaks, &expected(frame));
            }
            (salience, frames.iter().flatten().map(|peak| peak.1).sum::<f32>())
        };
        let (mut saliences, weights): (Vec<_>, Vec<_>) =
            self.0.par_chunks(Self::BLOCK_FRAMES).enumerate().map(of_block).unzip();
        let quiet = (QUIET * weights.iter().sum::<f32>() / weights.len() as f32).max(1e-12);
        for (salience, weight) in saliences.iter_mut().zip(weights) {
            for (state, value) in salience.iter_mut().enumerate() {
                *value = *value / weight.max(quiet) - OFFSET_COST * state.abs_diff(STEPS) as f32;
            }
        }
        let path = steady_path(&saliences, STEP_COST);
        let centroids = path.iter().zip(&saliences).map(|(&state, row)| centroid(row, state));
        let curve = smoothed(&centroids.collect::<Vec<_>>());
        let block = |((cents, &state), row): ((f64, &usize), &Vec<f32>)| BlockTuning {
            cents,
            agreement: row[state],
        };
        curve.into_iter().zip(&path).zip(&saliences).map(block).collect()
    }
}

/// Each peak counts once for a tuning, however many `expected` pitches would put it there.
fn add_salience(salience: &mut [f32], peaks: &[(f32, f32)], expected: &[f64]) {
    for &(pitch, weight) in peaks {
        let mut nearness = [0.0f32; STATES];
        for expected in expected {
            let centre = 100.0 * (f64::from(pitch) - expected) / STEP_CENTS + STEPS as f64;
            let end = ((centre + PEAK_STEPS).ceil() as usize).min(STATES);
            let first = ((centre - PEAK_STEPS).ceil() as usize).min(end);
            for (state, nearness) in (first..).zip(&mut nearness[first..end]) {
                let bump = 1.0 - ((state as f64 - centre) / PEAK_STEPS).powi(2);
                *nearness = nearness.max((bump * bump) as f32);
            }
        }
        salience.iter_mut().zip(nearness).for_each(|(sum, nearness)| *sum += weight * nearness);
    }
}

/// The cents at the centre of the salience around `state`, and that salience as their weight.
fn centroid(salience: &[f32], state: usize) -> (f64, f64) {
    let radius = PEAK_STEPS as usize;
    let mut weight = 1e-6;
    let mut moment = 0.0;
    let near = salience.iter().enumerate().take(state + radius + 1);
    for (other, value) in near.skip(state.saturating_sub(radius)) {
        let own = f64::from(value.max(0.0)).powi(2);
        weight += own;
        moment += own * (other as f64 - state as f64);
    }
    ((state as f64 - STEPS as f64 + moment / weight) * STEP_CENTS, weight)
}

fn smoothed(weighted: &[(f64, f64)]) -> Vec<f64> {
    let around = |block: usize| {
        let mut sum = 0.0;
        let mut total = 0.0;
        let near = weighted.iter().enumerate().take(block + SMOOTHING_BLOCKS + 1);
        for (other, (cents, weight)) in near.skip(block.saturating_sub(SMOOTHING_BLOCKS)) {
            let weight = weight * (SMOOTHING_BLOCKS + 1 - other.abs_diff(block)) as f64;
            sum += weight * cents;
            total += weight;
        }
        sum / total
    };
    (0..weighted.len()).map(around).collect()
}
