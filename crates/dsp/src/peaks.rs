//! From a curve with one value per frame to events.

use unbraid_numeric::median;

/// A local maximum of a curve.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Peak {
    /// The index of the highest value.
    pub frame: usize,
    /// Where the parabola through it and its neighbours peaks, within half a frame of `frame`.
    pub position: f64,
    /// The value at `frame`.
    pub height: f32,
}

/// The positive values of `curve` that none within `radius` frames exceeds, in order. Of equal
/// values the first counts, so peaks are always more than `radius` apart.
///
/// ```
/// let peaks = unbraid_dsp::pick_peaks(&[0.0, 1.0, 1.0, 0.0, 0.2, 0.0, 0.0, 0.5], 2);
/// let positions: Vec<f64> = peaks.iter().map(|peak| peak.position).collect();
/// assert_eq!(positions, [1.5, 7.0]);
/// ```
pub fn pick_peaks(curve: &[f32], radius: usize) -> Vec<Peak> {
    let peak = |(frame, &height): (usize, &f32)| {
        let before = &curve[..frame];
        let after = &curve[frame + 1..];
        let is_highest = height > 0.0
            && before.iter().rev().take(radius).all(|&other| other < height)
            && after.iter().take(radius).all(|&other| other <= height);
        is_highest.then(|| {
            let shift = match (before.last(), after.first()) {
                (Some(&left), Some(&right)) if left < height && right <= height => {
                    0.5 * (right - left) / ((height - left) + (height - right))
                }
                _ => 0.0,
            };
            Peak { frame, position: frame as f64 + f64::from(shift), height }
        })
    };
    curve.iter().enumerate().filter_map(peak).collect()
}

/// The median of the values of `curve` within `radius` frames of `frame`, or 0 if there are none.
///
/// ```
/// assert_eq!(unbraid_dsp::median_around(&[9.0, 1.0, 5.0, 2.0], 2, 1), 2.0);
/// assert_eq!(unbraid_dsp::median_around(&[9.0, 1.0, 5.0, 2.0], 0, 1), 5.0);
/// ```
pub fn median_around(curve: &[f32], frame: usize, radius: usize) -> f32 {
    let end = frame.saturating_add(radius).saturating_add(1).min(curve.len());
    let window = &curve[frame.saturating_sub(radius).min(end)..end];
    median(window.iter().copied().map(f64::from)) as f32
}
