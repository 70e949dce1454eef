//! A hidden scratch folder on the same file system as the output, so that a rename publishes it.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use tempfile::TempDir;

const PREFIX: &str = ".unbraid-partial-";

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
        let home = target.ancestors().find(|folder| folder.is_dir()).unwrap_or(&target);
        remove_abandoned(home);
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

    /// The folder to write in.
    pub(super) fn files(&self) -> PathBuf {
        self.folder.path().join("files")
    }
}

fn remove_abandoned(home: &Path) {
    for entry in fs::read_dir(home).into_iter().flatten().flatten() {
        let is_abandoned = entry.file_name().to_string_lossy().starts_with(PREFIX)
            && File::open(entry.path().join("lock")).is_ok_and(|lock| lock.try_lock().is_ok());
        if is_abandoned {
            // Only tidiness is lost if this fails.
            fs::remove_dir_all(entry.path()).ok();
        }
    }
}
