//! How valid inputs can fail to go together.

/// Why inputs cannot be used together. Times are in seconds.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum MismatchError {
    /// The score is empty.
    #[error("the score has no notes, so there is nothing to separate")]
    NoNotes,
    /// A score that is said to be aligned begins after the recording's end.
    #[error(
        "the score lies outside the recording: its first note is at {first:.2} s, and the \
         recording ends at {duration:.2} s. Check that its times are in seconds, or leave out \
         `aligned` to have it aligned"
    )]
    ScoreOutside {
        /// The start of the first note.
        first: f64,
        /// The length of the recording.
        duration: f64,
    },
    /// There is no score, and no notes are heard either.
    #[error(
        "no notes were heard: the recording is silent, or holds only noise or talk. Check that it \
         is the right file"
    )]
    NothingHeard,
    /// There is no score, and more is heard than a piano, or something else.
    #[error(
        "without a score only a solo piano can be separated, and what is heard is {heard}. Give a \
         score with `score`, even if it is only one player's line; for drums, use `drums()`. If \
         this is a piano after all, use `align.force`"
    )]
    NotSoloPiano {
        /// What the recording holds.
        heard: unbraid_transcribe::Contents,
    },
    /// The given drum hits begin after the recording's end.
    #[error(
        "the onsets lie outside the recording: the first is at {first:.2} s, and the recording \
         ends at {duration:.2} s. Check that their times are in seconds"
    )]
    OnsetsOutside {
        /// The time of the first hit.
        first: f64,
        /// The length of the recording.
        duration: f64,
    },
    /// A trained model has a component for none of the score's notes.
    #[error(
        "no note of the score can be separated: the model has no {}; train it on recordings that \
         have them",
        missing.join(", ")
    )]
    NotInModel {
        /// The first of the components that it lacks.
        missing: Vec<String>,
    },
    /// A remix names a stem that the job does not give.
    #[error("there is no stem `{name}` to remix; the stems are {}", valid.join(", "))]
    UnknownStem {
        /// The name that was given.
        name: String,
        /// The stems' names.
        valid: Vec<String>,
    },
    /// Stems that are written or reported on together are missing, empty or of different shapes.
    #[error("the stems must be one or more sounds of the same shape, and not empty")]
    UnevenStems,
    /// A track of a study lacks what a method or a metric needs.
    #[error("{problem}")]
    Track {
        /// What it lacks, and the fix.
        problem: String,
    },
    /// A matrix does not have the shape that another, or a setting, calls for.
    #[error("{matrix} has {found} {dimension}, but needs {expected} to match {other}")]
    Shape {
        /// `V`, `W` or `H`.
        matrix: &'static str,
        /// `rows`, `columns` or `in its third dimension`.
        dimension: &'static str,
        /// Its size there.
        found: usize,
        /// The size that it should have.
        expected: usize,
        /// `V`, `W`, or the setting in backticks.
        other: &'static str,
    },
    /// A template would be longer than the matrix.
    #[error("V has {columns} columns, fewer than the {frames} of a template; lower `frames`")]
    TemplateTooLong {
        /// The columns of `V`.
        columns: usize,
        /// The frames of a template.
        frames: usize,
    },
    /// Signals that are scored together have different sample rates.
    #[error("a signal has {found} Hz, but the first reference has {expected} Hz; resample it")]
    Rate {
        /// The rate that differs.
        found: u32,
        /// That of the first reference.
        expected: u32,
    },
    /// There is too much sound to score at once.
    #[error(
        "{signals} signals of {frames} samples are over the limit of {limit} samples that are \
         scored at once; score an excerpt"
    )]
    TooLongToScore {
        /// References, estimates and mixture.
        signals: usize,
        /// The samples of each.
        frames: usize,
        /// The samples that are allowed in all.
        limit: usize,
    },
}
