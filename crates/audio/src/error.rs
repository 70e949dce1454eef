use std::io;
use std::path::PathBuf;

/// What can go wrong with audio. Each message names the file, the cause and the fix.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The file cannot be opened or read.
    #[error("{}: cannot be read: {source}. Check the path and its permissions", path.display())]
    Read {
        /// The input file.
        path: PathBuf,
        /// The system's reason.
        source: io::Error,
    },
    /// The file is not audio, is damaged, or holds no usable samples.
    #[error("{}: {reason}. Export or download the recording again, as WAV or FLAC", path.display())]
    Malformed {
        /// The input file.
        path: PathBuf,
        /// What was found.
        reason: String,
    },
    /// The format needs `ffmpeg`, which is not on the `PATH`.
    #[error(
        "{0}: cannot be decoded ({reason}). If it is audio, put ffmpeg on the PATH or convert it: \
         ffmpeg -i \"{0}\" converted.flac",
        path.display()
    )]
    Unsupported {
        /// The input file.
        path: PathBuf,
        /// What the built-in decoders lack.
        reason: String,
    },
    /// The format needs `ffmpeg`, which is not used for bytes in memory.
    #[error(
        "{}: cannot be decoded in memory ({reason}). If it is audio, convert it to FLAC, or open \
         it as a file with ffmpeg on the PATH",
        path.display()
    )]
    NotBuiltIn {
        /// The name that the bytes were given.
        path: PathBuf,
        /// What the built-in decoders lack.
        reason: String,
    },
    /// `ffmpeg` or `ffprobe` failed part-way through the file.
    #[error(
        "{0}: {reason}. Try again, or convert the file first: ffmpeg -i \"{0}\" converted.flac",
        path.display()
    )]
    Ffmpeg {
        /// The input file.
        path: PathBuf,
        /// How far it got, and how it ended.
        reason: String,
    },
    /// The file is past a limit on rate, channels, length or size.
    #[error("{}: {reason}. {mend}", path.display())]
    OverLimit {
        /// The input or output file.
        path: PathBuf,
        /// The value and its limit.
        reason: String,
        /// What to do about it.
        mend: &'static str,
    },
    /// An output file cannot be written.
    #[error("{}: cannot be written: {source}. Check the free space and permissions there", path.display())]
    Write {
        /// The file or folder.
        path: PathBuf,
        /// The system's reason.
        source: io::Error,
    },
    /// A temporary file cannot be made, written or read back.
    #[error(
        "{}: the folder for temporary files cannot be used: {source}. Set TMPDIR (TEMP on \
         Windows) to a folder that exists and has free space",
        folder.display()
    )]
    Temporary {
        /// The system's folder for temporary files.
        folder: PathBuf,
        /// The system's reason.
        source: io::Error,
    },
    /// An argument is out of range, or two arguments disagree.
    #[error("{0}")]
    Invalid(String),
}

impl Error {
    /// A [`Temporary`](Self::Temporary) error about the system's folder for temporary files.
    pub fn temporary(source: io::Error) -> Self {
        Self::Temporary { folder: std::env::temp_dir(), source }
    }
}

impl From<unbraid_dsp::Error> for Error {
    fn from(error: unbraid_dsp::Error) -> Self {
        Self::Invalid(error.to_string())
    }
}
