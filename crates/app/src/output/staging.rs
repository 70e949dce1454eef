//! A hidden scratch folder on the same file system as the output, so that a rename publishes it.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use tempfile::TempDir;

const PREFIX: &str = ".unbraid-partial-";
/// While this file exists, the scratch folder may hold the only copy of earlier results.
pub(super) const JOURNAL: &str = "journal";

/// Removed when dropped or, after a kill, by the next run in the same place.
#[derive(Debug)]
pub(super) struct Staging {
    /// Held while this run lives; the system releases it however the run ends.
    _lock: File,
    folder: TempDir,
}

impl Staging {
    /// Opens a scratch folder in the nearest existing folder at or above `target`.
    pub(super) fn near(target: &Path) -> io::Result<Self> {
        let target = std::path::absolute(target)?;
        let home = target.ancestors().find(|folder| folder.exists()).unwrap_or(&target);
        for folder in abandoned(home).filter(|folder| !folder.join(JOURNAL).exists()) {
            // Only tidiness is lost if this fails.
            fs::remove_dir_all(folder).ok();
        }
        let folder = tempfile::Builder::new().prefix(PREFIX).tempdir_in(home)?;
        // The lock gets its name only once it is held, or another run could take it for abandoned.
        let unnamed = folder.path().join("locking");
        let lock = File::create(&unnamed)?;
        if lock.try_lock().is_ok() {
            fs::rename(unnamed, folder.path().join("lock"))?;
        }
        let staging = Self { _lock: lock, folder };
        fs::create_dir(staging.files())?;
        Ok(staging)
    }

    /// The scratch folder itself.
    pub(super) fn path(&self) -> &Path {
        self.folder.path()
    }

    /// Its name in its parent.
    pub(super) fn name(&self) -> String {
        self.path().file_name().unwrap_or_default().to_string_lossy().into_owned()
    }

    /// Keeps it from being removed when dropped.
    pub(super) fn leave_in_place(&mut self) {
        self.folder.disable_cleanup(true);
    }

    /// The folder to write in.
    pub(super) fn files(&self) -> PathBuf {
        self.folder.path().join("files")
    }
}

/// The scratch folders in `home` whose runs have ended.
pub(super) fn abandoned(home: &Path) -> impl Iterator<Item = PathBuf> {
    let is_abandoned = |entry: &fs::DirEntry| {
        entry.file_name().to_string_lossy().starts_with(PREFIX)
            && entry.file_type().is_ok_and(|kind| kind.is_dir())
            && File::open(entry.path().join("lock")).is_ok_and(|lock| lock.try_lock().is_ok())
    };
    fs::read_dir(home)
        .into_iter()
        .flatten()
        .flatten()
        .filter(is_abandoned)
        .map(|entry| entry.path())
}
