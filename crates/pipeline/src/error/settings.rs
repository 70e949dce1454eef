//! What can be wrong with settings.

/// Why settings were refused. Keys are dotted paths, as in a config: `nmf.iterations`.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum SettingsError {
    /// The text is not TOML, or the settings cannot be written as TOML.
    #[error("{problem}")]
    Syntax {
        /// The place and the cause.
        problem: String,
    },
    /// There is no such setting.
    #[error("unknown key `{key}`.{} The keys here are: {}", hint(suggestion), valid.join(", "))]
    UnknownKey {
        /// The key that was given.
        key: String,
        /// The one that was probably meant.
        suggestion: Option<String>,
        /// The keys of the same table.
        valid: Vec<String>,
    },
    /// A setting has no such choice.
    #[error(
        "{}unknown value `{value}`.{} The choices are: {}",
        prefix(key), hint(suggestion), valid.join(", ")
    )]
    UnknownValue {
        /// The setting.
        key: String,
        /// The value that was given.
        value: String,
        /// The one that was probably meant.
        suggestion: Option<String>,
        /// All choices.
        valid: Vec<String>,
    },
    /// A value is of the wrong type or form.
    #[error("{}{problem}", prefix(key))]
    InvalidValue {
        /// The setting.
        key: String,
        /// What was expected.
        problem: String,
    },
    /// A number is out of range, or NaN.
    #[error("`{key}` is {value}; choose a value from {low} to {high}")]
    OutOfRange {
        /// The setting.
        key: String,
        /// Its value.
        value: f64,
        /// The least that is allowed.
        low: f64,
        /// The most that is allowed.
        high: f64,
    },
    /// A value cannot be used with the other settings, the inputs or the trained model.
    #[error("{problem}")]
    Conflict {
        /// The setting to change.
        key: String,
        /// The cause and the fix.
        problem: String,
    },
    /// The settings ask for a matrix that would not leave room to work.
    #[error(
        "{matrix} would be {rows} × {columns}, over the limit of {limit} entries; \
         choose a longer `stft.hop`, a lower `stft.max_frequency` or a smaller model"
    )]
    TooLarge {
        /// What it holds, such as `the spectrogram`.
        matrix: String,
        /// Its rows.
        rows: usize,
        /// Its columns.
        columns: usize,
        /// The entries that are allowed.
        limit: usize,
    },
    /// No recording of a training set has both notes and sound.
    #[error("there is nothing to train on: no recording has both notes and sound")]
    NothingToTrainOn,
    /// The model given as a checkpoint is finished.
    #[error("this model is finished, so there is nothing to resume")]
    NothingToResume,
    /// The checkpoint is of another training set.
    #[error(
        "the checkpoint was made from other recordings or scores; \
         give the same ones in the same order, aligned the same way"
    )]
    OtherTrainingData,
}

fn prefix(key: &str) -> String {
    if key.is_empty() { String::new() } else { format!("`{key}`: ") }
}

fn hint(suggestion: &Option<String>) -> String {
    suggestion.as_ref().map(|meant| format!(" Did you mean `{meant}`?")).unwrap_or_default()
}
