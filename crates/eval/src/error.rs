//! Why signals or onsets cannot be scored.

/// Why signals or onsets cannot be scored.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The signals differ in length.
    #[error("the signals must be equally long, but have {expected} and {found} samples")]
    Length {
        /// Samples in the first reference.
        expected: usize,
        /// Samples in the signal that differs.
        found: usize,
    },
    /// There is not one estimate for each reference.
    #[error("{references} references need as many estimates, not {estimates}")]
    Count {
        /// How many references were given.
        references: usize,
        /// How many estimates were given.
        estimates: usize,
    },
    /// More sources than can be scored together.
    #[error("{found} sources are more than the {limit} that can be scored together")]
    TooManySources {
        /// How many were given.
        found: usize,
        /// The most allowed.
        limit: usize,
    },
    /// A sample or time is NaN or infinite.
    #[error("value {index} is not a finite number")]
    NotFinite {
        /// Its position in its slice.
        index: usize,
    },
    /// A window or frame period is out of range.
    #[error("the {name} must be a positive number of seconds, not {seconds}")]
    Duration {
        /// Which one.
        name: &'static str,
        /// What was given.
        seconds: f64,
    },
}

pub(crate) fn check_finite<T: Copy + Into<f64>>(values: &[T]) -> Result<(), Error> {
    match values.iter().position(|&value| !value.into().is_finite()) {
        Some(index) => Err(Error::NotFinite { index }),
        None => Ok(()),
    }
}
