//! A track of a data set, as its files.

use std::path::{Path, PathBuf};

use crate::Result;
use crate::files::folder;

/// Tracks in a study, and with it the pairs that solos may form.
pub(super) const MAX_TRACKS: usize = 50_000;

#[derive(Debug)]
pub(in crate::experiment) struct Track {
    pub(in crate::experiment) name: String,
    /// Or why they were not found.
    pub(in crate::experiment) files: Result<Files, String>,
}

#[derive(Debug, Default)]
pub(in crate::experiment) struct Files {
    /// If there is none, the stems are mixed.
    pub(in crate::experiment) mix: Option<PathBuf>,
    pub(in crate::experiment) stems: Vec<(String, PathBuf)>,
    /// One file of notes or hits; or several of hits, which are joined.
    pub(in crate::experiment) notes: Vec<PathBuf>,
    /// Recordings of single strokes, each with its drum.
    pub(in crate::experiment) strokes: Vec<(String, PathBuf)>,
}

impl Track {
    pub(super) fn new(name: String, files: Result<Files>) -> Self {
        Self { name, files: files.map_err(|error| error.to_string()) }
    }
}

impl Files {
    /// Every file with the part that it plays.
    pub(in crate::experiment) fn all(&self) -> Vec<(String, &Path)> {
        let mix = self.mix.iter().map(|path| ("mix".into(), path));
        // The name of a file of hits can say which drum it is of.
        let notes = self.notes.iter().map(|path| (format!("notes {}", folder::name(path)), path));
        let stems = self.stems.iter().map(|(name, path)| (format!("stem {name}"), path));
        let strokes = self.strokes.iter().map(|(name, path)| (format!("strokes {name}"), path));
        mix.chain(notes)
            .chain(stems)
            .chain(strokes)
            .map(|(role, path)| (role, path.as_path()))
            .collect()
    }
}
