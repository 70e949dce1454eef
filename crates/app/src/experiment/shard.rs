//! One part of a study that is spread over several processes.

use std::str::FromStr;

use crate::Error;

/// Shard `I` of `N`, written `I/N` and counted from 1: every `N`-th job, from the `I`-th on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shard {
    index: usize,
    count: usize,
}

impl Shard {
    pub(super) fn select<T>(self, jobs: &[T]) -> impl Iterator<Item = &T> {
        jobs.iter().skip(self.index - 1).step_by(self.count)
    }
}

impl FromStr for Shard {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let numbers = text
            .split_once('/')
            .and_then(|(index, count)| index.parse().ok().zip(count.parse().ok()));
        match numbers {
            Some((index, count)) if (1..=count).contains(&index) => Ok(Self { index, count }),
            _ => Err(Error::conflict(
                "shard",
                "write a shard as I/N with I from 1 to N, such as 3/8",
            )),
        }
    }
}
