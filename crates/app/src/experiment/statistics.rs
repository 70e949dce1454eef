//! Mean, spread and confidence of a sample.

use unbraid_pipeline::evaluate::mean;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Sample {
    pub(super) count: usize,
    pub(super) mean: Option<f64>,
    /// The sample standard deviation, given two values or more.
    pub(super) deviation: Option<f64>,
}

impl Sample {
    pub(super) fn of(values: &[f64]) -> Self {
        let count = values.len();
        let mean = mean(values.iter().copied());
        let deviation = mean.filter(|_| count > 1).map(|mean| {
            (values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / (count - 1) as f64)
                .sqrt()
        });
        Self { count, mean, deviation }
    }

    /// Half the width of Student's 95% interval for the mean.
    pub(super) fn margin(&self) -> Option<f64> {
        self.deviation
            .map(|deviation| student_975(self.count - 1) * deviation / (self.count as f64).sqrt())
    }
}

/// The 97.5% point of Student's t, to three figures.
fn student_975(freedom: usize) -> f64 {
    const FIRST: [f64; 5] = [12.706, 4.303, 3.182, 2.776, 2.571];
    // The Cornish-Fisher expansion about the normal distribution's 1.96.
    let x = 1.0 / freedom as f64;
    FIRST
        .get(freedom - 1)
        .copied()
        .unwrap_or(1.959_964 + x * (2.372_27 + x * (2.822_5 + x * 2.555_8)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_interval_is_students() {
        for (freedom, tabulated) in [(2, 4.303), (6, 2.447), (10, 2.228), (120, 1.980)] {
            assert!((student_975(freedom) - tabulated).abs() < 0.002, "{freedom}");
        }
        let sample = Sample::of(&[1.0, 2.0, 3.0]);
        assert_eq!((sample.mean, sample.deviation), (Some(2.0), Some(1.0)));
        assert!((sample.margin().unwrap() - 2.484).abs() < 0.001);
        assert_eq!(Sample::of(&[1.0]).margin(), None);
    }
}
