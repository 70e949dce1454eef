//! Arithmetic on short feature vectors.

use nalgebra::DMatrix;
use unbraid_numeric::dot;

/// The largest `a[i] + b[i]`, or minus infinity if there is none.
pub(crate) fn max_sum(a: &[f32], b: &[f32]) -> f32 {
    let length = a.len().min(b.len());
    let (a_chunks, a_rest) = a[..length].as_chunks::<8>();
    let (b_chunks, b_rest) = b[..length].as_chunks::<8>();
    let mut lanes = [f32::NEG_INFINITY; 8];
    for (a, b) in a_chunks.iter().zip(b_chunks) {
        for lane in 0..8 {
            lanes[lane] = larger(lanes[lane], a[lane] + b[lane]);
        }
    }
    let rest = a_rest.iter().zip(b_rest).map(|(a, b)| a + b);
    rest.chain(lanes).fold(f32::NEG_INFINITY, larger)
}

/// `sum += weight · values`.
pub(crate) fn add_scaled(sum: &mut [f32], weight: f32, values: &[f32]) {
    for (sum, value) in sum.iter_mut().zip(values) {
        *sum += weight * value;
    }
}

/// The Euclidean length.
pub(crate) fn norm(values: &[f32]) -> f32 {
    dot(values, values).sqrt()
}

/// Scales to unit length; a vector shorter than `floor` stays short. Returns the new length.
pub(crate) fn normalise(values: &mut [f32], floor: f32) -> f32 {
    let length = norm(values);
    let gain = 1.0 / length.max(floor).max(1e-12);
    values.iter_mut().for_each(|value| *value *= gain);
    length * gain
}

/// Scales each template to a sum of 1.
pub(crate) fn normalise_columns(templates: &mut DMatrix<f32>) {
    for mut column in templates.column_iter_mut() {
        column /= column.sum().max(1e-12);
    }
}

/// Subtracts `share` of the mean, so that what is common to all entries counts for less.
pub(crate) fn centre(values: &mut [f32], share: f32) {
    let mean = values.iter().sum::<f32>() / values.len() as f32;
    values.iter_mut().for_each(|value| *value -= share * mean);
}

/// [`unbraid_numeric::arg_max`] of a slice, with the largest found in lanes.
pub(crate) fn arg_max_of(values: &[f32]) -> (usize, f32) {
    let (chunks, rest) = values.as_chunks::<16>();
    let mut lanes = [f32::NEG_INFINITY; 16];
    for chunk in chunks {
        for lane in 0..16 {
            lanes[lane] = larger(chunk[lane], lanes[lane]);
        }
    }
    let largest = rest.iter().chain(&lanes).fold(f32::NEG_INFINITY, |most, &x| larger(x, most));
    let lacks_it = |chunk: &&[f32; 16]| chunk.iter().fold(true, |all, &x| all & (x != largest));
    let first = 16 * chunks.iter().take_while(lacks_it).count();
    (values[first..].iter().position(|&x| x == largest).map_or(0, |offset| first + offset), largest)
}

/// Unlike `max`, this is one instruction.
#[inline(always)]
fn larger(x: f32, y: f32) -> f32 {
    if x > y { x } else { y }
}

#[cfg(test)]
mod tests {
    use unbraid_numeric::arg_max;

    use super::*;

    #[test]
    fn the_lanes_agree_with_the_plain_formulas() {
        for length in [1, 7, 8, 9, 43] {
            let wave = |step: f32| (0..length).map(|n| (step * n as f32).sin()).collect::<Vec<_>>();
            let a = wave(0.7);
            let b = wave(1.9);
            let pairs = || a.iter().zip(&b).map(|(&a, &b)| (f64::from(a), f64::from(b)));
            let largest = pairs().map(|(a, b)| a + b).fold(f64::MIN, f64::max);
            assert!((f64::from(max_sum(&a, &b)) - largest).abs() < 1e-6);
            let tied: Vec<f32> = a.iter().map(|a| (2.0 * a).round()).collect();
            assert_eq!(arg_max_of(&tied), arg_max(tied.iter().copied()));
        }
    }
}
