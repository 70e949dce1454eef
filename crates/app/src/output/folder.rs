//! Output that is a folder of files.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use unbraid_pipeline::FileSink;

use super::manifest::Manifest;
use super::names::{create_parent, refuse_escape, refuse_input, refuse_obstacle, resolve_all};
use super::origin::Origin;
use super::staging::Staging;
use super::swap::LockedFolder;
use crate::{Error, Result};

/// A folder being written. Its files stay out of sight until [`commit`](Self::commit), and
/// dropping it leaves no trace.
///
/// A hidden list in the folder records what was written. The next output of the same kind removes
/// those files, so that a stale stem cannot pass for a new one. A file that was changed since, or
/// that is not listed and has a new file's name, is moved to the subfolder `kept`. Other files are
/// left alone, among them those of other kinds of output.
#[derive(Debug)]
pub struct Output {
    pub(super) folder: PathBuf,
    pub(super) staging: Staging,
    /// The job, which has a list of its own.
    pub(super) kind: String,
    inputs: Vec<PathBuf>,
    files: Mutex<Vec<String>>,
    /// Files of the folder that stay, in place of new ones of the same name.
    pub(super) spared: Vec<String>,
    pub(super) origin: Option<Origin>,
    /// Whether the results of another recording must not be replaced.
    pub(super) is_for_one_recording: bool,
}

impl Output {
    /// Begins `folder`, which need not exist. `kind` is a word for the job, such as `drums`.
    /// Replacing or removing any of `inputs` is refused.
    pub fn create(folder: &Path, kind: &str, inputs: &[&Path]) -> Result<Self> {
        Self::sparing(folder, kind, inputs, Vec::new())
    }

    pub(super) fn sparing(
        folder: &Path,
        kind: &str,
        inputs: &[&Path],
        spared: Vec<String>,
    ) -> Result<Self> {
        if folder.exists() && !folder.is_dir() {
            return Err(Error::input(
                folder,
                "is a file, and the output is a folder; choose another name",
            ));
        }
        let lock = folder.is_dir().then(|| LockedFolder::open(folder));
        let _lock = lock.transpose().map_err(Error::writing(folder))?;
        let inputs = resolve_all(inputs);
        let earlier = Manifest::read(folder, kind)?.files;
        for (name, _) in earlier.iter().filter(|(name, _)| !spared.contains(name)) {
            refuse_escape(folder, name)?;
            refuse_input(&folder.join(name), &inputs)?;
        }
        Ok(Self {
            folder: folder.to_owned(),
            staging: Staging::near(folder).map_err(Error::writing(folder))?,
            kind: kind.into(),
            inputs,
            files: Mutex::default(),
            spared,
            origin: None,
            is_for_one_recording: false,
        })
    }

    /// Adds the file `name`, a relative path with `/` between its folders.
    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> Result<()> {
        fs::write(self.stage(name)?, contents).map_err(Error::writing(&self.folder.join(name)))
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
        if self.spared.iter().any(|spared| spared == name) {
            return Ok(self.staging.path().join("discarded"));
        }
        let destination = self.destination(name);
        refuse_obstacle(&self.folder, name)?;
        refuse_input(&destination, &self.inputs)?;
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
