//! The best path through states that lie on a line.

use crate::vector::arg_max;

/// A state for each row of `scores`, with the largest sum less `step_cost` for every step between
/// neighbouring states. The rows are equally long, with 1 to 65,536 states.
pub(crate) fn steady_path(scores: &[Vec<f32>], step_cost: f32) -> Vec<usize> {
    let states = scores.first().map_or(0, Vec::len);
    let mut totals = vec![0.0; states];
    let mut origins = Vec::with_capacity(scores.len());
    for row in scores {
        let mut from: Vec<u16> = (0..states).map(|state| state as u16).collect();
        // The cost is linear in the distance, so a sweep each way finds every best origin.
        let upwards = (1..states).map(|state| (state, state - 1));
        for (state, beside) in upwards.chain((1..states).rev().map(|state| (state - 1, state))) {
            if totals[beside] - step_cost > totals[state] {
                totals[state] = totals[beside] - step_cost;
                from[state] = from[beside];
            }
        }
        let largest = arg_max(totals.iter().copied()).1;
        totals.iter_mut().zip(row).for_each(|(total, score)| *total += score - largest);
        origins.push(from);
    }
    let mut state = arg_max(totals).0;
    let mut path = vec![0; scores.len()];
    for (chosen, from) in path.iter_mut().zip(&origins).rev() {
        *chosen = state;
        state = usize::from(from[state]);
    }
    path
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lasting_change_is_followed_and_an_outlier_is_not() {
        let row = |best: usize| (0..4).map(|state| f32::from(state == best)).collect();
        let scores = [0, 0, 3, 0, 0, 2, 2, 2].map(row);
        assert_eq!(steady_path(&scores, 0.4), [0, 0, 0, 0, 0, 2, 2, 2]);
    }
}
