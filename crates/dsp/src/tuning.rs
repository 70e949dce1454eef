//! The tuning of a recording, from its spectral peaks.

use std::f64::consts::TAU;

use nalgebra::DMatrix;
use unbraid_numeric::{hertz_to_pitch, parallel_map};

/// Below this, bins are too coarse; above it, stretched and high partials lie off the scale.
/// Set by hand, not tuned.
const USEFUL_HZ: std::ops::Range<f64> = 150.0..1500.0;
/// Fixed, so that the sums do not depend on the number of threads.
const FRAMES_PER_TASK: usize = 64;

/// How far the music lies from equal temperament at A = 440 Hz, in cents from −50 to 50.
///
/// `magnitude` is bins × frames with `bin_hz` between bins; any sample of the frames will do. The
/// result is the circular mean of the spectral peaks' deviations, weighted by their height. A
/// whole semitone cannot be seen this way: A = 415 Hz gives −1. Silence gives 0.
pub fn estimate_tuning(magnitude: &DMatrix<f32>, bin_hz: f64) -> f64 {
    let bins = magnitude.nrows().max(1);
    let add = |a: (f64, f64), b: (f64, f64)| (a.0 + b.0, a.1 + b.1);
    let of_peak = |(pitch, height): (f64, f32)| {
        let (sin, cos) = (TAU * pitch).sin_cos();
        (f64::from(height) * sin, f64::from(height) * cos)
    };
    let sums = parallel_map(magnitude.as_slice().chunks(bins * FRAMES_PER_TASK), |frames| {
        let peaks = frames.chunks(bins).flat_map(|frame| spectral_peaks(frame, bin_hz));
        peaks.map(of_peak).fold((0.0, 0.0), add)
    });
    let (sine, cosine) = sums.into_iter().fold((0.0, 0.0), add);
    100.0 * f64::atan2(sine, cosine) / TAU
}

/// The peaks of one magnitude `spectrum` that tell its tuning: those from 150 Hz to 1.5 kHz within
/// 20 dB of the highest there. Each is a fractional MIDI pitch at A = 440 Hz, and a height.
pub fn spectral_peaks(spectrum: &[f32], bin_hz: f64) -> impl Iterator<Item = (f64, f32)> {
    let first = ((USEFUL_HZ.start / bin_hz) as usize).max(1);
    let end = ((USEFUL_HZ.end / bin_hz) as usize).min(spectrum.len().saturating_sub(1));
    let threshold = 0.1 * (first..end).map(|bin| spectrum[bin]).fold(0.0, f32::max);
    (first..end).filter_map(move |bin| {
        let [below, peak, above] = [spectrum[bin - 1], spectrum[bin], spectrum[bin + 1]];
        (peak > threshold && peak > below && peak >= above).then(|| {
            let [below, top, above] = [below, peak, above].map(f64::from);
            // Exact for a steady sinusoid under a Hann window.
            let offset = 2.0 * (above - below) / (below + 2.0 * top + above);
            (hertz_to_pitch((bin as f64 + offset) * bin_hz), peak)
        })
    })
}
