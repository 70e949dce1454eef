//! The pipeline's errors as the exceptions of `unbraid.errors`.

use pyo3::PyErr;
use unbraid::pipeline::align;
use unbraid::pipeline::{ErrorKind, SettingsError};
use unbraid::{Error, audio, score};

pub(crate) mod exception {
    pyo3::import_exception!(unbraid.errors, ComputationError);
    pyo3::import_exception!(unbraid.errors, InputError);
    pyo3::import_exception!(unbraid.errors, InternalError);
    pyo3::import_exception!(unbraid.errors, MismatchError);
    pyo3::import_exception!(unbraid.errors, MissingFileError);
    pyo3::import_exception!(unbraid.errors, OutputError);
    pyo3::import_exception!(unbraid.errors, SettingsError);
    pyo3::import_exception!(unbraid.errors, UnknownSettingError);
}

pub(crate) type Result<T> = std::result::Result<T, Failure>;

/// An error that `?` turns into an exception.
pub(crate) struct Failure {
    error: Box<Error>,
    /// The input that it is about, if its message does not say.
    input: Option<String>,
}

impl Failure {
    /// Names `input` if it is a recording that does not go with its score.
    pub(crate) fn about(self, input: Option<String>) -> Self {
        Self { input: input.filter(|_| self.error.kind() == ErrorKind::Mismatch), ..self }
    }

    fn is_missing_file(&self) -> bool {
        match &*self.error {
            Error::Input { path, .. }
            | Error::Audio(audio::Error::Read { path, .. })
            | Error::Score(score::Error::Io { path, .. }) => matches!(path.try_exists(), Ok(false)),
            _ => false,
        }
    }
}

impl<E: Into<Error>> From<E> for Failure {
    fn from(error: E) -> Self {
        Self { error: Box::new(error.into()), input: None }
    }
}

impl From<Failure> for PyErr {
    fn from(failure: Failure) -> Self {
        let error = &*failure.error;
        let input = failure.input.as_ref().map(|input| format!("{input}: ")).unwrap_or_default();
        let advice = match error {
            Error::Align(align::Error::Mismatch { .. }) => " with `align__force=True`",
            _ => "",
        };
        let message =
            format!("{input}{error}{advice}").replace("`align.force`", "`align__force=True`");
        match (error, error.kind()) {
            (Error::BadSettings(SettingsError::UnknownKey { .. }), _) => {
                exception::UnknownSettingError::new_err(message)
            }
            _ if failure.is_missing_file() => exception::MissingFileError::new_err(message),
            (_, ErrorKind::Settings) => exception::SettingsError::new_err(message),
            (_, ErrorKind::Input) => exception::InputError::new_err(message),
            (_, ErrorKind::Mismatch) => exception::MismatchError::new_err(message),
            (_, ErrorKind::Output) => exception::OutputError::new_err(message),
            _ => exception::ComputationError::new_err(message),
        }
    }
}
