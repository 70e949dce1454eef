//! Why a fit was refused or failed.

/// Why a fit was refused or failed. Positions count from 0.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A setting, an axis or a field of a note is out of range.
    #[error("`{name}` is {value}; choose a value from {low} to {high}")]
    Range {
        /// The setting's key, or the field's name.
        name: &'static str,
        /// Its value.
        value: f64,
        /// The least that it may be.
        low: f64,
        /// The most that it may be.
        high: f64,
    },
    /// The spectrogram has no bins or no frames.
    #[error("V is empty; it needs at least one bin and one frame")]
    Empty,
    /// A magnitude is negative, infinite or not a number.
    #[error("V holds {value} in bin {bin} of frame {frame}; it must be finite and nonnegative")]
    Entry {
        /// The entry's row.
        bin: usize,
        /// The entry's column.
        frame: usize,
        /// The entry.
        value: f32,
    },
    /// The notes last too many frames in all.
    #[error(
        "the notes last {frames} frames in all, over the limit of {limit}; \
         model a shorter segment at a time, or choose a longer hop"
    )]
    TooLarge {
        /// The sum of the notes' lengths in frames.
        frames: usize,
        /// The most that is accepted.
        limit: usize,
    },
    /// The templates that are fitted beside the notes were refused, or their fit failed.
    #[error(transparent)]
    Templates(#[from] unbraid_nmf::Error),
}

/// Refuses a `value` outside `low..=high`, NaN included.
pub(crate) fn check(name: &'static str, value: f64, low: f64, high: f64) -> Result<(), Error> {
    match (low..=high).contains(&value) {
        true => Ok(()),
        false => Err(Error::Range { name, value, low, high }),
    }
}
