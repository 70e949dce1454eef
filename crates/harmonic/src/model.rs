//! The result of a fit.

use std::ops::Range;

use nalgebra::DMatrix;
use pulp::{Simd, WithSimd};
use unbraid_numeric::{Factors, Trace, with_simd};

use crate::comb::Peaks;
use crate::lanes::{add_scaled, padded};
use crate::noise::Noise;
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
    /// The magnitudes of the notes and the noise of `stem`, bins × `frames.len()`. They are zero
    /// where it has no notes.
    pub fn magnitudes(&self, stem: usize, frames: Range<usize>) -> DMatrix<f32> {
        with_simd(Magnitudes { model: self, stem, frames })
    }

    /// The fitted NMF, if the fit was given [`Templates`](crate::Templates).
    pub fn templates(&self) -> Option<&Factors> {
        self.templates.as_ref()
    }

    /// The loss at the start of each iteration.
    pub fn trace(&self) -> &Trace {
        &self.trace
    }

    /// The notes of `stem` that sound within `frames`.
    pub(crate) fn tracks_of(&self, stem: usize, frames: &Range<usize>) -> Vec<&Track> {
        let overlaps = |own: &Range<usize>| own.start < frames.end && frames.start < own.end;
        self.tracks
            .iter()
            .filter(|track| track.note.stem == stem && overlaps(&track.frames))
            .collect()
    }
}

struct Magnitudes<'a> {
    model: &'a Model,
    stem: usize,
    frames: Range<usize>,
}

impl WithSimd for Magnitudes<'_> {
    type Output = DMatrix<f32>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        let Self { model, stem, frames } = self;
        let bins = model.shape.0;
        let tracks = model.tracks_of(stem, &frames);
        let noises: Vec<_> = model.noises.iter().filter(|noise| noise.stem == stem).collect();
        let mut magnitudes = DMatrix::zeros(bins, frames.len());
        let mut power = vec![0.0; padded(bins)];
        let unit = model.scale.recip();
        for (frame, column) in frames.zip(magnitudes.as_mut_slice().chunks_mut(bins)) {
            power.fill(0.0);
            for track in tracks.iter().filter(|track| track.frames.contains(&frame)) {
                let comb = &track.combs[frame - track.frames.start];
                Peaks::new(comb, &track.timbre, bins).add_to(simd, &mut power);
            }
            for noise in &noises {
                let gain = noise.gains.get(frame).copied().unwrap_or(0.0);
                add_scaled(simd, &mut power, gain, &noise.spectrum);
            }
            for (magnitude, power) in column.iter_mut().zip(&power) {
                *magnitude = power.sqrt() * unit;
            }
        }
        magnitudes
    }
}
