//! The tuning of a recording, from its spectral peaks.

use std::f64::consts::TAU;

use nalgebra::DMatrix;

/// Below this, bins are too coarse; above it, stretched and high partials lie off the scale.
/// Set by hand, not tuned.
const USEFUL_HZ: std::ops::Range<f64> = 150.0..1500.0;

/// How far the music lies from equal temperament at A = 440 Hz, in cents from −50 to 50.
///
/// `magnitude` is bins × frames with `bin_hz` between bins; any sample of the frames will do. The
/// result is the circular mean of the spectral peaks' deviations, weighted by their height. A
/// whole semitone cannot be seen this way: A = 415 Hz gives −1. Silence gives 0.
pub fn estimate_tuning(magnitude: &DMatrix<f32>, bin_hz: f64) -> f64 {
    let first = ((USEFUL_HZ.start / bin_hz) as usize).max(1);
    let end = ((USEFUL_HZ.end / bin_hz) as usize).min(magnitude.nrows().saturating_sub(1));
    let (mut sine, mut cosine) = (0.0, 0.0);
    for frame in magnitude.column_iter() {
        let threshold = 0.1 * (first..end).map(|bin| frame[bin]).fold(0.0, f32::max);
        for bin in first..end {
            let [below, peak, above] = [frame[bin - 1], frame[bin], frame[bin + 1]];
            if peak > threshold && peak > below && peak >= above {
                let [below, peak, above] = [below, peak, above].map(f64::from);
                // Exact for a steady sinusoid under a Hann window.
                let offset = 2.0 * (above - below) / (below + 2.0 * peak + above);
                let semitones = 12.0 * ((bin as f64 + offset) * bin_hz / 440.0).log2();
                let (sin, cos) = (TAU * semitones).sin_cos();
                sine += peak * sin;
                cosine += peak * cos;
            }
        }
    }
    100.0 * f64::atan2(sine, cosine) / TAU
}
