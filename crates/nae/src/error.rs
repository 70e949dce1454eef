//! The crate's error type.

use unbraid_numeric::ShapeError;

/// Why a network could not be built, trained, applied or loaded.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A setting is out of range or contradicts another.
    #[error("autoencoder setting `{key}` {problem}")]
    Setting {
        /// The setting's key.
        key: String,
        /// What is wrong, and the fix.
        problem: String,
    },
    /// A matrix does not have the shape that the network needs.
    #[error("{what} is {} × {}, but must be {} × {}", found.0, found.1, expected.0, expected.1)]
    Shape {
        /// Which matrix.
        what: &'static str,
        /// Its shape.
        found: (usize, usize),
        /// The shape needed.
        expected: (usize, usize),
    },
    /// Templates and activations do not belong together.
    #[error(transparent)]
    Factors(#[from] ShapeError),
    /// An entry is negative, infinite or not a number.
    #[error(
        "{what} holds {value} at row {row}, column {column}; entries must be finite and nonnegative"
    )]
    Entry {
        /// Which matrix.
        what: &'static str,
        /// Row of the entry, from 0.
        row: usize,
        /// Column of the entry, from 0.
        column: usize,
        /// The entry.
        value: f32,
    },
    /// There is nothing to learn from, or nothing to learn with.
    #[error("there are no {0}; an autoencoder needs at least one")]
    Empty(&'static str),
    /// The network would be larger than a limit allows.
    #[error("the autoencoder would have {count} {what}, and the limit is {limit}; make it smaller")]
    TooLarge {
        /// What was counted.
        what: &'static str,
        /// How many there would be.
        count: usize,
        /// How many there may be.
        limit: usize,
    },
    /// Training diverged.
    #[error(
        "training diverged at epoch {epoch} (loss {loss:.3e}, from {start:.3e}); divide \
         `encoder.rate` and `decoder.rate` by ten, or choose another `update` rule"
    )]
    Diverged {
        /// The epoch at which it was noticed, from 1.
        epoch: usize,
        /// The loss then.
        loss: f64,
        /// The loss before training.
        start: f64,
    },
    /// The network gives zeros for every frame, so no gradient reaches its weights.
    #[error(
        "the network is dead at epoch {epoch}: its {part} is zero for every frame; lower the \
         rates, `sparsity` or `activity_cost`, or use an informed start that covers the data"
    )]
    Dead {
        /// The epoch at which it was noticed; 0 is before training.
        epoch: usize,
        /// `"code"` or `"output"`.
        part: &'static str,
    },
    /// An example could not be fetched.
    #[error("cannot read training example {index}: {source}")]
    Example {
        /// Its index, from 0.
        index: usize,
        /// The cause.
        source: std::io::Error,
    },
    /// The bytes are not a stored model, or are damaged.
    #[error("not a usable model: {0}; train or save it again")]
    Malformed(String),
    /// The model was stored in a later format.
    #[error(
        "the model has format version {found}, and this program reads version {known}; upgrade it"
    )]
    NewerVersion {
        /// The file's version.
        found: u64,
        /// The latest version understood.
        known: u64,
    },
}

impl Error {
    pub(crate) fn setting(key: impl Into<String>, problem: impl Into<String>) -> Self {
        Self::Setting { key: key.into(), problem: problem.into() }
    }
}
