//! The recording's pitch features, normalised for alignment.
//!
//! The constants were chosen on the eight piano performances of `docs/alignment.md`.

use unbraid_dsp::{PitchBands, PitchFeatures, Stft, estimate_tuning};

use super::vector::{norm, normalise};

/// Seconds from one frame to the next.
pub(super) const FRAME: f64 = PitchBands::FRAME_SECONDS;
/// Peaks of less than this length are noise or silence, and count for less.
const FAINT_PEAKS: f32 = 2.0;
/// Likewise for onsets.
const FAINT_ONSET: f32 = 1.0;
/// How long a strong onset makes those around it seem weak.
const MASKING_SECONDS: f32 = 0.5;
/// At 1 an onset counts in proportion to its strength; at 0 only its shape does.
const STRENGTH_EXPONENT: f32 = 0.8;

/// Pitch features, frame by frame, each of at most unit length.
pub(super) struct Features {
    pub(super) bands: PitchBands,
    /// In cents above A = 440 Hz.
    pub(super) tuning: f64,
    features: PitchFeatures,
}

impl Features {
    /// `signal` is mono, at [`PitchBands::RATE`].
    pub(super) fn new(signal: Vec<f32>) -> Result<Self, unbraid_dsp::Error> {
        let tuning = tuning(&signal)?;
        let bands = PitchBands::new(tuning);
        let magnitudes = bands.magnitudes(&signal);
        drop(signal);
        let mut features = PitchFeatures::new(magnitudes);
        let count = bands.pitches().len();
        for peaks in features.peaks.as_mut_slice().chunks_mut(count) {
            normalise(peaks, FAINT_PEAKS);
        }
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
        Ok(Self { bands, tuning, features })
    }

    pub(super) fn band_count(&self) -> usize {
        self.features.peaks.nrows()
    }

    pub(super) fn frames(&self) -> usize {
        self.features.peaks.ncols()
    }

    pub(super) fn duration(&self) -> f64 {
        self.frames() as f64 * FRAME
    }

    /// The frame nearest to `seconds`.
    pub(super) fn frame_at(&self, seconds: f64) -> usize {
        ((seconds / FRAME).round() as usize).min(self.frames().saturating_sub(1))
    }

    /// What sounds in a frame.
    pub(super) fn peaks(&self, frame: usize) -> &[f32] {
        &self.features.peaks.as_slice()[frame * self.band_count()..][..self.band_count()]
    }

    /// What begins in a frame.
    pub(super) fn onsets(&self, frame: usize) -> &[f32] {
        &self.features.onsets.as_slice()[frame * self.band_count()..][..self.band_count()]
    }
}

/// Judged on a few hundred windows, spread evenly over the signal.
fn tuning(signal: &[f32]) -> Result<f64, unbraid_dsp::Error> {
    const WINDOW: usize = 2048;
    let stride = (signal.len() / 300).max(WINDOW);
    let sample: Vec<f32> =
        signal.chunks(stride).flat_map(|c| &c[..c.len().min(WINDOW)]).copied().collect();
    let stft = Stft::new(WINDOW, WINDOW / 2)?;
    let magnitude = stft.magnitude(&[&sample], 0..stft.frame_count(sample.len()), stft.bins() / 3);
    // Only the odd frames lie within one piece of the signal.
    let whole: Vec<usize> = (1..magnitude.ncols()).step_by(2).collect();
    Ok(estimate_tuning(&magnitude.select_columns(&whole), stft.bin_hz(PitchBands::RATE)))
}
