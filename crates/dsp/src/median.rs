//! The middle of a list of numbers.

/// The middle one of `values`, or the mean of the middle two; 0 if there are none.
pub fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    middle_two(values).map_or(0.0, |[lower, upper]| lower.midpoint(upper))
}

/// The middle one of `values`, or the upper of the middle two, so that it is one of them.
pub fn upper_median(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    middle_two(values).map(|[_, upper]| upper)
}

/// The same value twice if their number is odd.
fn middle_two(values: impl IntoIterator<Item = f64>) -> Option<[f64; 2]> {
    let mut values: Vec<f64> = values.into_iter().collect();
    values.sort_unstable_by(f64::total_cmp);
    let last = values.len().checked_sub(1)?;
    Some([values[last / 2], values[values.len() / 2]])
}
