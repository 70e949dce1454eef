//! The table `[data]` of a config.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Deserializer, Serialize};

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(in crate::experiment) struct DataConfig {
    #[serde(default)]
    pub(super) layout: Layout,
    /// Not recorded in the results, which are the same wherever the data lie.
    #[serde(deserialize_with = "one_or_many", skip_serializing)]
    pub(super) folder: Vec<PathBuf>,
    /// Which of a track's recordings is separated.
    pub(super) mix: Option<String>,
    /// Which of a piece's files holds its notes or hits.
    pub(super) notes: Option<String>,
    /// Only tracks whose names contain one of these.
    #[serde(default)]
    pub(super) tracks: Vec<String>,
    /// Only the pairs of solos in which exactly one name contains this.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) one_of_each_pair: Option<String>,
    /// Only this much of each track's opening.
    pub(in crate::experiment) seconds: Option<f64>,
    /// Only these drums are scored.
    #[serde(default)]
    pub(in crate::experiment) drums: Vec<String>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Layout {
    #[default]
    Pieces,
    SoloPairs,
    AlignedMidi,
    IdmtSmtDrums,
    EnstDrums,
    MdbDrums,
}

impl DataConfig {
    /// Makes the folders relative to `base`.
    pub(in crate::experiment) fn anchor(&mut self, base: &Path) {
        self.folder.iter_mut().for_each(|folder| *folder = base.join(&folder));
    }

    /// Whether the tracks are mixed from solos, so that they share recordings.
    pub(in crate::experiment) fn is_pairs(&self) -> bool {
        self.layout == Layout::SoloPairs
    }
}

fn one_or_many<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<PathBuf>, D::Error> {
    #[derive(Deserialize)]
    #[serde(untagged, expecting = "give a path in quotes, or a list of them")]
    enum Paths {
        One(PathBuf),
        Many(Vec<PathBuf>),
    }
    Ok(match Paths::deserialize(deserializer)? {
        Paths::One(path) => vec![path],
        Paths::Many(paths) => paths,
    })
}
