//! Renaming many files in a folder, all or none, while no other run does.
//!
//! The renames are first written to a journal. If one fails they are undone at once, and after a
//! kill by the next run.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use super::names::{create_parent, refuse_escape, subfolders};
use super::staging::{self, JOURNAL, Staging};

/// A rename between two paths that are relative to the folder.
pub(super) type Move = [String; 2];

/// The sole right to change a folder's results.
pub(super) struct LockedFolder {
    path: PathBuf,
    _lock: File,
}

impl LockedFolder {
    /// Waits for any other run that is changing `folder`, then undoes what a killed one left half done.
    pub(super) fn open(folder: &Path) -> io::Result<Self> {
        // Windows cannot open a folder as a file.
        let lock = File::open(folder).or_else(|_| File::create(folder.join(".unbraid-lock")))?;
        // Some network file systems have no locks, and a single run must still work there.
        lock.lock().ok();
        let locked = Self { path: folder.to_owned(), _lock: lock };
        for abandoned in staging::abandoned(folder) {
            let journal = abandoned.join(JOURNAL);
            if let Ok(text) = fs::read_to_string(&journal) {
                let names: Vec<_> = text.lines().map(str::to_owned).collect();
                locked.undo(names.as_chunks().0)?;
                fs::remove_file(journal)?;
            }
        }
        Ok(locked)
    }

    /// Makes all the `moves` or none. `staging` lies in the folder, and keeps the journal.
    pub(super) fn rename_all(&self, moves: &[Move], staging: &mut Staging) -> io::Result<()> {
        let journal = staging.path().join(JOURNAL);
        let unfinished = journal.with_extension("unfinished");
        fs::write(&unfinished, moves.as_flattened().join("\n"))?;
        fs::rename(unfinished, &journal)?;
        let renamed = moves.iter().try_for_each(|[from, to]| self.rename(from, to));
        // With the journal gone, the new set counts.
        let Err(error) = renamed.and_then(|()| fs::remove_file(&journal)) else { return Ok(()) };
        if self.undo(moves).and_then(|()| fs::remove_file(&journal)).is_ok() {
            return Err(error);
        }
        staging.leave_in_place();
        let place = staging.path().display();
        Err(io::Error::new(
            error.kind(),
            format!("{error}; the earlier files are in {place}, and the next run puts them back"),
        ))
    }

    /// Removes the subfolders that lead to `name`, as far as they are empty.
    pub(super) fn remove_empty_subfolders(&self, name: &str) {
        subfolders(&self.path, name).try_for_each(fs::remove_dir).ok();
    }

    fn rename(&self, from: &str, to: &str) -> io::Result<()> {
        let to = self.path.join(to);
        create_parent(&to)?;
        fs::rename(self.path.join(from), to)
    }

    /// Takes back those of `moves` that were made.
    fn undo(&self, moves: &[Move]) -> io::Result<()> {
        let exists = |name: &str| self.path.join(name).symlink_metadata().is_ok();
        for [from, to] in moves.iter().rev() {
            // A journal that came with a folder from elsewhere must not reach outside it.
            if [from, to].iter().any(|name| refuse_escape(&self.path, name).is_err()) {
                continue;
            }
            if exists(to) && !exists(from) {
                self.rename(to, from)?;
            }
            self.remove_empty_subfolders(to);
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A folder with the files `a` and `b`, and the moves that replace both and add `sub/c`.
    fn prepare() -> (tempfile::TempDir, Staging, Vec<Move>) {
        let folder = tempfile::tempdir().unwrap();
        let staging = Staging::near(folder.path()).unwrap();
        let hidden = staging.name();
        let mut moves = Vec::new();
        for name in ["a", "b"] {
            fs::write(folder.path().join(name), "old").unwrap();
            moves.push([name.to_owned(), format!("{hidden}/old/{name}")]);
        }
        for (staged, name) in [("c", "sub/c"), ("a", "a"), ("b", "b")] {
            fs::write(staging.files().join(staged), "new").unwrap();
            moves.push([format!("{hidden}/files/{staged}"), name.to_owned()]);
        }
        (folder, staging, moves)
    }

    #[track_caller]
    fn assert_is_old(folder: &Path) {
        assert_eq!(["a", "b"].map(|name| fs::read(folder.join(name)).unwrap()), [b"old"; 2]);
        assert!(!folder.join("sub").exists());
    }

    #[test]
    fn a_rename_that_fails_at_any_point_leaves_the_old_set() {
        for failing in 0..=5 {
            let (folder, mut staging, mut moves) = prepare();
            moves.insert(failing, ["missing".into(), "anywhere".into()]);
            let locked = LockedFolder::open(folder.path()).unwrap();
            assert!(locked.rename_all(&moves, &mut staging).is_err());
            assert_is_old(folder.path());
        }
    }

    #[test]
    fn the_next_run_undoes_what_a_killed_one_began() {
        for made in 0..=5 {
            let (folder, mut staging, moves) = prepare();
            let killed = LockedFolder::open(folder.path()).unwrap();
            fs::write(staging.path().join(JOURNAL), moves.as_flattened().join("\n")).unwrap();
            moves[..made].iter().for_each(|[from, to]| killed.rename(from, to).unwrap());
            staging.leave_in_place();
            drop((killed, staging));
            // Another run's tidying must spare the old files.
            drop(Staging::near(folder.path()).unwrap());
            LockedFolder::open(folder.path()).unwrap();
            assert_is_old(folder.path());
        }
    }
}
