//! From the network's probability curves to candidate hits.
//!
//! The constants were chosen on the tuning recordings of `docs/evaluation.md`.

use nalgebra::DMatrix;
use unbraid_dsp::pick_peaks;

use super::articulation::{self, CRASH};
use super::network::OUTPUTS;
use super::repetition::Repetitions;
use crate::drum_set::{CLASSES, CYMBALS, HIHAT, SNARE, TOMS};

/// Frames to each side within which a drum is struck only once; a flam is one hit. Set by hand.
pub(super) const HIT_RADIUS: usize = 3;
/// Lower peaks are under the lowest threshold that can be set.
const MIN_PEAK: f32 = 0.03;
/// Frames to each side within which two peaks belong to one stroke.
const TOLERANCE: usize = 2;
/// Factors on each class's odds, which bring its best threshold to 0.5.
const CALIBRATION: [f32; CLASSES] = [1.0, 1.0, 1.7, 1.2, 1.5];
/// The weight of a cymbal against the hi-hat, since a ride is taken for a hi-hat more often than
/// the reverse.
const CYMBAL_PRIOR: f32 = 1.3;

/// A moment at which a drum may have been struck.
#[derive(Clone, Copy, Debug)]
pub(super) struct Candidate {
    /// Index into the drums.
    pub(super) drum: usize,
    /// In frames of its block.
    pub(super) position: f64,
    pub(super) probability: f32,
}

/// The peaks of each class's row in the network's `outputs`.
pub(super) fn find(outputs: &DMatrix<f32>) -> Vec<Candidate> {
    let columns = outputs.as_slice().as_chunks::<OUTPUTS>().0;
    let curves = outputs.rows(0, CLASSES).into_owned();
    let repetitions = Repetitions::find(&curves);
    let height = |class: usize, frame: usize| {
        let near = frame.saturating_sub(TOLERANCE)..columns.len().min(frame + TOLERANCE + 1);
        near.map(|frame| columns[frame][class]).fold(0.0, f32::max)
    };
    // Fills and crashes are what does not repeat.
    let supported = |class: usize, frame: usize| {
        if class == TOMS || articulation::key(class, &columns[frame]) == CRASH {
            return height(class, frame);
        }
        repetitions.revise(frame, |frame| height(class, frame))
    };
    let probability = |class: usize, frame: usize| {
        let own = supported(class, frame);
        // One stroke often excites two like classes, and the weaker then needs to be certain.
        let rival = match class {
            HIHAT => supported(CYMBALS, frame) * CYMBAL_PRIOR,
            CYMBALS => supported(HIHAT, frame) / CYMBAL_PRIOR,
            TOMS => supported(SNARE, frame),
            _ => 0.0,
        };
        let own = if rival > own { own * own } else { own };
        own * CALIBRATION[class] / (own * CALIBRATION[class] + 1.0 - own)
    };
    let of_class = |drum: usize| {
        let curve: Vec<f32> = curves.row(drum).iter().copied().collect();
        let peaks =
            pick_peaks(&curve, HIT_RADIUS).into_iter().filter(|peak| peak.height > MIN_PEAK);
        peaks.map(move |peak| Candidate {
            drum,
            position: peak.position,
            probability: probability(drum, peak.frame),
        })
    };
    (0..CLASSES).flat_map(of_class).collect()
}
