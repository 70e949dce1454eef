//! The recording's pitch features, normalised for alignment.
//!
//! The constants were chosen on the eight piano performances of `docs/evaluation.md`.

use nalgebra::DMatrix;
use unbraid_dsp::{PitchBands, PitchFeatures};
use unbraid_score::Note;

use crate::vector::{norm, normalise};

/// Seconds from one frame to the next.
pub(crate) const FRAME: f64 = PitchBands::FRAME_SECONDS;
/// Peaks of less than this length are noise or silence, and count for less.
const FAINT_PEAKS: f32 = 2.0;
/// Likewise for onsets.
const FAINT_ONSET: f32 = 1.0;
/// How long a strong onset makes those around it seem weak.
const MASKING_SECONDS: f32 = 0.5;
/// At 1 an onset counts in proportion to its strength; at 0 only its shape does.
const STRENGTH_EXPONENT: f32 = 0.8;

/// Pitch features, frame by frame, each of at most unit length.
pub(crate) struct Features {
    pub(crate) bands: PitchBands,
    /// Bands × frames; kept only for scores with sustained notes.
    pub(crate) magnitudes: Option<DMatrix<f32>>,
    features: PitchFeatures,
    peak_lengths: Vec<f32>,
}

impl Features {
    /// `magnitudes` are in `bands`, of a recording of `notes`.
    pub(crate) fn new(bands: PitchBands, magnitudes: DMatrix<f32>, notes: &[Note]) -> Self {
        let kept = notes.iter().any(|note| note.is_sustained).then(|| magnitudes.clone());
        let mut features = PitchFeatures::new(magnitudes);
        let count = bands.pitches().len();
        let peaks = features.peaks.as_mut_slice().chunks_mut(count);
        let peak_lengths = peaks.map(|peaks| normalise(peaks, FAINT_PEAKS)).collect();
        let mut strongest: Vec<f32> = features.onsets.as_slice().chunks(count).map(norm).collect();
        let decay = (-FRAME as f32 / MASKING_SECONDS).exp();
        for _direction in 0..2 {
            let mut held = 0.0;
            for strength in &mut strongest {
                held = strength.max(held * decay).max(FAINT_ONSET);
                *strength = held;
            }
            strongest.reverse();
        }
        for (onsets, nearby) in features.onsets.as_mut_slice().chunks_mut(count).zip(strongest) {
            let own = norm(onsets);
            normalise(onsets, nearby.powf(STRENGTH_EXPONENT) * own.powf(1.0 - STRENGTH_EXPONENT));
        }
        Self { bands, magnitudes: kept, features, peak_lengths }
    }

    pub(crate) fn band_count(&self) -> usize {
        self.features.peaks.nrows()
    }

    pub(crate) fn frames(&self) -> usize {
        self.features.peaks.ncols()
    }

    /// The frame nearest to `seconds`.
    pub(crate) fn frame_at(&self, seconds: f64) -> usize {
        ((seconds / FRAME).round() as usize).min(self.frames().saturating_sub(1))
    }

    /// What sounds in a frame.
    pub(crate) fn peaks(&self, frame: usize) -> &[f32] {
        &self.features.peaks.as_slice()[frame * self.band_count()..][..self.band_count()]
    }

    /// The Euclidean length of a frame's [peaks](Self::peaks).
    pub(crate) fn peak_length(&self, frame: usize) -> f32 {
        self.peak_lengths[frame]
    }

    /// What begins in a frame.
    pub(crate) fn onsets(&self, frame: usize) -> &[f32] {
        &self.features.onsets.as_slice()[frame * self.band_count()..][..self.band_count()]
    }
}
