//! Putting a run's files in place of the earlier run's, without losing any of the user's.

use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};

use rayon::prelude::*;

use super::fingerprint::Fingerprint;
use super::folder::Output;
use super::manifest::{Manifest, Written};
use super::names::{create_parent, refuse_escape, refuse_obstacle};
use super::staging::Staging;
use super::swap::{LockedFolder, Move};
use crate::{Error, Result};

/// The subfolder for the user's files that were in the way.
const KEPT: &str = "kept";

/// What [`Output::commit`] did.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Committed {
    /// The files that were written.
    pub paths: Vec<PathBuf>,
    /// A sentence for each file of the user's that was moved to `kept/`.
    pub warnings: Vec<String>,
}

impl Output {
    /// Puts the files in place, all or none.
    pub fn commit(self) -> Result<Committed> {
        let names = self.files();
        let staged = self.staging.files();
        let fingerprinted = names.par_iter().map(|name| {
            Ok((name.clone(), Written::Contents(Fingerprint::of(&staged.join(name))?)))
        });
        let files =
            fingerprinted.collect::<Result<_, _>>().map_err(Error::writing(&self.folder))?;
        let manifest =
            Manifest { origin: self.origin.clone(), files, name: Manifest::file_name(&self.kind) };
        let paths = names.iter().map(|name| self.destination(name)).collect();
        if self.folder.symlink_metadata().is_err() {
            let create = || {
                fs::write(staged.join(&manifest.name), manifest.to_text())?;
                create_parent(&self.folder)?;
                fs::rename(&staged, &self.folder)
            };
            // This fails if another run has made the folder meanwhile.
            if create().is_ok() {
                return Ok(Committed { paths, warnings: Vec::new() });
            }
        }
        Ok(Committed { paths, warnings: self.replace(manifest)? })
    }

    /// Swaps the files that `new` lists for those in the folder, and returns the warnings.
    fn replace(&self, mut new: Manifest) -> Result<Vec<String>> {
        let folder = self.folder.as_path();
        let open = fs::create_dir_all(folder).and_then(|()| LockedFolder::open(folder));
        let locked = open.map_err(Error::writing(folder))?;
        let earlier = Manifest::read(folder, &self.kind)?;
        self.refuse_other_recording(&earlier)?;
        earlier.files.iter().try_for_each(|(name, _)| refuse_escape(folder, name))?;
        new.files.iter().try_for_each(|(name, _)| refuse_obstacle(folder, name))?;

        // With both sets inside the folder, the journal holds wherever the folder is moved.
        let mut staging = Staging::near(folder).map_err(Error::writing(folder))?;
        let hidden = staging.name();
        let (mut moves, warnings) = self.clear_the_way(&earlier, &new, &hidden)?;
        let arriving = new.files.iter().map(|(name, _)| name).chain([&new.name]);
        moves.extend(arriving.map(|name| [format!("{hidden}/files/{name}"), name.clone()]));
        new.files.extend(self.spared.iter().filter_map(|name| {
            let path = folder.join(name);
            let unchanged =
                earlier.get(name)?.is_unchanged(&path).then(|| Fingerprint::of(&path).ok());
            Some((name.clone(), unchanged.flatten().map_or(Written::Edited, Written::Contents)))
        }));
        let mut swap = || {
            fs::write(self.staging.files().join(&new.name), new.to_text())?;
            fs::remove_dir(staging.files())?;
            fs::rename(self.staging.files(), staging.files())?;
            locked.rename_all(&moves, &mut staging)
        };
        swap().map_err(Error::writing(folder))?;
        earlier.files.iter().for_each(|(name, _)| locked.remove_empty_subfolders(name));
        Ok(warnings)
    }

    /// The moves that take the earlier run's files into the folder `hidden`, and those of the
    /// user's that are listed or in the way into `kept/`, with a warning each.
    fn clear_the_way(
        &self,
        earlier: &Manifest,
        new: &Manifest,
        hidden: &str,
    ) -> Result<(Vec<Move>, Vec<String>)> {
        let folder = self.folder.as_path();
        let mut seen = HashSet::new();
        let names = earlier.files.iter().chain(&new.files).map(|(name, _)| name);
        // Where case is ignored, two names may be one file.
        let is_present = |name: &&String| {
            let path = folder.join(name);
            let file = if path.is_symlink() { Ok(path.clone()) } else { path.canonicalize() };
            path.symlink_metadata().is_ok_and(|file| !file.is_dir())
                && seen.insert(file.unwrap_or(path))
        };
        let present: Vec<_> =
            names.filter(|name| !self.spared.contains(name)).filter(is_present).collect();
        let is_replaceable = |name: &&String| {
            // A file that is the same as its successor is no loss, whoever put it there.
            let known = earlier.get(name).into_iter().chain(new.get(name));
            known.into_iter().any(|written| written.is_unchanged(&folder.join(name)))
        };
        let replaceable: Vec<bool> = present.par_iter().map(is_replaceable).collect();

        let retire = |name: &str| [name.to_owned(), format!("{hidden}/old/{name}")];
        let has_list = folder.join(&earlier.name).exists();
        let mut moves = Vec::from_iter(has_list.then(|| retire(&earlier.name)));
        let mut warnings = Vec::new();
        for (name, is_replaceable) in present.into_iter().zip(replaceable) {
            if is_replaceable {
                moves.push(retire(name));
                continue;
            }
            let kept = free_name(folder, name, &moves);
            refuse_obstacle(folder, &kept)?;
            let reason = match earlier.get(name) {
                Some(_) => "was changed after it was written",
                None => "has the name of a new file",
            };
            let path = folder.join(name);
            warnings.push(format!(
                "{} {reason}; it is kept as {}",
                path.display(),
                folder.join(&kept).display()
            ));
            moves.push([name.clone(), kept]);
        }
        Ok((moves, warnings))
    }

    /// A folder that was chosen by its recording's name may meanwhile hold another's results.
    fn refuse_other_recording(&self, earlier: &Manifest) -> Result<()> {
        match (&self.origin, &earlier.origin) {
            (Some(new), Some(old)) if self.is_for_one_recording && !new.is_same_file(old) => {
                let problem =
                    format!("has meanwhile been given the results of {}; run this again", old.path);
                Err(Error::input(&self.folder, problem))
            }
            _ => Ok(()),
        }
    }
}

/// `kept/name`, with a number if a file of `folder` or one of `moves` has that name.
fn free_name(folder: &Path, name: &str, moves: &[Move]) -> String {
    let extension = Path::new(name).extension().map_or(0, |extension| extension.len() + 1);
    let (stem, extension) = name.split_at(name.len() - extension);
    let mut kept = format!("{KEPT}/{name}");
    let mut copy = 1;
    while folder.join(&kept).symlink_metadata().is_ok() || moves.iter().any(|[_, to]| *to == kept) {
        copy += 1;
        kept = format!("{KEPT}/{stem}_{copy}{extension}");
    }
    kept
}
