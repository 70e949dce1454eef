//! The library's errors and warnings in the page's terms: the user's file names, and no settings.

use std::path::Path;

use axum::http::StatusCode;
use unbraid_pipeline::{Error, align, audio, score};

use crate::refusal::Refusal;
use crate::store::{RECORDING, Record, SCORE};

/// Advice that the page gives no way to follow.
const UNFOLLOWABLE: [&str; 1] = ["; a shorter `segment` avoids this"];

impl From<Error> for Refusal {
    fn from(error: Error) -> Self {
        use audio::Error::{Read, Temporary, Unsupported, Write};
        let status = match error.is_bad_input() {
            true => StatusCode::UNPROCESSABLE_ENTITY,
            false => StatusCode::INTERNAL_SERVER_ERROR,
        };
        match error {
            Error::Audio(Read { source, .. } | Write { source, .. } | Temporary { source, .. })
            | Error::Score(score::Error::Io { source, .. }) => Self::disk(&source),
            Error::Audio(Unsupported { path, reason }) => Self::bad_input(format!(
                "{}: cannot be decoded ({reason}). If it is audio, install ffmpeg or convert it to \
                 WAV, FLAC or MP3",
                path.display()
            )),
            other => Self::new(status, other.to_string()),
        }
    }
}

/// Whether the user may have the score aligned all the same.
pub(crate) fn can_force(error: &Error) -> bool {
    matches!(error, Error::Align(align::Error::Mismatch { .. }))
}

/// Why the piece of `record`, whose files are in `folder`, cannot be opened.
pub(crate) fn explain(error: Error, folder: &Path, record: &Record) -> String {
    if can_force(&error) {
        let problem = error.to_string().replace("force the alignment", "use it anyway");
        return format!("{}: {problem}", record.recording);
    }
    reword(&Refusal::from(error).message, folder, record)
}

/// `message` with the names that the user knows in place of those in `folder`.
pub(crate) fn reword(message: &str, folder: &Path, record: &Record) -> String {
    let path = |file| folder.join(file).display().to_string();
    let message = UNFOLLOWABLE.iter().fold(message.to_owned(), |text, end| text.replace(end, ""));
    message
        .replace(&path(RECORDING), &record.recording)
        .replace(&path(SCORE), record.score.as_deref().unwrap_or(SCORE))
}
