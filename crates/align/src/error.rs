//! What can go wrong with an alignment.

/// Why a score could not be aligned.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The score has nothing to align by, or a setting is out of range.
    #[error("{0}")]
    Invalid(String),
    /// The score cannot be played in the order that was found.
    #[error(transparent)]
    Score(#[from] unbraid_score::Error),
    /// The recording to be aligned could not be read.
    #[error(transparent)]
    Audio(#[from] unbraid_audio::Error),
    /// The recording does not seem to be a performance of the score.
    #[error(
        "the score does not match the recording (confidence {confidence:.2}); check that both are \
         of the same piece and movement, or force the alignment"
    )]
    Mismatch {
        /// How sure the best alignment was, from 0 to 1.
        confidence: f32,
    },
}

impl From<unbraid_dsp::Error> for Error {
    fn from(error: unbraid_dsp::Error) -> Self {
        Self::Audio(error.into())
    }
}

impl From<unbraid_transcribe::Error> for Error {
    fn from(error: unbraid_transcribe::Error) -> Self {
        match error {
            unbraid_transcribe::Error::Audio(error) => Self::Audio(error),
            other => Self::Invalid(other.to_string()),
        }
    }
}
