//! Finding files in folders, whatever their letter case or audio format.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Read};
use std::path::{Path, PathBuf};

use unbraid_audio::has_audio_extension;

use crate::{Error, Result};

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
    paths.retain(|path| has_audio_extension(path) && !path.is_dir());
    Ok(paths)
}

/// The bytes of `path`, unless there are more than `limit`.
pub(crate) fn read_limited(path: &Path, limit: u64) -> Result<Vec<u8>> {
    let read = || {
        let file = File::open(path)?;
        let mut bytes = Vec::new();
        let is_too_large = file.metadata()?.len() > limit
            || file.take(limit + 1).read_to_end(&mut bytes)? as u64 > limit;
        if is_too_large { Err(ErrorKind::FileTooLarge.into()) } else { Ok(bytes) }
    };
    read().map_err(unreadable(path, limit))
}

/// The same as text, in any common encoding.
pub(crate) fn read_text(path: &Path, limit: u64) -> Result<String> {
    unbraid_score::read_text(path, limit).map_err(unreadable(path, limit))
}

fn unreadable(path: &Path, limit: u64) -> impl FnOnce(io::Error) -> Error {
    move |error| {
        let problem = match error.kind() {
            ErrorKind::FileTooLarge => {
                format!("is over the limit of {} MB for such a file", limit >> 20)
            }
            _ => format!("cannot be read: {error}; check the path"),
        };
        Error::input(path, problem)
    }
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
