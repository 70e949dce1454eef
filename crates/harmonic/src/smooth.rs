//! Weighted smoothing of a series.

/// Replaces `values` by the `x` that minimises `Σ wₜ(xₜ − valuesₜ)² + stiffness·Σ (xₜ − xₜ₋₁)²`
/// (Whittaker's smoother), by the Thomas algorithm. The `weights` must be positive.
pub(crate) fn smooth(values: &mut [f32], weights: &[f32], stiffness: f32) {
    // Forwards, each value takes in all before it; backwards, all after it.
    let mut pulls = Vec::with_capacity(values.len());
    let mut carried = 0.0;
    let mut previous = 0.0;
    for (value, weight) in values.iter_mut().zip(weights) {
        let total = weight + carried;
        *value = (weight * *value + carried * previous) / total;
        let pull = stiffness / (total + stiffness);
        pulls.push(pull);
        carried = total * pull;
        previous = *value;
    }
    for (value, pull) in values.iter_mut().zip(pulls).rev() {
        *value += pull * (previous - *value);
        previous = *value;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_result_solves_the_normal_equations() {
        let values = [3.0, -1.0, 4.0, 1.0, -5.0];
        let weights = [1.0, 0.01, 2.0, 0.5, 0.1];
        let mut x = values;
        smooth(&mut x, &weights, 0.7);
        for t in 0..5usize {
            let bend = 2.0 * x[t] - x[t.saturating_sub(1)] - x[(t + 1).min(4)];
            assert!((weights[t] * (x[t] - values[t]) + 0.7 * bend).abs() < 1e-5);
        }
    }
}
