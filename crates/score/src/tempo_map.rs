//! From musical positions (ticks or quarter notes) to seconds.

/// The value that holds at `position`, among `changes` that are in order.
pub(crate) fn value_at<P: PartialOrd, T: Copy>(changes: &[(P, T)], position: P) -> Option<T> {
    changes[..changes.partition_point(|change| change.0 <= position)].last().map(|change| change.1)
}

#[derive(Clone, Debug)]
pub(crate) struct TempoMap {
    /// From each position on: its time, and the seconds per unit. The first position is 0.
    stretches: Vec<(f64, f64, f64)>,
}

impl TempoMap {
    /// `changes` are positions with their seconds per unit; of two at one position the later wins.
    pub(crate) fn new(first_pace: f64, mut changes: Vec<(f64, f64)>) -> Self {
        changes.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut last = (0.0, 0.0, first_pace);
        let mut stretches = vec![last];
        for (position, pace) in changes {
            last = (position, last.1 + (position - last.0) * last.2, pace);
            stretches.push(last);
        }
        Self { stretches }
    }

    /// The same map for positions whose unit is `size` of this one's.
    pub(crate) fn in_units_of(&self, size: f64) -> Self {
        let scaled =
            |&(position, time, pace): &(f64, f64, f64)| (position / size, time, pace * size);
        Self { stretches: self.stretches.iter().map(scaled).collect() }
    }

    pub(crate) fn seconds(&self, position: f64) -> f64 {
        let after = self.stretches.partition_point(|stretch| stretch.0 <= position);
        let (from, time, pace) = self.stretches[after.saturating_sub(1)];
        time + (position - from) * pace
    }
}
