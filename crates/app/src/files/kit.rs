//! Kits from folders of recordings, and from saved files.

use std::path::{Path, PathBuf};

use unbraid_audio::Recording;
use unbraid_drums::kit::{MAX_FILE_BYTES, Sound, assemble, check_labels};
use unbraid_score::drum_part;

use super::folder::{audio_files, entries, name, read_limited, stem};
use crate::{Error, Result, pipeline};

/// Single strokes on the drums of one kit, from which templates are made for any recording: a
/// [`pipeline::Kit`] that can be read from files.
#[derive(Clone, Debug, PartialEq)]
pub struct Kit(pipeline::Kit);

impl Kit {
    /// Reads a saved kit, or a folder of recordings of single strokes, one or many to a file.
    ///
    /// A file is named after its drum (`kick.wav`, `Snare 2.flac`, `cowbell.wav`), or lies in a
    /// subfolder that is.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        Self::read_with_warnings(path).map(|(kit, _)| kit)
    }

    /// Like [`Kit::read`], with the [warnings](Recording::warnings) of the recordings.
    pub fn read_with_warnings(path: impl AsRef<Path>) -> Result<(Self, Vec<String>)> {
        let path = path.as_ref();
        if path.is_dir() {
            return Self::decode(path, &recordings(path)?);
        }
        Ok((Self::from_bytes(&read_limited(path, MAX_FILE_BYTES)?, path)?, Vec::new()))
    }

    /// The files that [`Kit::read`] reads for `path`.
    pub fn files(path: impl AsRef<Path>) -> Result<Vec<PathBuf>> {
        let path = path.as_ref();
        if !path.is_dir() {
            return Ok(vec![path.to_owned()]);
        }
        Ok(recordings(path)?.into_iter().map(|(_, file)| file).collect())
    }

    /// Reads a saved kit from memory; errors call the file `name`.
    pub fn from_bytes(bytes: &[u8], name: impl AsRef<Path>) -> Result<Self> {
        pipeline::Kit::from_bytes(bytes).map(Self).map_err(about(name.as_ref()))
    }

    /// The contents of a file that [`Kit::read`] takes in place of the folder.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        Ok(self.0.to_bytes()?)
    }

    /// Each drum's name and its number of strokes.
    pub fn drums(&self) -> Vec<(String, usize)> {
        self.0.drums()
    }

    /// Takes each of `recordings` as strokes on the drum that its label names. Errors about the
    /// whole kit call it `name`.
    pub(crate) fn from_recordings(
        name: impl AsRef<Path>,
        recordings: &[(String, impl AsRef<Path>)],
    ) -> Result<Self> {
        Self::decode(name.as_ref(), recordings).map(|(kit, _)| kit)
    }

    fn decode(
        name: &Path,
        recordings: &[(String, impl AsRef<Path>)],
    ) -> Result<(Self, Vec<String>)> {
        let labels: Vec<_> = recordings.iter().map(|(label, _)| label.as_str()).collect();
        check_labels(&labels).map_err(|fault| about(name)(fault.into()))?;
        let mut sounds = Vec::new();
        let mut warnings = Vec::new();
        for (label, path) in recordings {
            let path = path.as_ref();
            let recording = Recording::open(path)?;
            warnings.extend_from_slice(recording.warnings());
            sounds.push(Sound::cut(label, &recording).map_err(about(path))?);
        }
        Ok((Self(assemble(sounds)?), warnings))
    }
}

impl From<pipeline::Kit> for Kit {
    fn from(kit: pipeline::Kit) -> Self {
        Self(kit)
    }
}

impl AsRef<pipeline::Kit> for Kit {
    fn as_ref(&self) -> &pipeline::Kit {
        &self.0
    }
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
