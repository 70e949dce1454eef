//! The result of a fit.

use std::ops::Range;

use nalgebra::DMatrix;
use pulp::{Simd, WithSimd};
use unbraid_numeric::{Factors, Trace, with_simd};

use crate::comb::{Peaks, total_power};
use crate::noise::Noise;
use crate::spectrum::{add_scaled, padded};
use crate::track::Track;
use crate::{Axes, Settings};

/// Fitted notes, with the noise of their parts.
#[derive(Clone, Debug)]
pub struct Model {
    pub(crate) tracks: Vec<Track>,
    pub(crate) noises: Vec<Noise>,
    pub(crate) templates: Option<Factors>,
    pub(crate) trace: Trace,
    /// Bins and frames.
    pub(crate) shape: (usize, usize),
    /// What the spectrogram was multiplied by for the fit.
    pub(crate) scale: f32,
    pub(crate) axes: Axes,
    pub(crate) settings: Settings,
}

impl Model {
    /// The magnitudes, bins × `frames.len()`, of the notes that are `chosen` by their index. They
    /// get the share of their part's noise that they have of its notes' power.
    pub fn magnitudes(&self, chosen: &dyn Fn(usize) -> bool, frames: Range<usize>) -> DMatrix<f32> {
        with_simd(Magnitudes { model: self, chosen, frames })
    }

    /// The fitted NMF, if the fit was given [`Templates`](crate::Templates).
    pub fn templates(&self) -> Option<&Factors> {
        self.templates.as_ref()
    }

    /// The loss at the start of each iteration.
    pub fn trace(&self) -> &Trace {
        &self.trace
    }

    /// The `chosen` notes that sound within `frames`.
    pub(crate) fn tracks_of(&self, chosen: Choice, frames: &Range<usize>) -> Vec<&Track> {
        let overlaps = |own: &Range<usize>| own.start < frames.end && frames.start < own.end;
        let tracks = self.tracks.iter().enumerate();
        let wanted = tracks.filter(|(note, track)| overlaps(&track.frames) && chosen(*note));
        wanted.map(|(_, track)| track).collect()
    }
}

/// Whether the note with an index is wanted.
pub(crate) type Choice<'a> = &'a dyn Fn(usize) -> bool;

/// The power in `frame` of those of `tracks` that `noise` belongs to; above 0 if any may sound.
fn power_with(noise: &Noise, tracks: &[&Track], frame: usize) -> f32 {
    let power = |track: &&Track| {
        let comb = track.combs.get(frame.checked_sub(track.frames.start)?)?;
        Some((comb.gain * total_power(&track.timbre)).max(f32::MIN_POSITIVE))
    };
    tracks.iter().filter(|track| noise.belongs_to(&track.note)).filter_map(power).sum()
}

struct Magnitudes<'a> {
    model: &'a Model,
    chosen: Choice<'a>,
    frames: Range<usize>,
}

impl WithSimd for Magnitudes<'_> {
    type Output = DMatrix<f32>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        let Self { model, chosen, frames } = self;
        let bins = model.shape.0;
        let tracks = model.tracks_of(chosen, &frames);
        let mut magnitudes = DMatrix::zeros(bins, frames.len());
        if tracks.is_empty() {
            return magnitudes;
        }
        let others = model.tracks_of(&|note| !chosen(note), &frames);
        let has_notes = |noise: &Noise, tracks: &[&Track]| {
            tracks.iter().any(|track| noise.belongs_to(&track.note))
        };
        let noises = model.noises.iter().filter(|noise| has_notes(noise, &tracks));
        let noises: Vec<_> = noises.map(|noise| (noise, has_notes(noise, &others))).collect();
        let mut power = vec![0.0; padded(bins)];
        let unit = model.scale.recip();
        for (frame, column) in frames.zip(magnitudes.as_mut_slice().chunks_mut(bins)) {
            power.fill(0.0);
            for track in tracks.iter().filter(|track| track.frames.contains(&frame)) {
                let comb = &track.combs[frame - track.frames.start];
                Peaks::new(comb, &track.timbre, bins).add_to(simd, &mut power);
            }
            for &(noise, is_shared) in &noises {
                let mut gain = noise.gains.get(frame).copied().unwrap_or(0.0);
                if is_shared {
                    let own = power_with(noise, &tracks, frame);
                    gain *= own / (own + power_with(noise, &others, frame)).max(f32::MIN_POSITIVE);
                }
                add_scaled(simd, &mut power, gain, &noise.spectrum);
            }
            for (magnitude, power) in column.iter_mut().zip(&power) {
                *magnitude = power.sqrt() * unit;
            }
        }
        magnitudes
    }
}
