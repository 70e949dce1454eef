//! Choosing some of a model's components.

use std::ops::Range;

use serde::{Deserialize, Serialize};

/// Some of a model's components: columns of `W` and the matching rows of `H`.
///
/// Written `"none"`, `"all"`, `"first-half"`, `"second-half"` or as a list such as `[0, 1, 2]`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[serde(
    expecting = "expected \"none\", \"all\", \"first-half\", \"second-half\" or a list of numbers"
)]
#[non_exhaustive]
pub enum Components {
    /// No component.
    #[default]
    None,
    /// Every component.
    All,
    /// The first `rank / 2`, rounded down.
    FirstHalf,
    /// The others.
    SecondHalf,
    /// These, counted from 0.
    #[serde(untagged)]
    Only(Vec<usize>),
}

impl Components {
    /// Whether each of `rank` components is chosen.
    pub(crate) fn flags(&self, rank: usize) -> Vec<bool> {
        let chosen = |component| match self {
            Self::None => false,
            Self::All => true,
            Self::FirstHalf => component < rank / 2,
            Self::SecondHalf => component >= rank / 2,
            Self::Only(list) => list.contains(&component),
        };
        (0..rank).map(chosen).collect()
    }
}

impl From<Vec<usize>> for Components {
    fn from(list: Vec<usize>) -> Self {
        Self::Only(list)
    }
}

impl From<Range<usize>> for Components {
    fn from(range: Range<usize>) -> Self {
        Self::Only(range.collect())
    }
}
