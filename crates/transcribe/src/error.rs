//! What can go wrong while listening.

/// Why a recording could not be heard.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The audio cannot be read or analysed.
    #[error(transparent)]
    Audio(#[from] unbraid_audio::Error),
    /// The progress callback asked to stop.
    #[error("interrupted")]
    Interrupted,
}

impl From<unbraid_dsp::Error> for Error {
    fn from(error: unbraid_dsp::Error) -> Self {
        Self::Audio(error.into())
    }
}
