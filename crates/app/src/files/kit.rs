//! Kits from folders of recordings, and from saved files.

use std::path::{Path, PathBuf};

use unbraid_audio::Recording;
use unbraid_drums::kit::{MAX_FILE_BYTES, Sound, assemble, check_labels};
use unbraid_score::drum_part;

use super::folder::{audio_files, entries, name, read_limited, stem};
use crate::{Error, Kit, Result};

/// Reads a saved kit, or a folder of recordings of single strokes, one or many to a file. Also
/// gives the [warnings](Recording::warnings) of those recordings.
///
/// A file is named after its drum (`kick.wav`, `Snare 2.flac`, `cowbell.wav`), or lies in a
/// subfolder that is.
pub fn read_kit(path: impl AsRef<Path>) -> Result<(Kit, Vec<String>)> {
    let path = path.as_ref();
    if path.is_dir() {
        return decode_kit(path, &recordings(path)?);
    }
    let kit = Kit::from_bytes(&read_limited(path, MAX_FILE_BYTES)?).map_err(about(path))?;
    Ok((kit, Vec::new()))
}

/// The files that [`read_kit`] reads for `path`.
pub(crate) fn kit_files(path: &Path) -> Result<Vec<PathBuf>> {
    if !path.is_dir() {
        return Ok(vec![path.to_owned()]);
    }
    Ok(recordings(path)?.into_iter().map(|(_, file)| file).collect())
}

/// Takes each of `recordings` as strokes on the drum that its label names. Errors about the whole
/// kit call it `name`.
pub(crate) fn decode_kit(
    name: &Path,
    recordings: &[(String, PathBuf)],
) -> Result<(Kit, Vec<String>)> {
    let labels: Vec<_> = recordings.iter().map(|(label, _)| label.as_str()).collect();
    check_labels(&labels).map_err(|fault| about(name)(fault.into()))?;
    let mut sounds = Vec::new();
    let mut warnings = Vec::new();
    for (label, path) in recordings {
        let recording = Recording::open(path)?;
        warnings.extend_from_slice(recording.warnings());
        sounds.push(Sound::cut(label, &recording).map_err(about(path))?);
    }
    Ok((assemble(sounds)?, warnings))
}

/// For `map_err`: names the file or folder at fault.
fn about(path: &Path) -> impl FnOnce(unbraid_drums::Error) -> Error {
    use unbraid_drums::Error::{Kit, Recording};
    move |error| match error {
        Kit(fault) | Recording { fault, .. } => Error::input(path, fault.to_string()),
        other => other.into(),
    }
}

/// The label and path of each audio file in `folder`, then of each in its subfolders.
fn recordings(folder: &Path) -> Result<Vec<(String, PathBuf)>> {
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
