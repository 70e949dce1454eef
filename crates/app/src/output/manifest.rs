//! The hidden list of the files that a run wrote, and the swap of one run's files for the next's.

use std::fs;
use std::io::{self, ErrorKind};
use std::path::{Component, Path, PathBuf};

use super::create_parent;
use crate::{Error, Result};

const HEADER: &str = "unbraid output list, version 1";

#[derive(Debug)]
pub(super) struct Manifest {
    folder: PathBuf,
    name: String,
    earlier: Vec<String>,
}

impl Manifest {
    pub(super) fn of(folder: &Path, kind: &str) -> Result<Self> {
        let name = format!(".unbraid-{}", kind.replace(|c: char| !c.is_alphanumeric(), "-"));
        let text = fs::read_to_string(folder.join(&name)).unwrap_or_default();
        let mut lines = text.lines();
        if lines.next().is_some_and(|header| header != HEADER) {
            let problem = "is not a list of outputs that this version knows; choose another folder";
            return Err(Error::input(&folder.join(name), problem));
        }
        let earlier = lines.filter(|name| stays_inside(name)).map(str::to_owned).collect();
        Ok(Self { folder: folder.to_owned(), name, earlier })
    }

    pub(super) fn earlier_files(&self) -> &[String] {
        &self.earlier
    }

    /// Moves `files` from `staged` into the folder, in place of the earlier run's.
    pub(super) fn publish(&self, staged: &Path, files: &[String]) -> io::Result<()> {
        let list: String = files.iter().flat_map(|name| [name, "\n"]).collect();
        fs::write(staged.join(&self.name), format!("{HEADER}\n{list}"))?;
        if !self.folder.exists() {
            create_parent(&self.folder)?;
            if fs::rename(staged, &self.folder).is_ok() {
                return Ok(());
            }
        }
        // Everything that needs space comes first. From then on files are only removed and
        // renamed, old before new, so that even a kill cannot leave the two side by side.
        files.iter().try_for_each(|name| create_parent(&self.folder.join(name)))?;
        for name in self.earlier.iter().chain(files) {
            match fs::remove_file(self.folder.join(name)) {
                Err(error) if error.kind() != ErrorKind::NotFound => return Err(error),
                _ => {}
            }
        }
        for name in std::iter::once(&self.name).chain(files) {
            fs::rename(staged.join(name), self.folder.join(name))?;
        }
        let earlier_folders =
            self.earlier.iter().flat_map(|name| Path::new(name).ancestors().skip(1));
        for folder in earlier_folders.filter(|folder| !folder.as_os_str().is_empty()) {
            // This fails, as it should, unless the folder is empty.
            fs::remove_dir(self.folder.join(folder)).ok();
        }
        Ok(())
    }
}

/// Whether `name` is a path below its folder that fits on one line of the list.
pub(super) fn stays_inside(name: &str) -> bool {
    !name.is_empty()
        && !name.contains(['\n', '\r'])
        && Path::new(name).components().all(|part| matches!(part, Component::Normal(_)))
}
