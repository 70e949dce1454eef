//! The most probable path through a small hidden Markov model.

/// The index of the highest of `scores`, with that score. Of equal ones the first counts.
pub(super) fn highest(scores: impl IntoIterator<Item = f32>) -> (usize, f32) {
    let better = |best: (usize, f32), next: (usize, f32)| if next.1 > best.1 { next } else { best };
    scores.into_iter().enumerate().fold((0, f32::NEG_INFINITY), better)
}

/// The sequence of `steps` states with the highest sum of `emission(step, state)` and
/// `transition(step, from, to)`, and that sum. There are at most 256 `states`.
pub(super) fn best_path(
    steps: usize,
    states: usize,
    emission: impl Fn(usize, usize) -> f32,
    transition: impl Fn(usize, usize, usize) -> f32,
) -> (Vec<usize>, f32) {
    let mut scores = vec![0.0; states];
    let mut origins = Vec::with_capacity(steps * states);
    for step in 0..steps {
        let arrive = |to: usize| {
            let moved =
                |(from, score)| score + if step > 0 { transition(step, from, to) } else { 0.0 };
            let (from, score) = highest(scores.iter().copied().enumerate().map(moved));
            origins.push(from as u8);
            score + emission(step, to)
        };
        scores = (0..states).map(arrive).collect();
    }
    let (mut state, total) = highest(scores);
    let mut path = vec![0; steps];
    for step in (0..steps).rev() {
        path[step] = state;
        state = usize::from(origins[step * states + state]);
    }
    (path, total)
}
