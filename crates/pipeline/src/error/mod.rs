//! What can go wrong. Messages name settings by their keys, never by a host's flags or widgets.

mod mismatch;
mod settings;

use std::io;
use std::path::{Path, PathBuf};

pub use self::mismatch::MismatchError;
pub use self::settings::SettingsError;

/// The result of anything in this crate that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a job was not done. Each message names the file or setting, the cause and the fix.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// Audio cannot be read, analysed or written.
    #[error(transparent)]
    Audio(#[from] unbraid_audio::Error),
    /// A score cannot be read or used.
    #[error(transparent)]
    Score(#[from] unbraid_score::Error),
    /// A score cannot be aligned to the recording.
    #[error(transparent)]
    Align(unbraid_align::Error),
    /// Matrices do not fit together.
    #[error(transparent)]
    Shape(#[from] unbraid_numeric::ShapeError),
    /// A factorisation was refused or failed.
    #[error(transparent)]
    Nmf(#[from] unbraid_nmf::Error),
    /// The fit of the method `harmonic` was refused.
    #[error(transparent)]
    Harmonic(unbraid_harmonic::Error),
    /// An autoencoder was refused, or its training failed.
    #[error(transparent)]
    Nae(unbraid_nae::Error),
    /// Signals or hits cannot be scored.
    #[error(transparent)]
    Eval(#[from] unbraid_eval::Error),
    /// A kit is refused.
    #[error(transparent)]
    Drums(unbraid_drums::Error),
    /// A setting is unknown, out of range, or in conflict with another or with the input.
    #[error(transparent)]
    BadSettings(#[from] SettingsError),
    /// Inputs that are each valid do not go together.
    #[error(transparent)]
    Incompatible(#[from] MismatchError),
    /// An input file is missing or wrong.
    #[error("{}: {problem}", path.display())]
    Input {
        /// The file or folder.
        path: PathBuf,
        /// The place, the cause and the fix.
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

impl From<unbraid_dsp::Error> for Error {
    fn from(error: unbraid_dsp::Error) -> Self {
        Self::Audio(error.into())
    }
}

impl From<unbraid_nae::Error> for Error {
    fn from(error: unbraid_nae::Error) -> Self {
        match error {
            unbraid_nae::Error::Setting { key, problem } => {
                Self::conflict(&format!("nae.{key}"), format!("`nae.{key}` {problem}"))
            }
            other => Self::Nae(other),
        }
    }
}

impl From<unbraid_align::Error> for Error {
    fn from(error: unbraid_align::Error) -> Self {
        match error {
            unbraid_align::Error::Audio(error) => Self::Audio(error),
            unbraid_align::Error::Score(error) => Self::Score(error),
            other => Self::Align(other),
        }
    }
}

impl From<unbraid_harmonic::Error> for Error {
    fn from(error: unbraid_harmonic::Error) -> Self {
        match error {
            unbraid_harmonic::Error::Templates(error) => Self::Nmf(error),
            unbraid_harmonic::Error::Range { name, value, low, high } => {
                SettingsError::OutOfRange { key: format!("harmonic.{name}"), value, low, high }
                    .into()
            }
            other => Self::Harmonic(other),
        }
    }
}

impl From<unbraid_drums::Error> for Error {
    fn from(error: unbraid_drums::Error) -> Self {
        match error {
            unbraid_drums::Error::Audio(error) => Self::Audio(error),
            unbraid_drums::Error::Shape(error) => Self::Shape(error),
            unbraid_drums::Error::Nmf(error) => Self::Nmf(error),
            unbraid_drums::Error::Interrupted => Self::Interrupted,
            other => Self::Drums(other),
        }
    }
}

/// The broad classes of [`Error`], for a host to choose an exception or an exit status by.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A setting is wrong.
    Settings,
    /// One input is missing, damaged, unsupported or over a limit.
    Input,
    /// Inputs do not go together, such as a recording and the score of another piece.
    Mismatch,
    /// A fit diverged or could not go on, or ffmpeg failed.
    Computation,
    /// An output or a temporary file cannot be written.
    Output,
    /// The [`Progress`](crate::Progress) asked to stop.
    Interrupted,
}

impl Error {
    /// Its broad class.
    pub fn kind(&self) -> ErrorKind {
        use unbraid_audio::Error as Audio;
        use unbraid_nae::Error as Nae;
        use unbraid_nmf::Error as Nmf;
        use unbraid_score::Error as Score;
        match self {
            Self::BadSettings(_)
            | Self::Nmf(Nmf::Setting { .. })
            | Self::Score(Score::UnknownPart { .. } | Score::Stem { .. }) => ErrorKind::Settings,
            Self::Incompatible(_)
            | Self::Shape(_)
            | Self::Align(unbraid_align::Error::Mismatch { .. }) => ErrorKind::Mismatch,
            Self::Nmf(Nmf::Diverged { .. })
            | Self::Audio(Audio::Ffmpeg { .. })
            | Self::Nae(Nae::Diverged { .. } | Nae::Dead { .. } | Nae::Example { .. }) => {
                ErrorKind::Computation
            }
            Self::Write { .. } | Self::Audio(Audio::Write { .. } | Audio::Temporary { .. }) => {
                ErrorKind::Output
            }
            Self::Interrupted => ErrorKind::Interrupted,
            _ => ErrorKind::Input,
        }
    }

    /// Whether the call or its input is at fault, rather than the machine or the computation.
    pub fn is_bad_input(&self) -> bool {
        matches!(self.kind(), ErrorKind::Settings | ErrorKind::Input | ErrorKind::Mismatch)
    }

    /// Names `path` in an error about a recording that does not yet name a file.
    #[must_use]
    pub fn about(self, path: &Path) -> Self {
        match self {
            Self::Incompatible(_) => Self::input(path, self.to_string()),
            Self::Align(error @ unbraid_align::Error::Mismatch { .. }) => {
                Self::input(path, format!("{error} with `align.force`"))
            }
            other => other,
        }
    }

    /// An [`Input`](Self::Input) error: `problem` gives the cause and the fix.
    pub fn input(path: &Path, problem: impl Into<String>) -> Self {
        Self::Input { path: path.to_owned(), problem: problem.into() }
    }

    /// A [`SettingsError::Conflict`] about the setting or option `key`.
    pub fn conflict(key: &str, problem: impl Into<String>) -> Self {
        SettingsError::Conflict { key: key.to_owned(), problem: problem.into() }.into()
    }

    /// For `map_err` on writing to `path`.
    pub fn writing(path: &Path) -> impl FnOnce(io::Error) -> Self {
        move |source| Self::Write { path: path.to_owned(), source }
    }
}

impl From<unbraid_transcribe::Error> for Error {
    fn from(error: unbraid_transcribe::Error) -> Self {
        match error {
            unbraid_transcribe::Error::Audio(error) => error.into(),
            _ => Self::Interrupted,
        }
    }
}
