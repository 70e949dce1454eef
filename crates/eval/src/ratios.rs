//! Energy ratios that allow no filter.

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
    let energy = dot(reference, reference);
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
    let energy = dot(reference, reference);
    if energy == 0.0 || is_silent(estimate) {
        return Ok(None);
    }
    let gain = dot(reference, estimate) / energy;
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

pub(crate) fn dot(a: &[f32], b: &[f32]) -> f64 {
    sum_pairs(a, b, |a, b| a * b)
}

/// `‖gain · a − b‖²`.
fn distance(a: &[f32], gain: f64, b: &[f32]) -> f64 {
    sum_pairs(a, b, |a, b| (gain * a - b).powi(2))
}

/// Keeps independent partial sums, which the compiler can hold in vector registers.
fn sum_pairs(a: &[f32], b: &[f32], term: impl Fn(f64, f64) -> f64) -> f64 {
    const LANES: usize = 8;
    let (a, a_rest) = a.as_chunks::<LANES>();
    let (b, b_rest) = b.as_chunks::<LANES>();
    let mut sums = [0.0; LANES];
    let mut add = |a: &[f32], b: &[f32]| {
        for ((sum, &a), &b) in sums.iter_mut().zip(a).zip(b) {
            *sum += term(a.into(), b.into());
        }
    };
    a.iter().zip(b).for_each(|(a, b)| add(a, b));
    add(a_rest, b_rest);
    sums.iter().sum()
}
