//! A reader's error, before it is known which file it is about.

use std::fmt::Display;
use std::path::Path;

use crate::Error;
use crate::limits::MAX_SECONDS;

pub(super) type Result<T> = std::result::Result<T, Fault>;

#[derive(Debug)]
pub(super) enum Fault {
    Malformed(String),
    Unsupported(String),
    OverLimit(String),
    NoNotes,
    /// A file in MuseScore's own format, which only MuseScore converts.
    MuseScore,
}

impl Fault {
    pub(super) fn at_line(line: impl Display, problem: impl Display) -> Self {
        Self::Malformed(format!("line {line}: {problem}"))
    }

    pub(super) fn in_file(self, path: &Path) -> Error {
        let path = path.to_owned();
        match self {
            Self::Malformed(problem) => Error::Malformed { path, problem },
            Self::Unsupported(problem) => Error::Unsupported { path, problem },
            Self::OverLimit(problem) => Error::OverLimit { path, problem },
            Self::NoNotes => Error::NoNotes { path },
            Self::MuseScore => {
                let problem = "this is a MuseScore file, which holds no MusicXML; export it from \
                    MuseScore as MusicXML, or install MuseScore and open the file from disk";
                Error::Unsupported { path, problem: problem.into() }
            }
        }
    }
}

/// Refuses a `count` of `things` that is above `limit`.
pub(super) fn within(count: usize, limit: usize, things: &str) -> Result<()> {
    if count <= limit {
        return Ok(());
    }
    Err(Fault::OverLimit(format!(
        "over the limit of {limit} {things}; export the score again, or a shorter piece of it"
    )))
}

/// Refuses a time in seconds that no score reaches.
pub(super) fn in_time(time: f64) -> Result<()> {
    if time <= MAX_SECONDS {
        return Ok(());
    }
    Err(Fault::OverLimit(format!(
        "the score runs past the limit of {MAX_SECONDS} s; check its tempo, and that its times are \
         in seconds"
    )))
}

/// For a score that was read well, and can be wrong only in its size.
pub(super) fn over_limit(error: Error) -> Fault {
    Fault::OverLimit(error.to_string())
}
