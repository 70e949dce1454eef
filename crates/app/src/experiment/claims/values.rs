//! One figure for each track, where tracks may be made from the same recordings.

use std::collections::BTreeMap;

use unbraid_pipeline::evaluate::mean;

use crate::experiment::statistics::Sample;

/// The recordings that a track is made from: itself, or two solos.
pub(super) type Recordings<'a> = Vec<&'a str>;

#[derive(Clone, Debug, Default)]
pub(super) struct Values<'a>(pub(super) BTreeMap<Recordings<'a>, f64>);

/// The sum and the count of values: of all tracks, and of those that hold each recording.
struct Totals<'a> {
    all: (f64, f64),
    by_recording: BTreeMap<&'a str, (f64, f64)>,
}

impl<'a> Values<'a> {
    pub(super) fn mean(&self) -> Option<f64> {
        mean(self.0.values().copied())
    }

    /// `f` of the two values of each track that has both.
    pub(super) fn zip(&self, other: &Self, f: impl Fn(f64, f64) -> f64) -> Self {
        let pair = |(track, &own): (&Recordings<'a>, &f64)| {
            Some((track.clone(), f(own, *other.0.get(track)?)))
        };
        Self(self.0.iter().filter_map(pair).collect())
    }

    /// Half the 95% interval of the mean, by the jackknife over recordings. For tracks that share
    /// none, this is Student's interval.
    pub(super) fn margin(&self) -> Option<f64> {
        let Totals { all: (sum, count), by_recording } = self.totals();
        let recordings = by_recording.len() as f64;
        let pseudo_value = |&(own_sum, own_count): &(f64, f64)| {
            let without = (own_count < count).then(|| (sum - own_sum) / (count - own_count))?;
            Some(recordings * sum / count - (recordings - 1.0) * without)
        };
        Sample::of(&by_recording.values().map(pseudo_value).collect::<Option<Vec<_>>>()?).margin()
    }

    /// For each track, the value of the candidate whose mean times `sign` is highest over the
    /// tracks that share no recording with it.
    pub(super) fn cross_validated(candidates: &[Self], sign: f64) -> Self {
        let mut best: BTreeMap<&Recordings, (f64, f64)> = BTreeMap::new();
        for candidate in candidates {
            let Totals { all, by_recording } = candidate.totals();
            for (track, &value) in &candidate.0 {
                // The track itself is taken away once for each of its recordings.
                let repeats = track.len() as f64 - 1.0;
                let (sum, count) = (track.iter().map(|recording| by_recording[recording]))
                    .fold((all.0 + repeats * value, all.1 + repeats), |rest, own| {
                        (rest.0 - own.0, rest.1 - own.1)
                    });
                let merit = sign * sum / count;
                if count > 0.0 && best.get(track).is_none_or(|&(known, _)| merit > known) {
                    best.insert(track, (merit, value));
                }
            }
        }
        Self(best.into_iter().map(|(track, (_, value))| (track.clone(), value)).collect())
    }

    fn totals(&self) -> Totals<'a> {
        let mut by_recording = BTreeMap::new();
        for (track, value) in &self.0 {
            for &recording in track {
                let (sum, count) = by_recording.entry(recording).or_insert((0.0, 0.0));
                *sum += value;
                *count += 1.0;
            }
        }
        Totals { all: (self.0.values().sum(), self.0.len() as f64), by_recording }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const TRACKS: [&str; 3] = ["a", "b", "c"];
    const PAIRS: [&str; 6] = ["a b", "a c", "a d", "b c", "b d", "c d"];

    fn values<const N: usize>(tracks: [&'static str; N], values: [f64; N]) -> Values<'static> {
        Values(tracks.iter().map(|track| track.split(' ').collect()).zip(values).collect())
    }

    #[test]
    fn tracks_that_share_a_solo_do_not_count_as_independent() {
        assert!((values(TRACKS, [1.0, 2.0, 3.0]).margin().unwrap() - 2.484).abs() < 1e-3);
        // Without `a` the mean is 0, and without any other 2: a standard error of 1.5.
        let margin = values(PAIRS, [3.0, 3.0, 3.0, 0.0, 0.0, 0.0]).margin().unwrap();
        assert!((margin - 3.182 * 1.5).abs() < 1e-9);
        assert_eq!(values(["a b", "a c"], [1.0, 2.0]).margin(), None);
    }

    #[test]
    fn no_track_has_a_say_in_its_own_setting() {
        let chosen = |candidates: &[Values], sign| -> Vec<f64> {
            Values::cross_validated(candidates, sign).0.into_values().collect()
        };
        let tracks = [values(TRACKS, [1.0; 3]), values(TRACKS, [9.0, 0.0, 0.0])];
        assert_eq!(chosen(&tracks, 1.0), [1.0, 0.0, 0.0]);
        assert_eq!(chosen(&tracks, -1.0), [9.0, 1.0, 1.0]);
        // Only the opposite pair shares no solo.
        let pairs = [values(PAIRS, [1.0; 6]), values(PAIRS, [9.0, 0.0, 0.0, 0.0, 0.0, 0.5])];
        assert_eq!(chosen(&pairs, 1.0), [1.0, 1.0, 1.0, 1.0, 1.0, 0.5]);
    }
}
