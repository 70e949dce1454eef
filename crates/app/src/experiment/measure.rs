//! Every figure that a job's outcome and the track's truth allow.

use unbraid_audio::Recording;
use unbraid_dsp::Audio;
use unbraid_eval::{ONSET_WINDOW, Pairing};
use unbraid_numeric::{Factors, Trace};

use super::config::Config;
use super::data::Material;
use super::pipeline::Outcome;
use super::task::unsuitable_track;
use super::task::{Given, Task};
use crate::{Analysis, Result};
use unbraid_pipeline::evaluate::classes;
use unbraid_pipeline::evaluate::defined;
use unbraid_pipeline::evaluate::{Figures, Metric, Scores};
use unbraid_pipeline::{evaluate_activations, evaluate_hits, evaluate_stems};

/// A value rises if it grows by more than this share, which rounding in `f32` cannot explain.
const RISE: f64 = 1e-5;

pub(super) fn measure(
    config: &Config,
    material: &Material,
    outcome: &Outcome,
    given: &[Given],
) -> Result<Scores> {
    let mut scores = separation(config, material, outcome, given)?;
    let analysis = outcome.analysis.as_ref();
    if let (Some(truth), Some(found), Some(activations)) =
        (&material.notes, analysis.and_then(Analysis::notes), &outcome.activations)
    {
        let truth = material.notes_in_excerpt(truth);
        let drums = classes(&config.data.drums, &[&truth, found]);
        scores.extend(evaluate_hits(&truth, found, &drums, ONSET_WINDOW)?);
        scores.extend(evaluate_activations(&truth, activations, &drums)?);
    }
    scores.overall.extend(analysis.and_then(Analysis::trace).map(convergence).unwrap_or_default());
    let negative = analysis.and_then(Analysis::factors).map(negative_share);
    scores.overall.extend(defined([(Metric::NegativeWeights, negative)]));
    Ok(scores)
}

fn separation(
    config: &Config,
    material: &Material,
    outcome: &Outcome,
    given: &[Given],
) -> Result<Scores> {
    let is_scored =
        |name: &String| config.data.drums.is_empty() || config.data.drums.contains(name);
    let scored = material.stems.iter().filter(|(name, _)| is_scored(name));
    let truth: Vec<_> = scored.map(|(name, stem)| (name.as_str(), stem)).collect();
    if truth.is_empty() {
        return Ok(Scores::default());
    }
    let silence = Recording::from(Audio::mono_signal(material.mix.rate(), Vec::new())?);
    let found =
        || outcome.stems.iter().map(|(name, _)| name.as_str()).collect::<Vec<_>>().join(", ");

    let is_unnamed = config.task == Task::Blind && given.is_empty();
    let estimates = if is_unnamed {
        if outcome.stems.len() != truth.len() {
            return Err(unsuitable_track(format!(
                "{} components cannot be held against {} true stems; set `sources`, or `given = [\"true-grouping\"]`",
                outcome.stems.len(),
                truth.len()
            )));
        }
        outcome.stems.iter().map(|(_, stem)| stem).collect::<Vec<_>>()
    } else {
        let estimate = |&(name, _): &(&str, _)| match outcome
            .stems
            .iter()
            .find(|(other, _)| other.to_lowercase() == name.to_lowercase())
        {
            Some((_, stem)) => Ok(stem),
            // A drum that was not found has been estimated as silent.
            None if config.task == Task::Drums => Ok(&silence),
            None => Err(unsuitable_track(format!(
                "the true stem `{name}` is not among the parts ({}); rename it",
                found()
            ))),
        };
        truth.iter().map(estimate).collect::<Result<_>>()?
    };
    let pairing = if is_unnamed { Pairing::BestSir } else { Pairing::InOrder };
    Ok(evaluate_stems(&truth, &estimates, Some(&material.mix), pairing)?.0)
}

fn convergence(trace: &Trace) -> Figures {
    let loss = trace.loss().last().copied();
    let penalty = trace.get("penalty").and_then(<[f64]>::last).unwrap_or(&0.0);
    defined([
        (Metric::Loss, loss),
        (Metric::Objective, loss.map(|loss| loss + penalty)),
        (Metric::LossRises, Some(rises(trace.loss()))),
        (Metric::SpectralRises, trace.get("spectral_norm").map(rises)),
    ])
}

fn negative_share(factors: &Factors) -> f64 {
    let weights = || factors.templates().iter().flatten();
    weights().filter(|&&weight| weight < 0.0).count() as f64 / weights().count() as f64
}

/// How many values lie above the lowest before them, so that a slow rise counts too.
fn rises(series: &[f64]) -> f64 {
    let mut lowest = f64::INFINITY;
    let is_above = |value: &&f64| {
        lowest = lowest.min(**value);
        **value > lowest + RISE * lowest.abs()
    };
    series.iter().filter(is_above).count() as f64
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_slow_rise_counts_and_rounding_does_not() {
        assert_eq!(super::rises(&[3.0, 2.0, 2.000_001, 1.0]), 0.0);
        assert_eq!(super::rises(&[3.0, 1.0, 1.000_006, 1.000_012, 1.000_018, 0.9]), 2.0);
    }
}
