//! The tuning of an ensemble over time.
//!
//! Each second's spectral peaks give a salience for every tuning, and a Viterbi search takes the
//! path that is most salient and moves least. The constants were set by hand, and checked on the
//! drifting choirs and quartets of `docs/evaluation.md`.

use rayon::prelude::*;
use unbraid_audio::Recording;
use unbraid_dsp::{PitchBands, Stft, spectral_peaks};
use unbraid_numeric::steady_path;
use unbraid_score::{Note, Score};

use crate::Error;
use crate::vector::add_scaled;

/// 186 ms, which resolves the partials of a chord in close position.
const WINDOW: usize = 2048;
const FRAME_SECONDS: f64 = (WINDOW / 2) as f64 / PitchBands::RATE as f64;
/// Frames that share one estimate.
const BLOCK_FRAMES: usize = 8;
const BLOCK_SECONDS: f64 = BLOCK_FRAMES as f64 * FRAME_SECONDS;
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
/// Semitones from a note to its first four partials.
const PARTIALS: [f64; 4] = [0.0, 12.0, 19.02, 24.0];

/// How far an ensemble lies above its notes' pitches at A = 440 Hz, over the time of a recording.
///
/// It includes the tuning, and is smooth over a few seconds: vibrato and the intonation of single
/// notes are not in it. The default is 0 cents throughout.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct PitchDrift {
    /// At the middle of each block.
    cents: Vec<f64>,
}

impl PitchDrift {
    /// Measures the drift, up to 600 cents either way, of a `score` whose times are already those
    /// of the `recording`.
    ///
    /// # Errors
    /// If the recording cannot be read.
    pub fn measure(recording: &Recording, score: &Score) -> Result<Self, Error> {
        Ok(SpectralPeaks::new(&recording.downmix(PitchBands::RATE)?)?.drift_from(score.notes()))
    }

    /// The cents at `seconds` in the recording. Before and after it they stay as at its ends.
    pub fn cents_at(&self, seconds: f64) -> f64 {
        let Some(last) = self.cents.len().checked_sub(1) else { return 0.0 };
        let position = (seconds / BLOCK_SECONDS - 0.5).max(0.0).min(last as f64);
        let before = self.cents[position as usize];
        before + position.fract() * (self.cents[position.ceil() as usize] - before)
    }

    pub(crate) fn constant(cents: f64) -> Self {
        Self { cents: vec![cents] }
    }

    /// The most cents between this and another curve of the same recording.
    pub(crate) fn distance(&self, other: &Self) -> f64 {
        self.cents.iter().zip(&other.cents).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max)
    }

    /// The same with `cents(seconds)` added.
    pub(crate) fn shifted(mut self, cents: impl Fn(f64) -> f64) -> Self {
        for (block, value) in self.cents.iter_mut().enumerate() {
            *value += cents((block as f64 + 0.5) * BLOCK_SECONDS);
        }
        self
    }
}

/// For each frame, the fractional MIDI pitch and the weight of each peak.
pub(crate) struct SpectralPeaks(Vec<Vec<(f32, f32)>>);

impl SpectralPeaks {
    /// `signal` is mono, at [`PitchBands::RATE`].
    pub(crate) fn new(signal: &[f32]) -> Result<Self, unbraid_dsp::Error> {
        const FRAMES_AT_ONCE: usize = 256;
        let stft = Stft::new(WINDOW, WINDOW / 2)?;
        let count = stft.frame_count(signal.len());
        // The square root keeps the loudest voice from deciding alone.
        let of_frame = |spectrum: &[f32]| {
            let peaks = spectral_peaks(spectrum, stft.bin_hz(PitchBands::RATE));
            peaks.map(|(pitch, height)| (pitch as f32, height.sqrt())).collect()
        };
        let from = |first: usize| {
            let frames = first..count.min(first + FRAMES_AT_ONCE);
            let spectra = stft.magnitude(&[signal], frames, stft.bins() / 3);
            spectra.as_slice().chunks(spectra.nrows()).map(of_frame).collect::<Vec<_>>()
        };
        Ok(Self((0..count).into_par_iter().step_by(FRAMES_AT_ONCE).flat_map_iter(from).collect()))
    }

    /// The drift from equal temperament, which is known only up to semitones: it starts within 50
    /// cents of 0, and may slip by a semitone where it moves fast.
    pub(crate) fn drift_from_scale(&self) -> PitchDrift {
        let drift = self.track(|_| SCALE.map(f64::from).collect());
        let semitones = (drift.cents_at(0.0) / 100.0).round();
        drift.shifted(|_| -100.0 * semitones)
    }

    /// The drift from `notes`, which are at the recording's times.
    pub(crate) fn drift_from(&self, notes: &[Note]) -> PitchDrift {
        let mut sounding = vec![0u128; self.0.len()];
        for note in notes.iter().filter(|note| !note.is_percussive) {
            let [first, end] = [note.start, note.end].map(|t| (t / FRAME_SECONDS).ceil() as usize);
            for pitches in sounding.iter_mut().take(end).skip(first) {
                *pitches |= 1 << note.pitch;
            }
        }
        self.track(|frame| {
            let pitches = (0..128u8).filter(|pitch| sounding[frame] >> pitch & 1 == 1);
            pitches.flat_map(|pitch| PARTIALS.map(|above| f64::from(pitch) + above)).collect()
        })
    }

    /// `expected(frame)` lists the pitches at which peaks should lie.
    fn track(&self, expected: impl Fn(usize) -> Vec<f64> + Sync) -> PitchDrift {
        let of_block = |(block, frames): (usize, &[Vec<(f32, f32)>])| {
            let mut salience = vec![0.0; STATES];
            for (frame, peaks) in (block * BLOCK_FRAMES..).zip(frames) {
                add_salience(&mut salience, peaks, &expected(frame));
            }
            (salience, frames.iter().flatten().map(|peak| peak.1).sum::<f32>())
        };
        let (mut saliences, weights): (Vec<_>, Vec<_>) =
            self.0.par_chunks(BLOCK_FRAMES).enumerate().map(of_block).unzip();
        let quiet = (QUIET * weights.iter().sum::<f32>() / weights.len() as f32).max(1e-12);
        for (salience, weight) in saliences.iter_mut().zip(weights) {
            for (state, value) in salience.iter_mut().enumerate() {
                *value = *value / weight.max(quiet) - OFFSET_COST * state.abs_diff(STEPS) as f32;
            }
        }
        let path = steady_path(&saliences, STEP_COST);
        let centroids = path.iter().zip(&saliences).map(|(&state, row)| centroid(row, state));
        PitchDrift { cents: smoothed(&centroids.collect::<Vec<_>>()) }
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
        add_scaled(salience, weight, &nearness);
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
