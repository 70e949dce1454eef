//! What can go wrong with drums.

use crate::kit::limits::{MAX_DRUMS, MAX_SECONDS, MAX_SOUNDS};

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a kit was refused, or a recording could not be analysed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// Audio cannot be read or analysed.
    #[error(transparent)]
    Audio(#[from] unbraid_audio::Error),
    /// Matrices do not fit together.
    #[error(transparent)]
    Shape(#[from] unbraid_numeric::ShapeError),
    /// A factorisation failed.
    #[error(transparent)]
    Nmf(#[from] unbraid_nmf::Error),
    /// The kit as a whole is at fault.
    #[error("the kit {0}")]
    Kit(#[from] KitFault),
    /// One recording of a kit is at fault.
    #[error("the recording {label:?} {fault}")]
    Recording {
        /// The name that it was given.
        label: String,
        /// What is wrong with it.
        fault: KitFault,
    },
    /// The progress callback asked to stop.
    #[error("interrupted")]
    Interrupted,
}

/// What is wrong with a kit or one of its recordings. The message follows the name of either.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum KitFault {
    /// There are no recordings.
    #[error("holds no recordings; a kit has files such as kick.wav and snare.wav")]
    Empty,
    /// There are too many recordings or drums.
    #[error(
        "has {recordings} recordings of {drums} drums, and the limit is {MAX_SOUNDS} of \
         {MAX_DRUMS}; leave some out"
    )]
    TooLarge {
        /// The number of recordings.
        recordings: usize,
        /// The number of drums that they name.
        drums: usize,
    },
    /// A label has no letters to name a drum by.
    #[error("has a recording {label:?}, which names no drum; call it, say, `snare {label}`")]
    Unnamed {
        /// The label.
        label: String,
    },
    /// A recording is too long.
    #[error("lasts {seconds:.0} s, and a kit's files may last {MAX_SECONDS} s; keep a few strokes")]
    TooLong {
        /// Its length.
        seconds: f64,
    },
    /// A recording has no stroke.
    #[error("is silent; record a stroke, or take the file out of the kit")]
    Silent,
    /// The bytes are not those of a saved kit.
    #[error("is not a saved kit: {cause}. Give a folder of strokes, or save the kit again")]
    Malformed {
        /// What was found.
        cause: String,
    },
    /// The kit was saved by a later release.
    #[error(
        "is a kit of format version {found}, and this program reads version {known}; upgrade it"
    )]
    NewerVersion {
        /// The file's version.
        found: u64,
        /// The newest that is read.
        known: u64,
    },
    /// The kit cannot be turned into bytes.
    #[error("cannot be saved: {cause}")]
    Unsavable {
        /// Why not.
        cause: String,
    },
}

impl From<unbraid_dsp::Error> for Error {
    fn from(error: unbraid_dsp::Error) -> Self {
        Self::Audio(error.into())
    }
}
