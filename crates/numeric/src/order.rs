//! Order statistics: the largest and the middle of a list of numbers.

/// The index and value of the first largest of `values`; 0 and minus infinity if there are none.
pub fn arg_max(values: impl IntoIterator<Item = f32>) -> (usize, f32) {
    let better = |best: (usize, f32), next: (usize, f32)| if next.1 > best.1 { next } else { best };
    values.into_iter().enumerate().fold((0, f32::NEG_INFINITY), better)
}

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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn even_counts_ties_and_empty_lists() {
        assert_eq!((median([9.0, 1.0, 2.0]), median([9.0, 1.0, 2.0, 4.0])), (2.0, 3.0));
        assert_eq!(upper_median([9.0, 1.0, 2.0, 4.0]), Some(4.0));
        assert_eq!((median([]), upper_median([])), (0.0, None));
        assert_eq!(arg_max([1.0, 3.0, f32::NAN, 3.0]), (1, 3.0));
    }
}
