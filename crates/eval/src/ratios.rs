//! Energy ratios that allow no filter.

use unbraid_numeric::{dot_f64, sum_of_pairs};

use crate::error::{Error, check_finite};

/// The largest ratio reported, in dB: what a perfect estimate scores in place of infinity.
pub const CEILING_DB: f64 = 200.0;

/// Plain signal-to-distortion ratio, `10 log₁₀(‖s‖² / ‖s − ŝ‖²)` (Suárez, equation 4.3).
///
/// `None` if the reference is silent.
///
/// # Errors
///
/// If the lengths differ or a sample is not finite.
pub fn sdr(reference: &[f32], estimate: &[f32]) -> Result<Option<f64>, Error> {
    check_signals(&[reference, estimate])?;
    let energy = dot_f64(reference, reference);
    Ok((energy > 0.0).then(|| decibels(energy, distance(reference, 1.0, estimate))))
}

/// Scale-invariant SDR: plain SDR against the multiple of the reference nearest to the estimate.
///
/// Means are not removed. `None` if either signal is silent.
///
/// # Errors
///
/// If the lengths differ or a sample is not finite.
pub fn si_sdr(reference: &[f32], estimate: &[f32]) -> Result<Option<f64>, Error> {
    check_signals(&[reference, estimate])?;
    let energy = dot_f64(reference, reference);
    if energy == 0.0 || is_silent(estimate) {
        return Ok(None);
    }
    let gain = dot_f64(reference, estimate) / energy;
    Ok(Some(decibels(gain * gain * energy, distance(reference, gain, estimate))))
}

pub(crate) fn check_signals(signals: &[&[f32]]) -> Result<(), Error> {
    let expected = signals.first().map_or(0, |signal| signal.len());
    signals.iter().try_for_each(|signal| match signal.len() {
        found if found != expected => Err(Error::Length { expected, found }),
        _ => check_finite(signal),
    })
}

pub(crate) fn is_silent(signal: &[f32]) -> bool {
    signal.iter().all(|&sample| sample == 0.0)
}

/// Rounding can leave a difference of energies just below zero; it counts as zero.
pub(crate) fn decibels(wanted: f64, unwanted: f64) -> f64 {
    if wanted <= 0.0 {
        return -CEILING_DB;
    }
    (10.0 * (wanted / unwanted.max(0.0)).log10()).clamp(-CEILING_DB, CEILING_DB)
}

/// `‖gain · a − b‖²`.
fn distance(a: &[f32], gain: f64, b: &[f32]) -> f64 {
    sum_of_pairs(a, b, |a, b| (gain * f64::from(a) - f64::from(b)).powi(2))
}
