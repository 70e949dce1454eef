//! Output that is one file.

use std::fs;
use std::path::Path;

use super::file_kind::FileKind;
use super::names::{create_parent, refuse_input, resolve_all};
use super::staging::Staging;
use crate::{Error, Result};

/// Refuses a `path` that [`write_file`] would refuse or could not create, so that a long job can
/// know beforehand.
pub(crate) fn check_file(path: &Path, kind: FileKind, inputs: &[&Path]) -> Result<()> {
    refuse_loss(path, kind, inputs)?;
    stage(path).map(drop)
}

/// Writes the single file `path`, whole or not at all. It replaces none of `inputs`, and no file
/// of another `kind`.
pub fn write_file(
    path: &Path,
    kind: FileKind,
    contents: impl AsRef<[u8]>,
    inputs: &[&Path],
) -> Result<()> {
    refuse_loss(path, kind, inputs)?;
    replace_file(path, contents.as_ref())
}

/// The same for a path that is unbraid's own, whatever it holds.
pub(crate) fn replace_file(path: &Path, contents: &[u8]) -> Result<()> {
    let written = match stage(path)? {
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

fn refuse_loss(path: &Path, kind: FileKind, inputs: &[&Path]) -> Result<()> {
    refuse_input(path, &resolve_all(inputs))?;
    kind.check_replaceable(path)
}

/// `None` for a device or a pipe, which is written to and never replaced.
fn stage(path: &Path) -> Result<Option<Staging>> {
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
