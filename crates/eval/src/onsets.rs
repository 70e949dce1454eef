//! Precision, recall and F-score of detected onsets.

use std::iter::Sum;

use crate::error::{Error, check_finite};

/// The customary tolerance between a true and a detected onset, in seconds.
pub const ONSET_WINDOW: f64 = 0.05;

/// How many onsets there were and how many agreed. Sum several to pool classes or tracks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counts {
    /// Detected onsets that were paired with a true one.
    pub matched: usize,
    /// True onsets.
    pub reference: usize,
    /// Detected onsets.
    pub estimated: usize,
}

impl Counts {
    /// The fraction of detected onsets that are true; `None` if nothing was detected.
    pub fn precision(&self) -> Option<f64> {
        share(self.matched, self.estimated)
    }

    /// The fraction of true onsets that were detected; `None` if there are none.
    pub fn recall(&self) -> Option<f64> {
        share(self.matched, self.reference)
    }

    /// `2 TP / (2 TP + FP + FN)`; `None` if there are neither true nor detected onsets.
    pub fn f_score(&self) -> Option<f64> {
        share(2 * self.matched, self.reference + self.estimated)
    }
}

impl Sum for Counts {
    fn sum<I: Iterator<Item = Self>>(counts: I) -> Self {
        counts.fold(Self::default(), |a, b| Self {
            matched: a.matched + b.matched,
            reference: a.reference + b.reference,
            estimated: a.estimated + b.estimated,
        })
    }
}

fn share(part: usize, whole: usize) -> Option<f64> {
    (whole > 0).then(|| part as f64 / whole as f64)
}

/// Pairs as many true and detected onsets as possible, each once, at most `window` apart.
///
/// The times may come in any order.
///
/// # Errors
///
/// If a time is not finite or the window is not positive.
pub fn match_onsets(reference: &[f64], estimate: &[f64], window: f64) -> Result<Counts, Error> {
    check_duration("window", window)?;
    let sorted = |times: &[f64]| {
        check_finite(times)?;
        let mut times = times.to_vec();
        times.sort_by(f64::total_cmp);
        Ok(times)
    };
    // All windows are equally wide, so taking the earliest free partner is a maximum matching.
    let mut free = sorted(reference)?.into_iter().peekable();
    let mut matched = 0;
    for time in sorted(estimate)? {
        while free.next_if(|&other| other < time - window).is_some() {}
        matched += usize::from(free.next_if(|&other| other <= time + window).is_some());
    }
    Ok(Counts { matched, reference: reference.len(), estimated: estimate.len() })
}

/// Foster and Webber's **oracle** protocol: in each frame where `p` classes are truly struck, the
/// `p` classes with the largest activations count as detected.
///
/// It is told when hits happen and how many, so it measures only whether the activations rank the
/// classes correctly. It cannot be compared with [`match_onsets`].
///
/// `references[c]` holds the true times of class `c`, and `activations[c][n]` its activation at
/// `n · frame_period`. A hit belongs to the nearest frame. A class with no activation there is not
/// detected, and of two equal ones the earlier class is.
///
/// # Errors
///
/// If the numbers of classes differ, a value is not finite or the period is not positive.
pub fn oracle_counts(
    references: &[impl AsRef<[f64]>],
    activations: &[impl AsRef<[f32]>],
    frame_period: f64,
) -> Result<Vec<Counts>, Error> {
    check_duration("frame period", frame_period)?;
    if references.len() != activations.len() {
        return Err(Error::Count { references: references.len(), estimates: activations.len() });
    }
    let mut hits = Vec::new();
    for (class, (times, row)) in references.iter().zip(activations).enumerate() {
        check_finite(times.as_ref())?;
        check_finite(row.as_ref())?;
        hits.extend(times.as_ref().iter().map(|t| ((t / frame_period).round() as usize, class)));
    }
    hits.sort_unstable();
    hits.dedup();

    let mut counts = vec![Counts::default(); references.len()];
    for struck in hits.chunk_by(|a, b| a.0 == b.0) {
        let frame = struck[0].0;
        let mut ranked: Vec<(usize, f32)> = (activations.iter().enumerate())
            .filter_map(|(class, row)| Some((class, *row.as_ref().get(frame)?)))
            .filter(|&(_, activation)| activation > 0.0)
            .collect();
        ranked.sort_by(|a, b| b.1.total_cmp(&a.1));
        for &(class, _) in ranked.iter().take(struck.len()) {
            counts[class].estimated += 1;
            counts[class].matched += usize::from(struck.contains(&(frame, class)));
        }
        struck.iter().for_each(|&(_, class)| counts[class].reference += 1);
    }
    Ok(counts)
}

fn check_duration(name: &'static str, seconds: f64) -> Result<(), Error> {
    if seconds > 0.0 && seconds.is_finite() {
        Ok(())
    } else {
        Err(Error::Duration { name, seconds })
    }
}
