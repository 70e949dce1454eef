//! Detected drum hits against true ones.

use unbraid_eval::{Counts, match_onsets, oracle_counts};
use unbraid_score::Score;

use super::activations::Activations;
use super::metric::{Figures, Metric, Scores, defined};
use crate::Result;

/// What [`evaluate_hits`] gives.
pub const ONSET_METRICS: [Metric; 3] = [Metric::Precision, Metric::Recall, Metric::F];

/// The `chosen` classes or, if there are none, every part that has hits in one of `scores`.
pub fn classes<'a>(chosen: &'a [String], scores: &[&'a Score]) -> Vec<&'a str> {
    let mut classes: Vec<&str> = Vec::new();
    let struck = scores
        .iter()
        .flat_map(|score| score.parts().iter().filter(|part| !times(score, &part.name).is_empty()));
    let found = struck.map(|part| &part.name).filter(|_| chosen.is_empty());
    for name in chosen.iter().chain(found) {
        if !classes.contains(&name.as_str()) {
            classes.push(name);
        }
    }
    classes
}

/// Precision, recall and F of the parts called `classes`, and of all their hits pooled. A hit counts
/// if it lies within `window` seconds of a true one.
pub fn evaluate_hits(
    reference: &Score,
    estimate: &Score,
    classes: &[&str],
    window: f64,
) -> Result<Scores> {
    let count =
        |class: &&str| match_onsets(&times(reference, class), &times(estimate, class), window);
    let counts = classes.iter().map(count).collect::<Result<Vec<_>, _>>()?;
    Ok(tabulate(classes, &counts, |counts| {
        defined(ONSET_METRICS.into_iter().zip([
            counts.precision(),
            counts.recall(),
            counts.f_score(),
        ]))
    }))
}

/// Foster and Webber's oracle F-score of `classes`, which is told when hits happen and how many.
pub fn evaluate_activations(
    reference: &Score,
    activations: &Activations,
    classes: &[&str],
) -> Result<Scores> {
    let row = |class: &&str| {
        activations.rows.iter().find(|(name, _)| name == class).map_or(&[][..], |(_, row)| row)
    };
    let from_start = |class: &&str| {
        times(reference, class).iter().map(|time| time - activations.start).collect()
    };
    let references: Vec<Vec<f64>> = classes.iter().map(from_start).collect();
    let counts = oracle_counts(
        &references,
        &classes.iter().map(row).collect::<Vec<_>>(),
        activations.period,
    )?;
    Ok(tabulate(classes, &counts, |counts| defined([(Metric::OracleF, counts.f_score())])))
}

fn tabulate(classes: &[&str], counts: &[Counts], figures: impl Fn(&Counts) -> Figures) -> Scores {
    Scores {
        stems: classes
            .iter()
            .map(|&class| class.to_owned())
            .zip(counts.iter().map(&figures))
            .collect(),
        overall: figures(&counts.iter().copied().sum()),
    }
}

fn times(score: &Score, class: &str) -> Vec<f64> {
    let hits = score.notes().iter().filter(|note| score.parts()[note.part].name == class);
    hits.map(|note| note.start).collect()
}
