//! The tuning that the keys are given.

use unbraid_dsp::{Error, Stft, estimate_tuning};

use crate::grid::RATE;

const WINDOW: usize = 3072;
/// The most windows, spread evenly, on which the tuning is judged.
const SAMPLED_WINDOWS: usize = 300;

/// In cents above A = 440 Hz.
pub(crate) fn measure(signal: &[f32]) -> Result<f64, Error> {
    let stride = (signal.len() / SAMPLED_WINDOWS).max(WINDOW);
    let sample: Vec<f32> =
        signal.chunks(stride).flat_map(|c| &c[..c.len().min(WINDOW)]).copied().collect();
    let stft = Stft::new(WINDOW, WINDOW / 2)?;
    let magnitude = stft.magnitude(&[&sample], 0..stft.frame_count(sample.len()), stft.bins() / 4);
    // Only the odd frames lie within one piece of the signal.
    let frames: Vec<usize> = (1..magnitude.ncols()).step_by(2).collect();
    Ok(estimate_tuning(&magnitude.select_columns(&frames), stft.bin_hz(RATE)))
}
