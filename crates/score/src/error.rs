//! What can go wrong with a score.

use std::path::PathBuf;

/// Why a score could not be read, selected from, written or used.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The file could not be opened or read.
    #[error("cannot read {}: {source}", path.display())]
    Io {
        /// The file.
        path: PathBuf,
        /// What the system said.
        source: std::io::Error,
    },
    /// The file breaks the rules of its format, or can be read in more than one way.
    #[error("{}: {problem}", path.display())]
    Malformed {
        /// The file.
        path: PathBuf,
        /// The place, the cause and the fix.
        problem: String,
    },
    /// The file may be valid, but is of a kind that is not read.
    #[error("{}: {problem}", path.display())]
    Unsupported {
        /// The file.
        path: PathBuf,
        /// What it is, and how to convert it.
        problem: String,
    },
    /// The file claims or holds more than a stated limit allows.
    #[error("{}: {problem}", path.display())]
    OverLimit {
        /// The file.
        path: PathBuf,
        /// The limit, and what passed it.
        problem: String,
    },
    /// The file is valid but has nothing to play.
    #[error("{}: the file holds no notes; export it again with its notes", path.display())]
    NoNotes {
        /// The file.
        path: PathBuf,
    },
    /// Notes or an order of sections given in code are not valid.
    #[error("{0}")]
    Invalid(String),
    /// A part was asked for that the score does not have.
    #[error("the score has no part `{name}`; its parts are {}", valid.join(", "))]
    UnknownPart {
        /// The name asked for.
        name: String,
        /// The names that the score has.
        valid: Vec<String>,
    },
    /// A stem is described wrongly, or its description fits no note.
    #[error("stem `{stem}`: {problem}")]
    Stem {
        /// The description, or the stem's name.
        stem: String,
        /// The cause and the fix.
        problem: String,
    },
}
