//! The user's own drums, as recorded strokes.

mod folder;
mod stored;
mod strokes;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use super::lineup::drum_name;
use crate::folder::read_limited;
use crate::{Error, Result};

/// Strokes are kept at this rate, whatever they were recorded at.
pub(super) const RATE: u32 = 44100;
const MAX_DRUMS: usize = 16;
/// Audio files in a kit.
const MAX_SOUNDS: usize = 128;
/// Strokes that are taken from one file.
const MAX_STROKES: usize = 8;
const MAX_STROKE_SAMPLES: usize = RATE as usize * 3 / 4;
const MAX_FILE_BYTES: u64 = 140 << 20;

/// Single strokes on the drums of one kit, from which templates are made for any recording.
#[derive(Clone, Debug, PartialEq)]
pub struct Kit {
    pub(super) sounds: Vec<Sound>,
}

/// The strokes of one file.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Sound {
    /// The name of the file or of its folder, which names the drum.
    pub(super) label: String,
    /// Mono at [`RATE`], each from its attack on.
    pub(super) strokes: Vec<Vec<f32>>,
}

impl Kit {
    /// Reads a saved kit, or a folder of recordings of single strokes, one or many to a file.
    ///
    /// A file is named after its drum (`kick.wav`, `Snare 2.flac`, `cowbell.wav`), or lies in a
    /// subfolder that is.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        if path.is_dir() {
            return Self::from_recordings(path, &folder::recordings(path)?);
        }
        Self::from_bytes(&read_limited(path, MAX_FILE_BYTES)?, path)
    }

    /// The files that [`Kit::read`] reads for `path`.
    pub fn files(path: impl AsRef<Path>) -> Result<Vec<PathBuf>> {
        let path = path.as_ref();
        if !path.is_dir() {
            return Ok(vec![path.to_owned()]);
        }
        Ok(folder::recordings(path)?.into_iter().map(|(_, file)| file).collect())
    }

    /// Takes each of `recordings` as strokes on the drum that its label names. Errors about the
    /// whole kit call it `name`.
    pub(crate) fn from_recordings(
        name: impl AsRef<Path>,
        recordings: &[(String, impl AsRef<Path>)],
    ) -> Result<Self> {
        let labels: Vec<_> = recordings.iter().map(|(label, _)| label.as_str()).collect();
        check_labels(&labels).map_err(|problem| Error::input(name.as_ref(), problem))?;
        let mut sounds = Vec::new();
        for (label, path) in recordings {
            sounds.push(Sound { label: label.clone(), strokes: strokes::read(path.as_ref())? });
        }
        Ok(Self { sounds })
    }

    /// Each drum's name and its number of strokes.
    pub fn drums(&self) -> Vec<(String, usize)> {
        let drums =
            super::lineup::roster(Some(self)).into_iter().filter(|drum| !drum.sounds.is_empty());
        drums
            .map(|drum| (drum.name, drum.sounds.iter().map(|sound| sound.strokes.len()).sum()))
            .collect()
    }
}

fn check_labels(labels: &[&str]) -> Result<(), String> {
    let drums: BTreeSet<_> = labels.iter().map(|label| drum_name(label)).collect();
    if labels.is_empty() {
        return Err("holds no recordings; a kit has files such as kick.wav and snare.wav".into());
    }
    if labels.len() > MAX_SOUNDS || drums.len() > MAX_DRUMS {
        return Err(format!(
            "has {} recordings of {} drums, and the limit is {MAX_SOUNDS} of {MAX_DRUMS}; leave some out",
            labels.len(),
            drums.len()
        ));
    }
    match labels.iter().find(|label| drum_name(label).is_empty()) {
        Some(label) => Err(format!("{label:?} names no drum; call it, say, `snare {label}`")),
        None => Ok(()),
    }
}
