//! Output that appears whole or not at all, and never in place of an input.

mod file_name;
mod manifest;
mod staging;

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use unbraid_pipeline::FileSink;

pub use self::file_name::distinct_file_names;
use self::manifest::Manifest;
use self::staging::Staging;
use crate::{Error, Result};

/// A folder being written. Its files stay out of sight until [`commit`](Self::commit), and
/// dropping it leaves no trace.
///
/// A hidden list in the folder records what was written. The next output of the same kind removes
/// those files, so that a stale stem cannot pass for a new one; other files are left alone.
#[derive(Debug)]
pub struct Output {
    folder: PathBuf,
    staging: Staging,
    manifest: Manifest,
    inputs: Vec<PathBuf>,
    files: Mutex<Vec<String>>,
}

impl Output {
    /// Begins `folder`, which need not exist. `kind` is a word for the job, such as `stems`.
    /// Replacing or removing any of `inputs` is refused.
    pub fn create(folder: &Path, kind: &str, inputs: &[&Path]) -> Result<Self> {
        if folder.exists() && !folder.is_dir() {
            return Err(Error::input(
                folder,
                "is a file, and the output is a folder; choose another name",
            ));
        }
        let (manifest, inputs) = (Manifest::of(folder, kind)?, resolve_all(inputs));
        for earlier in manifest.earlier_files() {
            refuse_input(&folder.join(earlier), &inputs)?;
        }
        let staging = Staging::near(folder).map_err(Error::writing(folder))?;
        Ok(Self { folder: folder.to_owned(), staging, manifest, inputs, files: Mutex::default() })
    }

    /// Adds the file `name`, a relative path with `/` between its folders.
    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> Result<()> {
        fs::write(self.stage(name)?, contents).map_err(Error::writing(&self.folder.join(name)))
    }

    /// Puts the files in place, and returns their paths.
    pub fn commit(self) -> Result<Vec<PathBuf>> {
        let files = self.files.into_inner().unwrap_or_else(PoisonError::into_inner);
        let (staged, folder) = (self.staging.files(), &self.folder);
        self.manifest.publish(&staged, &files).map_err(Error::writing(folder))?;
        Ok(files.iter().map(|name| folder.join(name)).collect())
    }

    /// The names added so far.
    pub(crate) fn files(&self) -> Vec<String> {
        self.files.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// Where `name` will be once committed.
    pub(crate) fn destination(&self, name: &str) -> PathBuf {
        self.folder.join(name)
    }

    /// Adds the file `name`, and returns the path at which to create it for now.
    pub(crate) fn stage(&self, name: &str) -> Result<PathBuf> {
        let destination = self.destination(name);
        if !manifest::stays_inside(name) {
            return Err(Error::input(&destination, "lies outside the output folder"));
        }
        refuse_input(&destination, &self.inputs)?;
        if destination.is_dir() {
            return Err(Error::input(
                &destination,
                "is a folder; move it, or choose another output",
            ));
        }
        let staged = self.staging.files().join(name);
        create_parent(&staged).map_err(Error::writing(&destination))?;
        let mut files = self.files.lock().unwrap_or_else(PoisonError::into_inner);
        if !files.iter().any(|known| known == name) {
            files.push(name.to_owned());
        }
        Ok(staged)
    }
}

impl FileSink for Output {
    fn add_file(&self, name: &str, contents: &[u8]) -> Result<()> {
        self.write(name, contents)
    }
}

/// Refuses a `path` that [`write_file`] would refuse, so that a long job can know beforehand.
pub fn check_file(path: &Path, inputs: &[&Path]) -> Result<()> {
    refuse_input(path, &resolve_all(inputs))?;
    if path.is_dir() {
        return Err(Error::input(
            path,
            "is a folder, and the output is a file; choose another name",
        ));
    }
    Ok(())
}

/// Writes the single file `path`, whole or not at all, unless it is one of `inputs`.
pub fn write_file(path: &Path, contents: impl AsRef<[u8]>, inputs: &[&Path]) -> Result<()> {
    check_file(path, inputs)?;
    let write = || {
        // A device or a pipe is written to, never replaced.
        if path.exists() && !path.is_file() {
            return fs::write(path, contents);
        }
        let path = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        let staging = Staging::near(&path)?;
        let staged = staging.files().join("file");
        fs::write(&staged, contents)?;
        create_parent(&path)?;
        fs::rename(staged, path)
    };
    write().map_err(Error::writing(path))
}

fn create_parent(path: &Path) -> std::io::Result<()> {
    path.parent().map_or(Ok(()), fs::create_dir_all)
}

fn resolve_all(paths: &[&Path]) -> Vec<PathBuf> {
    paths.iter().filter_map(|path| path.canonicalize().ok()).collect()
}

fn refuse_input(path: &Path, inputs: &[PathBuf]) -> Result<()> {
    if path.canonicalize().is_ok_and(|path| inputs.contains(&path)) {
        return Err(Error::input(
            path,
            "is an input, and the output would replace it; choose another output",
        ));
    }
    Ok(())
}
