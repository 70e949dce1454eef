//! Which files of a folder are a kit's recordings.

use std::path::{Path, PathBuf};

use unbraid_score::drum_part;

use crate::Result;
use crate::folder::{audio_files, entries, name, stem};

/// The label and path of each audio file in `folder`, then of each in its subfolders.
pub(super) fn recordings(folder: &Path) -> Result<Vec<(String, PathBuf)>> {
    let mut found: Vec<_> =
        audio_files(folder)?.into_iter().map(|file| (stem(&file), file)).collect();
    for subfolder in entries(folder)?.into_iter().filter(|entry| entry.is_dir()) {
        let outer = name(&subfolder);
        for file in audio_files(&subfolder)? {
            // `snare/01.wav` is named by its folder, and `samples/snare.wav` by itself.
            let names_itself = drum_part(&outer).is_none() && drum_part(&stem(&file)).is_some();
            found.push((if names_itself { stem(&file) } else { outer.clone() }, file));
        }
    }
    Ok(found)
}
