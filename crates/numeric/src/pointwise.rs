//! Entry-by-entry functions of a network's layers, written without branches or library calls so
//! that the compiler vectorises them for whichever instructions are chosen at run time.

use pulp::Scalar;

use crate::elementary::{exp_minus_one, ln};
use crate::vectorized;

/// Partial sums kept side by side; fixed, so that every processor adds in the same order.
const LANES: usize = 16;

/// Replaces each `x` by `1/(1 + e⁻ˣ) − ½ + centre`. Values near zero keep their relative
/// precision when `centre` is 0, and the plain sigmoid has a `centre` of ½.
pub fn sigmoid(values: &mut [f32], centre: f32) {
    vectorized(
        #[inline(always)]
        || {
            for x in values {
                let grown = exp_minus_one(x.clamp(-30.0, 30.0));
                *x = 0.5 * grown / (grown + 2.0) + centre;
            }
        },
    );
}

/// Writes `(v + floor)/(y + floor)` to `ratio` and returns the Kullback-Leibler divergence of
/// `y + floor` from `v + floor`, whose derivative is `1 − ratio`. `floor` must be positive.
///
/// # Panics
/// If the lengths differ.
pub fn kl_ratio(v: &[f32], y: &[f32], floor: f32, ratio: &mut [f32]) -> f64 {
    map_and_sum(
        v,
        y,
        ratio,
        #[inline(always)]
        move |v, y| {
            let ratio = (v + floor) / (y + floor);
            (ratio, (v + floor) * ln(Scalar::new(), ratio) + (y - v))
        },
    )
}

/// Writes `y − v` to `residual` and returns the sum of its squares.
///
/// # Panics
/// If the lengths differ.
pub fn squared_residual(v: &[f32], y: &[f32], residual: &mut [f32]) -> f64 {
    map_and_sum(
        v,
        y,
        residual,
        #[inline(always)]
        |v, y| (y - v, (y - v) * (y - v)),
    )
}

/// Writes the first result of `entry` to `out` and adds up the second.
fn map_and_sum(
    v: &[f32],
    y: &[f32],
    out: &mut [f32],
    entry: impl Fn(f32, f32) -> (f32, f32),
) -> f64 {
    /// Entries whose terms are held at once, and summed in single precision.
    const BLOCK: usize = 32 * LANES;
    assert!(v.len() == y.len() && y.len() == out.len(), "lengths differ");
    vectorized(
        #[inline(always)]
        move || {
            let mut total = 0.0;
            let mut terms = [0.0; BLOCK];
            for ((v, y), out) in v.chunks(BLOCK).zip(y.chunks(BLOCK)).zip(out.chunks_mut(BLOCK)) {
                let terms = &mut terms[..v.len().next_multiple_of(LANES)];
                terms[v.len()..].fill(0.0);
                for ((&v, &y), (out, term)) in
                    v.iter().zip(y).zip(out.iter_mut().zip(terms.iter_mut()))
                {
                    (*out, *term) = entry(v, y);
                }
                let mut sums = [0.0_f32; LANES];
                for terms in terms.as_chunks::<LANES>().0 {
                    sums = std::array::from_fn(|lane| sums[lane] + terms[lane]);
                }
                total += f64::from(sums.iter().sum::<f32>());
            }
            total
        },
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_sigmoid_matches_the_formula_near_zero_and_far_from_it() {
        let inputs: Vec<f32> = (-300..=300).map(|n| (n as f32 / 60.0).powi(3)).collect();
        let mut outputs = inputs.clone();
        sigmoid(&mut outputs, 0.0);
        for (x, y) in inputs.into_iter().zip(outputs) {
            let exact = 0.5 * (f64::from(x) / 2.0).tanh();
            assert!((f64::from(y) - exact).abs() <= 2e-6 * exact.abs(), "{x}: {y} is not {exact}");
        }
    }

    #[test]
    fn the_losses_match_their_formulas() {
        let v: Vec<f32> =
            (0..1100).map(|n| (n % 7) as f32 * 1.02_f32.powi(n % 400 - 200)).collect();
        let y: Vec<f32> = v.iter().rev().copied().collect();
        let pairs = || v.iter().zip(&y).map(|(&v, &y)| (f64::from(v) + 1e-6, f64::from(y) + 1e-6));
        let mut out = vec![0.0; v.len()];

        let exact: f64 = pairs().map(|(v, y)| v * (v / y).ln() - v + y).sum();
        assert!((kl_ratio(&v, &y, 1e-6, &mut out) / exact - 1.0).abs() < 1e-6);
        assert!(
            pairs().zip(&out).all(|((v, y), &ratio)| (f64::from(ratio) * y / v - 1.0).abs() < 1e-6)
        );

        let exact: f64 = pairs().map(|(v, y)| (v - y).powi(2)).sum();
        assert!((squared_residual(&v, &y, &mut out) / exact - 1.0).abs() < 1e-6);
        assert!(
            pairs()
                .zip(&out)
                .all(|((v, y), &residual)| (f64::from(residual) - (y - v)).abs() < 1e-4)
        );
    }
}
