//! Finding files in folders, whatever their letter case or audio format.

use std::fs;
use std::path::{Path, PathBuf};

use unbraid_score::text;

use crate::{Error, Result};

const AUDIO_EXTENSIONS: [&str; 14] = [
    "wav", "flac", "mp3", "m4a", "ogg", "opus", "aif", "aiff", "aifc", "caf", "rf64", "aac", "oga",
    "mp4",
];

/// What `folder` holds, in the order of the names and without hidden entries.
pub(crate) fn entries(folder: &Path) -> Result<Vec<PathBuf>> {
    let paths =
        fs::read_dir(folder).and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut paths: Vec<PathBuf> = paths.map_err(|error| {
        Error::input(folder, format!("cannot be read as a folder: {error}; check the path"))
    })?;
    paths.retain(|path| !name(path).starts_with('.'));
    paths.sort();
    Ok(paths)
}

/// The entries of `folder` that are named like audio files.
pub(crate) fn audio_files(folder: &Path) -> Result<Vec<PathBuf>> {
    let mut paths = entries(folder)?;
    paths.retain(|path| is_audio(path) && !path.is_dir());
    Ok(paths)
}

/// Whether `path` is named like an audio file.
pub(crate) fn is_audio(path: &Path) -> bool {
    has_extension(path, &AUDIO_EXTENSIONS)
}

/// The bytes of `path`, unless there are more than `limit`.
pub(crate) fn read_limited(path: &Path, limit: u64) -> Result<Vec<u8>> {
    let unreadable = |error| Error::input(path, format!("cannot be read: {error}; check the path"));
    let file = text::read_limited(path, limit, |_| true).map_err(unreadable)?;
    if file.is_too_large {
        return Err(Error::input(
            path,
            format!("is over the limit of {} MB for such a file", limit >> 20),
        ));
    }
    Ok(file.bytes)
}

pub(crate) fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    path.extension()
        .is_some_and(|found| extensions.iter().any(|known| found.eq_ignore_ascii_case(known)))
}

/// The first of `paths` that is called `wanted`, with or without its extension.
pub(crate) fn find<'a>(paths: &'a [PathBuf], wanted: &str) -> Option<&'a PathBuf> {
    let wanted = wanted.to_lowercase();
    paths
        .iter()
        .find(|path| [name(path), stem(path)].iter().any(|name| name.to_lowercase() == wanted))
}

pub(crate) fn name(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

/// The name without its extension.
pub(crate) fn stem(path: &Path) -> String {
    path.file_stem().unwrap_or_default().to_string_lossy().into_owned()
}
