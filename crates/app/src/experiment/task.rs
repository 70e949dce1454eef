//! The job that a study runs, and what its methods may be told.

use serde::{Deserialize, Serialize};
use unbraid_pipeline::{Error, MismatchError};

/// The pipeline that a study runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Task {
    Separate,
    Drums,
    Blind,
}

/// What a method may know beyond its task's ordinary input. It sees no truth that is not named so.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Given {
    /// The true drum hits.
    Onsets,
    /// Single strokes of the track's drums.
    Kit,
    /// Which source each blind component belongs to, by their waveforms.
    TrueGrouping,
    /// The same by their magnitude spectrograms.
    TrueGroupingBySnr,
    /// The true stems' magnitudes, in place of any model.
    TrueMasks,
    /// Every track's mix and score, on which one model is trained.
    AllTracks,
}

impl Given {
    pub(super) fn suits(self, task: Task) -> bool {
        match self {
            Self::Onsets | Self::Kit => task == Task::Drums,
            Self::TrueGrouping | Self::TrueGroupingBySnr => task == Task::Blind,
            Self::AllTracks => task == Task::Separate,
            Self::TrueMasks => true,
        }
    }
}

/// The error for a track that lacks what its task, a method or a metric needs.
pub(super) fn unsuitable_track(problem: impl Into<String>) -> Error {
    MismatchError::Track { problem: problem.into() }.into()
}
