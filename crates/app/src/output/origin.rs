//! The recording that a folder's files were made from.

use std::path::Path;

use super::fingerprint::Fingerprint;

#[derive(Clone, Debug)]
pub(super) struct Origin {
    /// Absolute, and fit for one line of text.
    pub(super) path: String,
    /// `None` for a stream, which cannot be read twice.
    pub(super) contents: Option<Fingerprint>,
}

impl Origin {
    pub(super) fn of(recording: &Path) -> Self {
        let file = recording.canonicalize().ok().filter(|path| path.is_file());
        let path = file.as_deref().unwrap_or(recording).to_string_lossy();
        let contents = file.as_ref().and_then(|file| Fingerprint::of(file).ok());
        Self { path: path.replace(char::is_control, " "), contents }
    }

    /// Whether this is the file that `earlier` was: in the same place, or moved from there.
    pub(super) fn is_same_file(&self, earlier: &Self) -> bool {
        let has_moved = self.contents == earlier.contents && !Path::new(&earlier.path).exists();
        self.contents.is_some() && (self.path == earlier.path || has_moved)
    }

    /// Whether the two are known to hold different bytes.
    pub(super) fn differs_from(&self, earlier: &Self) -> bool {
        self.contents.zip(earlier.contents).is_some_and(|(new, old)| new != old)
    }
}
