//! Checks that a name in an output folder leads nowhere else.

use std::path::{Component, Path, PathBuf};

use crate::{Error, Result};

/// Whether `name` is a path below its folder that fits on one line of the list.
pub(super) fn stays_inside(name: &str) -> bool {
    !name.is_empty()
        && !name.contains(['\n', '\r'])
        && Path::new(name).components().all(|part| matches!(part, Component::Normal(_)))
}

/// The subfolders of `folder` that lead to `name`, innermost first.
pub(super) fn subfolders(folder: &Path, name: &str) -> impl Iterator<Item = PathBuf> {
    let parents = Path::new(name).ancestors().skip(1);
    parents.filter(|parent| !parent.as_os_str().is_empty()).map(|parent| folder.join(parent))
}

/// Refuses a `name` that leads out of `folder`, by itself or through a link.
pub(super) fn refuse_escape(folder: &Path, name: &str) -> Result<()> {
    if !stays_inside(name) {
        return Err(Error::input(&folder.join(name), "lies outside the output folder"));
    }
    match subfolders(folder, name).find(|subfolder| subfolder.is_symlink()) {
        Some(link) => Err(Error::input(
            &link,
            "is a link, and files outside the output folder are never replaced; remove the link, \
             or choose another output",
        )),
        None => Ok(()),
    }
}

/// Refuses a `name` at which no file can be put in `folder`.
pub(super) fn refuse_obstacle(folder: &Path, name: &str) -> Result<()> {
    refuse_escape(folder, name)?;
    let path = folder.join(name);
    if path.is_dir() && !path.is_symlink() {
        return Err(Error::input(&path, "is a folder; move it, or choose another output"));
    }
    match subfolders(folder, name).find(|subfolder| subfolder.exists() && !subfolder.is_dir()) {
        Some(file) => Err(Error::input(
            &file,
            "is a file, where a folder is needed; move it, or choose another output",
        )),
        None => Ok(()),
    }
}

pub(super) fn resolve_all(paths: &[&Path]) -> Vec<PathBuf> {
    paths.iter().filter_map(|path| path.canonicalize().ok()).collect()
}

/// `inputs` are as [`resolve_all`] gives them.
pub(super) fn refuse_input(path: &Path, inputs: &[PathBuf]) -> Result<()> {
    if path.canonicalize().is_ok_and(|path| inputs.contains(&path)) {
        return Err(Error::input(
            path,
            "is an input, and the output would replace it; choose another output",
        ));
    }
    Ok(())
}

pub(super) fn create_parent(path: &Path) -> std::io::Result<()> {
    path.parent().map_or(Ok(()), std::fs::create_dir_all)
}
