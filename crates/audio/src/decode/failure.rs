use std::io;
use std::path::Path;

use symphonia::core::errors::Error as Symphonia;
use unbraid_dsp::Audio;

use crate::error::Error;

/// Why decoding stopped, before the file's name is added.
pub(super) enum Failure {
    Io(io::Error),
    Malformed(String),
    /// Something that `ffmpeg` may know.
    Unsupported(String),
    /// Damage whose cost in time only `ffmpeg` can tell.
    Damaged,
    OverLimit(String),
    Ffmpeg(String),
    /// The decoded samples cannot be stored.
    Storage(Error),
}

impl Failure {
    pub(super) fn ends_in_header() -> Self {
        Self::malformed("the file ends inside its header")
    }

    pub(super) fn malformed(reason: &str) -> Self {
        Self::Malformed(reason.into())
    }

    pub(super) fn unsupported(reason: &str) -> Self {
        Self::Unsupported(reason.into())
    }

    pub(super) fn named(self, path: &Path) -> Error {
        let path = path.to_owned();
        match self {
            Self::Io(source) => Error::Read { path, source },
            Self::Malformed(reason) => Error::Malformed { path, reason },
            Self::Unsupported(reason) => Error::Unsupported { path, reason },
            Self::Damaged => Self::unsupported("it is damaged or cut short").named(&path),
            Self::OverLimit(reason) => {
                let mend = "If its header is right, convert it or cut it into pieces";
                Error::OverLimit { path, reason, mend }
            }
            Self::Ffmpeg(reason) => Error::Ffmpeg { path, reason },
            Self::Storage(error) => error,
        }
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::UnexpectedEof => Self::ends_in_header(),
            _ => Self::Io(error),
        }
    }
}

impl From<Symphonia> for Failure {
    fn from(error: Symphonia) -> Self {
        match error {
            Symphonia::IoError(error) if error.kind() != io::ErrorKind::UnexpectedEof => {
                Self::Io(error)
            }
            // Some files that symphonia calls malformed are only unusual.
            other => Self::Unsupported(format!("it is unusual, damaged or cut short: {other}")),
        }
    }
}

/// Refuses a rate, a number of channels or a length that is past the limits.
pub(super) fn check_shape(rate: u32, channels: usize, frames: u64) -> Result<(), Failure> {
    Ok(Audio::check_shape(rate, channels, frames)?)
}

impl From<unbraid_dsp::Error> for Failure {
    fn from(error: unbraid_dsp::Error) -> Self {
        Self::OverLimit(error.to_string())
    }
}
