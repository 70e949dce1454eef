//! One pass over the spectrogram: the model's power `P`, the loss, and every gradient.

use std::ops::Range;

use nalgebra::DMatrix;
use pulp::{Simd, WithSimd};
use rayon::prelude::*;
use unbraid_numeric::{dot, with_simd};

use crate::Error;
use crate::comb::{Gradient, Peaks, PerPartial, Ratio};
use crate::noise::{Bands, Noise};
use crate::spectrum::{add_scaled, padded};
use crate::track::Track;

/// Frames that a thread takes at a time. Sums are taken by block, so no result depends on the
/// number of threads.
const BLOCK_FRAMES: usize = 64;
/// Added to the observed and to the modelled power, where the mean observed power is 1.
const FLOOR: f32 = 1e-8;

/// The spectrogram, and the notes that each block of its frames holds.
pub(crate) struct Data<'a> {
    v: &'a DMatrix<f32>,
    /// Brings the mean of `V²` to 1.
    pub(crate) scale: f32,
    tracks_by_block: Vec<Vec<usize>>,
}

/// What a block of frames says.
struct Block {
    loss: f64,
    tracks: Vec<TrackSums>,
    noises: Vec<NoiseSums>,
}

struct TrackSums {
    index: usize,
    first_frame: usize,
    gradients: Vec<Gradient>,
    partials: Ratio<PerPartial>,
}

struct NoiseSums {
    index: usize,
    gains: Vec<f32>,
    observed: Vec<f32>,
    modelled: Vec<f32>,
}

impl<'a> Data<'a> {
    pub(crate) fn new(v: &'a DMatrix<f32>, tracks: &[Track]) -> Result<Self, Error> {
        let scale = unit_power_scale(v)?;
        let mut tracks_by_block = vec![Vec::new(); v.ncols().div_ceil(BLOCK_FRAMES)];
        for (index, Track { frames, .. }) in tracks.iter().enumerate() {
            let blocks = frames.start / BLOCK_FRAMES..frames.end.div_ceil(BLOCK_FRAMES);
            tracks_by_block[blocks].iter_mut().for_each(|block| block.push(index));
        }
        Ok(Self { v, scale, tracks_by_block })
    }

    /// Leaves each track's gradients in it, updates the `noises`, and returns the loss before that.
    /// `others` are the magnitudes of an NMF within the model, and become its share of `V`.
    pub(crate) fn sweep(
        &self,
        tracks: &mut [Track],
        noises: &mut [Noise],
        bands: &Bands,
        others: Option<&mut DMatrix<f32>>,
    ) -> f64 {
        let bins = self.v.nrows();
        let others = others.map_or(&mut [][..], DMatrix::as_mut_slice);
        let mut columns: Vec<_> = others.chunks_mut(bins * BLOCK_FRAMES).collect();
        columns.resize_with(self.tracks_by_block.len(), Default::default);
        let read = |(number, others)| {
            with_simd(BlockReader { data: self, number, tracks, noises, others })
        };
        let blocks: Vec<_> = columns.into_par_iter().enumerate().map(read).collect();

        tracks.iter_mut().for_each(|track| track.partials = Ratio::ZERO);
        let mut spectra = vec![[vec![0.0; bins], vec![0.0; bins]]; noises.len()];
        for (number, block) in blocks.iter().enumerate() {
            for sums in &block.tracks {
                let track = &mut tracks[sums.index];
                let first = sums.first_frame - track.frames.start;
                track.gradients[first..][..sums.gradients.len()].copy_from_slice(&sums.gradients);
                track.partials.add(&sums.partials, 1.0);
            }
            for sums in &block.noises {
                let gains = &mut noises[sums.index].gains[number * BLOCK_FRAMES..];
                gains[..sums.gains.len()].copy_from_slice(&sums.gains);
                for (total, more) in
                    spectra[sums.index].iter_mut().zip([&sums.observed, &sums.modelled])
                {
                    total.iter_mut().zip(more).for_each(|(total, more)| *total += more);
                }
            }
        }
        for (noise, [observed, modelled]) in noises.iter_mut().zip(&spectra) {
            noise.update_spectrum(observed, modelled, bands);
        }
        blocks.iter().map(|block| block.loss).sum::<f64>() / f64::from(self.scale)
    }

    fn frames_of(&self, block: usize) -> Range<usize> {
        block * BLOCK_FRAMES..self.v.ncols().min((block + 1) * BLOCK_FRAMES)
    }

    fn empty_block(&self, number: usize, tracks: &[Track], noises: &[Noise]) -> Block {
        let frames = self.frames_of(number);
        let track_sums = |&index: &usize| TrackSums {
            index,
            first_frame: tracks[index].frames.start.max(frames.start),
            gradients: Vec::with_capacity(BLOCK_FRAMES.min(tracks[index].frames.len())),
            partials: Ratio::ZERO,
        };
        let noise_sums = |(index, noise): (usize, &Noise)| {
            let gains = &noise.gains[frames.clone()];
            gains.iter().any(|&gain| gain > 0.0).then(|| NoiseSums {
                index,
                gains: gains.to_vec(),
                observed: vec![0.0; noise.spectrum.len()],
                modelled: vec![0.0; noise.spectrum.len()],
            })
        };
        Block {
            loss: 0.0,
            tracks: self.tracks_by_block[number].iter().map(track_sums).collect(),
            noises: noises.iter().enumerate().filter_map(noise_sums).collect(),
        }
    }
}

/// The factor that brings the mean of `V²` to 1. Refuses entries that are not magnitudes.
fn unit_power_scale(v: &DMatrix<f32>) -> Result<f32, Error> {
    let is_valid = |value: &f32| (0.0..f32::INFINITY).contains(value);
    let mut total = 0.0;
    for (frame, column) in v.as_slice().chunks(v.nrows()).enumerate() {
        if let Some(bin) = column.iter().position(|value| !is_valid(value)) {
            return Err(Error::Entry { bin, frame, value: column[bin] });
        }
        total += column.iter().map(|&value| f64::from(value).powi(2)).sum::<f64>();
    }
    Ok(if total > 0.0 { (v.len() as f64 / total).sqrt().min(1e30) as f32 } else { 1.0 })
}

/// The work of one thread.
struct BlockReader<'a> {
    data: &'a Data<'a>,
    number: usize,
    tracks: &'a [Track],
    noises: &'a [Noise],
    /// The block's columns of the magnitudes of the NMF, or nothing.
    others: &'a mut [f32],
}

impl WithSimd for BlockReader<'_> {
    type Output = Block;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Block {
        let Self { data, number, tracks, noises, others } = self;
        let bins = data.v.nrows();
        let frames = data.frames_of(number);
        let mut block = data.empty_block(number, tracks, noises);
        let mut power = vec![0.0; padded(bins)];
        let mut observed = power.clone();
        let mut modelled = power.clone();
        let mut sounding = Vec::new();
        let mut others = others.chunks_mut(bins);
        for frame in frames.clone() {
            let other = others.next().unwrap_or_default();
            power.fill(FLOOR);
            for (power, magnitude) in power.iter_mut().zip(&*other) {
                *power += (magnitude * data.scale).powi(2);
            }
            sounding.clear();
            for (slot, sums) in block.tracks.iter().enumerate() {
                let track = &tracks[sums.index];
                if track.frames.contains(&frame) {
                    let comb = &track.combs[frame - track.frames.start];
                    sounding.push((slot, Peaks::new(comb, &track.timbre, bins)));
                    sounding[sounding.len() - 1].1.add_to(simd, &mut power);
                }
            }
            if sounding.is_empty() && other.iter().all(|&magnitude| magnitude == 0.0) {
                continue;
            }
            for sums in &block.noises {
                let gain = sums.gains[frame - frames.start];
                if gain > 0.0 {
                    add_scaled(simd, &mut power, gain, &noises[sums.index].spectrum);
                }
            }

            let v = &data.v.as_slice()[frame * bins..][..bins];
            block.loss +=
                f64::from(compare(v, data.scale, &mut power, &mut observed, &mut modelled));
            for ((other, v), modelled) in other.iter_mut().zip(v).zip(&modelled) {
                *other *= v * data.scale * modelled;
            }
            for (slot, peaks) in &sounding {
                let (gradient, partials) = peaks.gradient(simd, &observed, &modelled);
                block.tracks[*slot].gradients.push(gradient);
                block.tracks[*slot].partials.add(&partials, gradient.gain.factor());
            }
            for sums in &mut block.noises {
                let gain = &mut sums.gains[frame - frames.start];
                if *gain > 0.0 {
                    let spectrum = &noises[sums.index].spectrum;
                    let factor = dot(spectrum, &observed) / dot(spectrum, &modelled);
                    add_scaled(simd, &mut sums.observed, *gain, &observed);
                    add_scaled(simd, &mut sums.modelled, *gain * factor, &modelled);
                    *gain = (*gain * factor.sqrt()).clamp(FLOOR, 1e9);
                }
            }
        }
        block
    }
}

/// Writes `V²·P^(−3/2)` and `P^(−1/2)` for the bins of `v`, and returns `Σ 2(V − √P)² / √P`: the
/// β-divergence of `P` from `V²` for β = ½. `power` is used up.
#[inline(always)]
fn compare(
    v: &[f32],
    scale: f32,
    power: &mut [f32],
    observed: &mut [f32],
    modelled: &mut [f32],
) -> f32 {
    let outputs = observed.iter_mut().zip(modelled.iter_mut());
    for ((v, power), (observed, modelled)) in v.iter().zip(power.iter_mut()).zip(outputs) {
        let v = v * scale;
        let magnitude = power.sqrt();
        let inverse = magnitude.recip();
        *modelled = inverse;
        *observed = (v * v + FLOOR) * inverse * inverse * inverse;
        *power = (v - magnitude).powi(2);
    }
    2.0 * dot(power, modelled)
}
