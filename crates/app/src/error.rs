use std::io;
use std::path::{Path, PathBuf};

/// The result of anything in this crate that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a job was not done. Each message names the file or setting, the cause and the mend.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// Audio cannot be read, analysed or written.
    #[error(transparent)]
    Audio(#[from] unbraid_dsp::Error),
    /// A score cannot be read or used.
    #[error(transparent)]
    Score(#[from] unbraid_score::Error),
    /// Matrices do not fit together.
    #[error(transparent)]
    Shape(#[from] unbraid_numeric::ShapeError),
    /// A factorisation was refused or failed.
    #[error(transparent)]
    Nmf(#[from] unbraid_nmf::Error),
    /// An autoencoder was refused, or its training failed.
    #[error(transparent)]
    Nae(unbraid_nae::Error),
    /// Signals or hits cannot be scored.
    #[error(transparent)]
    Eval(#[from] unbraid_eval::Error),
    /// A setting is unknown, out of range, or at odds with another or with the input.
    #[error("{0}")]
    Settings(String),
    /// Inputs that are each sound do not go together.
    #[error("{0}")]
    Mismatch(String),
    /// An input file is missing or wrong.
    #[error("{}: {problem}", path.display())]
    Input {
        /// The file or folder.
        path: PathBuf,
        /// The place, the cause and the mend.
        problem: String,
    },
    /// An output cannot be written.
    #[error("{}: cannot be written: {source}. Check the free space and permissions there", path.display())]
    Write {
        /// The file or folder.
        path: PathBuf,
        /// The system's reason.
        source: io::Error,
    },
    /// The [`Progress`](crate::Progress) asked to stop.
    #[error("interrupted")]
    Interrupted,
}

impl From<unbraid_nae::Error> for Error {
    fn from(error: unbraid_nae::Error) -> Self {
        match error {
            unbraid_nae::Error::Setting { key, problem } => {
                Self::Settings(format!("`nae.{key}` {problem}"))
            }
            other => Self::Nae(other),
        }
    }
}

impl Error {
    /// Whether the call or its input is at fault, rather than the machine or the computation.
    pub fn is_bad_input(&self) -> bool {
        !matches!(
            self,
            Self::Write { .. }
                | Self::Nmf(unbraid_nmf::Error::Diverged { .. })
                | Self::Audio(unbraid_dsp::Error::Write { .. })
                | Self::Interrupted
                | Self::Nae(
                    unbraid_nae::Error::Diverged { .. }
                        | unbraid_nae::Error::Dead { .. }
                        | unbraid_nae::Error::Example { .. }
                )
        )
    }

    /// Names `path` in an error about a recording that does not yet name a file.
    #[must_use]
    pub fn about(self, path: &Path) -> Self {
        match self {
            Self::Mismatch(problem) => Self::input(path, problem),
            Self::Score(error @ unbraid_score::Error::Mismatch { .. }) => {
                Self::input(path, format!("{error} with `--force`"))
            }
            other => other,
        }
    }

    pub(crate) fn input(path: &Path, problem: impl Into<String>) -> Self {
        Self::Input { path: path.to_owned(), problem: problem.into() }
    }

    /// For `map_err` on writing to `path`.
    pub(crate) fn writing(path: &Path) -> impl FnOnce(io::Error) -> Self {
        move |source| Self::Write { path: path.to_owned(), source }
    }
}
