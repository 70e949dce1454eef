//! The Viterbi search for the sequence of states with the highest total score.

use crate::order::arg_max;

/// The sequence of `steps` states with the highest sum of `emission(step, state)` and
/// `transition(step, from, to)`, and that sum. There are 1 to 65,536 `states`.
pub fn best_path(
    steps: usize,
    states: usize,
    emission: impl Fn(usize, usize) -> f32,
    transition: impl Fn(usize, usize, usize) -> f32,
) -> (Vec<usize>, f32) {
    search(steps, states, |step, totals, origins| {
        let before = totals.to_vec();
        for to in 0..states {
            let moved =
                |(from, total)| total + if step > 0 { transition(step, from, to) } else { 0.0 };
            let (from, total) = arg_max(before.iter().enumerate().map(moved));
            origins[to] = from as u16;
            totals[to] = total + emission(step, to);
        }
    })
}

/// [`best_path`] for states that lie on a line, in time proportional to their number: a state for
/// each row of `scores`, with the highest sum less `step_cost` for every move to a neighbouring
/// state. The rows are equally long, with 1 to 65,536 states.
pub fn steady_path(scores: &[Vec<f32>], step_cost: f32) -> Vec<usize> {
    let states = scores.first().map_or(0, Vec::len);
    let advance = |step: usize, totals: &mut [f32], origins: &mut [u16]| {
        // The cost is linear in the distance, so a sweep each way finds every best origin.
        let upwards = (1..states).map(|state| (state, state - 1));
        for (state, beside) in upwards.chain((1..states).rev().map(|state| (state - 1, state))) {
            if totals[beside] - step_cost > totals[state] {
                totals[state] = totals[beside] - step_cost;
                origins[state] = origins[beside];
            }
        }
        // Totals near zero keep their precision on a long path.
        let largest = arg_max(totals.iter().copied()).1;
        totals.iter_mut().zip(&scores[step]).for_each(|(total, score)| *total += score - largest);
    };
    search(scores.len(), states, advance).0
}

/// `advance` brings each state's best total up to a step, and names the state that it came from if
/// that is another.
fn search(
    steps: usize,
    states: usize,
    mut advance: impl FnMut(usize, &mut [f32], &mut [u16]),
) -> (Vec<usize>, f32) {
    let mut totals = vec![0.0; states];
    let mut origins = Vec::with_capacity(steps * states);
    for step in 0..steps {
        origins.extend((0..states).map(|state| state as u16));
        advance(step, &mut totals, &mut origins[step * states..]);
    }
    let (mut state, total) = arg_max(totals);
    let mut path = vec![0; steps];
    for step in (0..steps).rev() {
        path[step] = state;
        state = usize::from(origins[step * states + state]);
    }
    (path, total)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lasting_change_is_followed_and_an_outlier_is_not() {
        let row = |best: usize| (0..4).map(|state| f32::from(state == best)).collect();
        let scores = [0, 0, 3, 0, 0, 2, 2, 2].map(row);
        assert_eq!(steady_path(&scores, 0.4), [0, 0, 0, 0, 0, 2, 2, 2]);
        let cost = |_, from: usize, to| -0.4 * from.abs_diff(to) as f32;
        let (path, total) = best_path(8, 4, |step, state| scores[step][state], cost);
        assert_eq!(path, [0, 0, 0, 0, 0, 2, 2, 2]);
        assert!((total - 6.2).abs() < 1e-6);
    }
}
