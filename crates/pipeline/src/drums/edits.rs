//! Corrections to the hits that were found, and a choice among them.

use unbraid_drums::drum_set::{self, OTHER};
use unbraid_score::Note;

use crate::settings::check;
use crate::{Error, Result};

/// The drums that can be found or added: all the standard ones but `other`.
pub(super) const DRUMS: usize = OTHER;
/// The velocity of an added hit on a drum that has no other.
const USUAL_VELOCITY: u8 = 90;

/// Changes to the hits of a [`KeptDrumFit`](crate::KeptDrumFit). The default is none.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct HitEdits {
    /// Indices of hits that are not played.
    pub removed: Vec<usize>,
    /// Hits that were missed: each one's time in seconds, and the index of its drum's stem.
    pub added: Vec<(f64, usize)>,
    /// Indices of hits that go to the last stem. Those of `added` follow those that were found.
    pub selected: Vec<usize>,
}

/// Where the sound of a hit goes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Fate {
    Kept,
    Selected,
    Removed,
}

impl HitEdits {
    /// The fate of each of `found` hits in a recording of `seconds`, and then of each added one.
    pub(super) fn fates(&self, found: usize, seconds: f64) -> Result<Vec<Fate>> {
        for &(time, drum) in &self.added {
            check("added.time", time, 0.0..=seconds)?;
            check("added.drum", drum, 0..=DRUMS - 1)?;
        }
        let mut fates = vec![Fate::Kept; found + self.added.len()];
        let changes = [
            ("selected", &self.selected, Fate::Selected, fates.len()),
            ("removed", &self.removed, Fate::Removed, found),
        ];
        for (key, hits, fate, count) in changes {
            for &hit in hits {
                let refusal = || format!("`{key}` names hit {hit}, and there are only {count}");
                let known = fates[..count].get_mut(hit);
                *known.ok_or_else(|| Error::conflict(key, refusal()))? = fate;
            }
        }
        Ok(fates)
    }

    /// The added hits, each as loud as the median of those `found` on its drum.
    pub(super) fn added_notes(&self, found: &[Note]) -> Vec<Note> {
        let drums = drum_set::with_kit(None);
        let velocities: [u8; DRUMS] = std::array::from_fn(|drum| {
            let own = found.iter().filter(|hit| hit.part == drum);
            let median = unbraid_numeric::upper_median(own.map(|hit| f64::from(hit.velocity)));
            median.map_or(USUAL_VELOCITY, |velocity| velocity as u8)
        });
        let note = |&(time, drum): &(f64, usize)| {
            let mut hit = drums[drum].hit(drum, time);
            hit.velocity = velocities[drum];
            hit
        };
        self.added.iter().map(note).collect()
    }
}
