//! Soft masking: from models of the parts to their sound.

use std::ops::Range;

use nalgebra::DMatrix;
use rayon::prelude::*;

use crate::audio::clip;
use crate::{Audio, Complex32, Error, Stft};

/// Splits `samples` of `audio` into `parts` stems that add up to it.
///
/// `model(frames)` gives each part's magnitudes `V̂ₚ`, bins × `frames.len()`. It is called for
/// short ranges, from several threads, so no whole spectrogram is ever held. Part `p` gets the
/// alpha-Wiener mask `V̂ₚ^α / Σ V̂^α`, where `α` is `exponent`, on every channel, and then the
/// least-squares inverse transform.
///
/// The masks sum to one in every bin. A model may stop below the top bin: the bins above it, like
/// those where all parts are zero, are shared as the frame's top modelled octave is, or failing
/// that as the whole frame is, or equally.
pub fn split(
    audio: &Audio,
    stft: &Stft,
    samples: Range<usize>,
    parts: usize,
    exponent: f32,
    model: impl Fn(Range<usize>) -> Vec<DMatrix<f32>> + Sync,
) -> Result<Vec<Audio>, Error> {
    if parts == 0 || !(exponent > 0.0 && exponent <= MAX_EXPONENT) {
        return Err(Error::Invalid(format!(
            "cannot mask {parts} parts with exponent {exponent}: \
             give at least one part, and an exponent above 0 and at most {MAX_EXPONENT}"
        )));
    }
    let samples = clip(samples, audio.frames());
    let (channels, task) = (audio.channels.len(), stft.samples_per_task());
    let mut signals = vec![vec![0.0; samples.len()]; parts * channels];
    let mut tasks: Vec<Vec<&mut [f32]>> = Vec::new();
    tasks.resize_with(samples.len().div_ceil(task), Vec::new);
    for signal in &mut signals {
        tasks.iter_mut().zip(signal.chunks_mut(task)).for_each(|(task, piece)| task.push(piece));
    }
    tasks.into_par_iter().enumerate().try_for_each(|(index, mut outputs)| {
        let start = samples.start + index * task;
        let frames = stft.frames_touching(start..start + outputs[0].len(), audio.frames());
        let models = model(frames.clone());
        check_shapes(&models, parts, stft.bins(), frames.len())?;
        render(audio, stft, &models, exponent, frames, start, &mut outputs);
        Ok::<_, Error>(())
    })?;
    let mut signals = signals.into_iter();
    let mut stem =
        || Audio { rate: audio.rate, channels: signals.by_ref().take(channels).collect() };
    Ok((0..parts).map(|_| stem()).collect())
}

const MAX_EXPONENT: f32 = 64.0;

fn check_shapes(
    models: &[DMatrix<f32>],
    parts: usize,
    bins: usize,
    frames: usize,
) -> Result<(), Error> {
    let rows = models.first().map_or(0, DMatrix::nrows);
    let agree = models.iter().all(|model| model.shape() == (rows, frames));
    if models.len() == parts && agree && (1..=bins).contains(&rows) {
        return Ok(());
    }
    Err(Error::Invalid(format!(
        "the model must give {parts} matrices of one shape, with 1 to {bins} rows and {frames} columns"
    )))
}

/// Fills `outputs` (each part's channels in turn), which begin at sample `start`.
fn render(
    audio: &Audio,
    stft: &Stft,
    models: &[DMatrix<f32>],
    exponent: f32,
    frames: Range<usize>,
    start: usize,
    outputs: &mut [&mut [f32]],
) {
    let mut workspace = stft.workspace();
    let mut mixture = vec![Complex32::ZERO; stft.bins()];
    let mut masks = Masks::new(models.len(), stft.bins());
    for (column, frame) in frames.clone().enumerate() {
        masks.update(models, column, exponent);
        for (channel, signal) in audio.channels.iter().enumerate() {
            stft.analyse(signal, frame, &mut workspace, &mut mixture);
            for (part, mask) in masks.by_part.iter().enumerate() {
                if mask.iter().all(|&share| share == 0.0) {
                    continue;
                }
                let pairs = mixture.iter().zip(mask);
                workspace.spectrum.iter_mut().zip(pairs).for_each(|(y, (x, share))| *y = x * share);
                let output = &mut outputs[part * audio.channels.len() + channel];
                stft.overlap_add(frame, &mut workspace, start, output);
            }
        }
    }
    let gains = stft.synthesis_gains(frames, start, outputs[0].len());
    for output in outputs {
        output.iter_mut().zip(&gains).for_each(|(sample, gain)| *sample *= gain);
    }
}

/// The masks of one frame.
struct Masks {
    by_part: Vec<Vec<f32>>,
    peak: Vec<f32>,
    total: Vec<f32>,
}

impl Masks {
    fn new(parts: usize, bins: usize) -> Self {
        Self {
            by_part: vec![vec![0.0; bins]; parts],
            peak: vec![0.0; bins],
            total: vec![0.0; bins],
        }
    }

    fn update(&mut self, models: &[DMatrix<f32>], column: usize, exponent: f32) {
        let rows = models[0].nrows();
        let columns: Vec<_> =
            models.iter().map(|m| &m.as_slice()[column * rows..][..rows]).collect();
        // Powers are taken relative to each bin's largest part, so they neither overflow nor vanish.
        self.peak.fill(f32::MIN_POSITIVE);
        for column in &columns {
            self.peak.iter_mut().zip(*column).for_each(|(peak, &v)| *peak = peak.max(usable(v)));
        }
        self.total.fill(0.0);
        for (mask, column) in self.by_part.iter_mut().zip(&columns) {
            let mask = &mut mask[..rows];
            let pairs = column.iter().zip(&self.peak);
            mask.iter_mut().zip(pairs).for_each(|(share, (&v, peak))| *share = usable(v) / peak);
            raise(mask, exponent);
            self.total.iter_mut().zip(&*mask).for_each(|(total, share)| *total += share);
        }
        for (mask, fallback) in self.by_part.iter_mut().zip(fallback_shares(&columns, exponent)) {
            for (share, &total) in mask.iter_mut().zip(&self.total) {
                *share = if total >= 0.5 { *share / total } else { fallback };
            }
        }
    }
}

/// Negative, subnormal and non-finite magnitudes count as zero.
fn usable(magnitude: f32) -> f32 {
    if (f32::MIN_POSITIVE..f32::INFINITY).contains(&magnitude) { magnitude } else { 0.0 }
}

/// Raises shares of at most one to `exponent`. Tiny ones become zero, since subnormals are slow.
fn raise(shares: &mut [f32], exponent: f32) {
    let floor = 1e-12f32.powf(exponent.recip());
    shares.iter_mut().for_each(|share| *share = if *share < floor { 0.0 } else { *share });
    if exponent == 2.0 {
        shares.iter_mut().for_each(|share| *share *= *share);
    } else if exponent == 1.5 {
        shares.iter_mut().for_each(|share| *share *= share.sqrt());
    } else if exponent != 1.0 {
        shares.iter_mut().for_each(|share| *share = share.powf(exponent));
    }
}

/// Each part's share of the bins that the model says nothing about.
fn fallback_shares(columns: &[&[f32]], exponent: f32) -> Vec<f32> {
    for first_bin in [columns[0].len() / 2, 0] {
        let mut shares: Vec<f32> =
            columns.iter().map(|column| level(&column[first_bin..])).collect();
        let peak = shares.iter().copied().fold(0.0, f32::max);
        if peak > 0.0 {
            shares.iter_mut().for_each(|share| *share /= peak);
            raise(&mut shares, exponent);
            let total: f32 = shares.iter().sum();
            return shares.iter().map(|share| share / total).collect();
        }
    }
    vec![1.0 / columns.len() as f32; columns.len()]
}

/// The sum of `magnitudes`, in eight lanes so that it vectorises.
fn level(magnitudes: &[f32]) -> f32 {
    let mut lanes = [0.0; 8];
    for chunk in magnitudes.chunks(8) {
        lanes.iter_mut().zip(chunk).for_each(|(lane, &v)| *lane += usable(v));
    }
    lanes.iter().sum::<f32>().min(f32::MAX)
}
