//! Output that is one file.

use std::fs;
use std::path::Path;

use super::create_parent;
use super::names::{refuse_input, resolve_all};
use super::staging::Staging;
use crate::{Error, Result};

/// Refuses a `path` that [`write_file`] would refuse or could not create, so that a long job can
/// know beforehand.
pub fn check_file(path: &Path, inputs: &[&Path]) -> Result<()> {
    stage(path, inputs).map(drop)
}

/// Writes the single file `path`, whole or not at all, unless it is one of `inputs`.
pub fn write_file(path: &Path, contents: impl AsRef<[u8]>, inputs: &[&Path]) -> Result<()> {
    let written = match stage(path, inputs)? {
        None => fs::write(path, contents),
        Some(staging) => {
            let staged = staging.files().join("file");
            let target = path.canonicalize().unwrap_or_else(|_| path.to_owned());
            fs::write(&staged, contents)
                .and_then(|()| create_parent(&target))
                .and_then(|()| fs::rename(staged, target))
        }
    };
    written.map_err(Error::writing(path))
}

/// `None` for a device or a pipe, which is written to and never replaced.
fn stage(path: &Path, inputs: &[&Path]) -> Result<Option<Staging>> {
    refuse_input(path, &resolve_all(inputs))?;
    if path.is_dir() {
        return Err(Error::input(
            path,
            "is a folder, and the output is a file; choose another name",
        ));
    }
    if path.exists() && !path.is_file() {
        return Ok(None);
    }
    let target = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    let parent = target.parent().filter(|parent| !parent.as_os_str().is_empty());
    Staging::near(parent.unwrap_or(Path::new("."))).map(Some).map_err(Error::writing(path))
}
