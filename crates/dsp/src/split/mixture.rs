//! What is to be split: the audio, its transform, and the model of its parts.

use std::ops::Range;

use nalgebra::DMatrix;
use unbraid_numeric::{LANES, Lanes, vectorized};

use crate::stft::Workspace;
use crate::{Audio, Complex32, Error, Stft};

/// The phase filter takes smaller magnitudes for silence, so that their squares are normal numbers.
pub(super) const FAINTEST: f32 = 1e-15;

/// Gives a matrix for each part, with a column for each of the frames.
pub(super) type Model<'a> = dyn Fn(Range<usize>) -> Vec<DMatrix<f32>> + Sync + 'a;

pub(super) struct Mixture<'a> {
    pub(super) audio: &'a Audio,
    pub(super) stft: &'a Stft,
    pub(super) parts: usize,
    /// That of the masks.
    pub(super) exponent: f32,
    pub(super) model: Box<Model<'a>>,
}

/// The parts' magnitudes in a run of frames, each of which is a column.
pub(super) struct Magnitudes {
    by_part: Vec<DMatrix<f32>>,
    /// For each column, the parts that are not zero in it, rising.
    pub(super) sounding: Vec<Vec<usize>>,
}

/// The frames of one task, set by hand: enough to amortise a call of the model.
pub(super) fn frames_per_task(stft: &Stft) -> usize {
    (16 * stft.window().div_ceil(stft.hop())).max(64)
}

impl Mixture<'_> {
    pub(super) fn frames(&self) -> usize {
        self.stft.frame_count(self.audio.frames())
    }

    pub(super) fn magnitudes(&self, frames: Range<usize>) -> Result<Magnitudes, Error> {
        let (parts, bins, columns) = (self.parts, self.stft.bins(), frames.len());
        let by_part = (self.model)(frames);
        let rows = by_part.first().map_or(0, DMatrix::nrows);
        let agree = by_part.iter().all(|part| part.shape() == (rows, columns));
        if by_part.len() != parts || !agree || !(1..=bins).contains(&rows) {
            return Err(Error::Invalid(format!(
                "the model must give {parts} matrices of one shape, with 1 to {bins} rows and \
                 {columns} columns"
            )));
        }
        let mut sounding = vec![Vec::new(); columns];
        for (part, matrix) in by_part.iter().enumerate() {
            for (sounding, column) in sounding.iter_mut().zip(matrix.as_slice().chunks(rows)) {
                if exceeds(column, f32::MIN_POSITIVE) {
                    sounding.push(part);
                }
            }
        }
        Ok(Magnitudes { by_part, sounding })
    }

    /// Space for the spectra of `channels` channels, padded like the masks.
    pub(super) fn empty_spectra(&self, channels: usize) -> Vec<Vec<Complex32>> {
        vec![vec![Complex32::ZERO; self.stft.bins().next_multiple_of(LANES)]; channels]
    }

    /// Writes the spectra of `channels` in `frame` to `spectra`.
    pub(super) fn analyse(
        &self,
        channels: Range<usize>,
        frame: usize,
        workspace: &mut Workspace,
        spectra: &mut [Vec<Complex32>],
    ) {
        for (signal, spectrum) in self.audio.channels[channels].iter().zip(spectra) {
            self.stft.analyse(signal, frame, workspace, &mut spectrum[..self.stft.bins()]);
        }
    }
}

impl Magnitudes {
    pub(super) fn parts(&self) -> usize {
        self.by_part.len()
    }

    /// The bins that are modelled.
    pub(super) fn bins(&self) -> usize {
        self.by_part[0].nrows()
    }

    #[inline(always)]
    pub(super) fn column(&self, part: usize, column: usize) -> &[f32] {
        &self.by_part[part].as_slice()[column * self.bins()..][..self.bins()]
    }

    /// One block of a column, limited so that its squares are normal numbers.
    #[inline(always)]
    pub(super) fn block(&self, part: usize, column: usize, block: usize) -> Lanes {
        let values = Lanes::load(self.column(part, column), block * LANES);
        values.map(|value| if value > FAINTEST { value.min(1.0 / FAINTEST) } else { FAINTEST })
    }
}

/// Whether any of `values` lies above `floor`.
pub(super) fn exceeds(values: &[f32], floor: f32) -> bool {
    // Within a chunk there is no early exit, which lets it vectorise.
    vectorized(
        #[inline(always)]
        || {
            values
                .chunks(8 * LANES)
                .any(|chunk| chunk.iter().fold(false, |any, &v| any | (v > floor)))
        },
    )
}
