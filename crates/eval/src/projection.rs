//! Least-squares projection of a signal onto delayed copies of the references.
//!
//! The normal equations are block Toeplitz. Whittle's recursion orthogonalises one delay after
//! another in `O(sources³ · taps²)`, where factorising them would take `O(sources³ · taps³)`.

use nalgebra::DMatrix;

/// Diagonal loading as fractions of each reference's energy, set by hand and tried in turn. The
/// later ones are needed only when the references are nearly filtered copies of each other.
const LOADINGS: [f64; 5] = [1e-13, 1e-11, 1e-9, 1e-6, 1e-3];

/// The energy of each target's projection onto the references delayed by every lag.
///
/// `auto[k]` is references × references and `cross[k]` references × targets, both as
/// [`correlate`](crate::correlation::correlate) gives them. No reference may be silent.
pub(crate) fn projected_energies(
    auto: &[DMatrix<f64>],
    cross: &[DMatrix<f64>],
) -> Option<Vec<f64>> {
    LOADINGS.iter().find_map(|&loading| recurse(auto, cross, loading))
}

fn recurse(auto: &[DMatrix<f64>], cross: &[DMatrix<f64>], loading: f64) -> Option<Vec<f64>> {
    let (sources, targets) = cross.first()?.shape();
    let size = sources * auto.len();
    // Row `lag · sources + i` stands for reference `i` delayed by `lag`.
    let stack = |by_lag: &[DMatrix<f64>], columns| {
        DMatrix::from_fn(size, columns, |row, column| {
            by_lag[row / sources][(row % sources, column)]
        })
    };
    let with_present = stack(auto, sources);
    let with_targets = stack(cross, targets);

    // Columns are prediction-error filters. The backward ones grow upwards from the last row,
    // which delays them by one sample each round without moving anything.
    let mut forward = DMatrix::<f64>::identity(size, sources);
    let mut backward = DMatrix::<f64>::zeros(size, sources);
    backward.rows_mut(size - sources, sources).fill_with_identity();
    let mut forward_power = &auto[0] + DMatrix::from_diagonal(&(auto[0].diagonal() * loading));
    let mut backward_power = forward_power.clone();

    let mut energies = vec![0.0; targets];
    for used in (sources..=size).step_by(sources) {
        let backward_factor = backward_power.clone().cholesky()?;
        let filters = backward.rows(size - used, used);
        let novel = filters.tr_mul(&with_targets.rows(0, used));
        let weights = backward_factor.solve(&novel);
        for (target, energy) in energies.iter_mut().enumerate() {
            *energy += novel.column(target).dot(&weights.column(target));
        }
        if used == size {
            break;
        }

        let overlap = filters.tr_mul(&with_present.rows(sources, used));
        let forward_gain = backward_factor.solve(&overlap);
        let backward_gain = forward_power.clone().cholesky()?.solve(&overlap.transpose());
        forward_power -= overlap.tr_mul(&forward_gain);
        backward_power -= &overlap * &backward_gain;

        let old_forward = forward.rows(0, used).into_owned();
        forward.rows_mut(sources, used).gemm(-1.0, &filters, &forward_gain, 1.0);
        backward.rows_mut(size - used - sources, used).gemm(
            -1.0,
            &old_forward,
            &backward_gain,
            1.0,
        );
    }
    energies.iter().all(|energy| energy.is_finite()).then_some(energies)
}
