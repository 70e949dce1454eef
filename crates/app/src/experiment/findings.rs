//! The finished jobs of a study, arranged for comparison.

use std::collections::{BTreeMap, HashMap};

use super::job::Job;
use super::runner::Results;
use super::statistics::Sample;
use super::store::Finished;
use super::study::Experiment;
use unbraid_pipeline::evaluate::mean;
use unbraid_pipeline::evaluate::{Metric, Scores};

pub(super) struct Findings<'a> {
    pub(super) experiment: &'a Experiment,
    /// In the order of the jobs.
    pub(super) runs: Vec<Run<'a>>,
    /// For each variant, its indices into `runs`.
    by_variant: Vec<Vec<usize>>,
}

pub(super) struct Run<'a> {
    pub(super) job: &'a Job,
    pub(super) hash: &'a str,
    pub(super) finished: &'a Finished,
    /// The job's own scores, and those that depend on the baseline's job.
    pub(super) scores: Scores,
}

impl<'a> Findings<'a> {
    pub(super) fn new(experiment: &'a Experiment, jobs: &'a [Job], results: &'a Results) -> Self {
        let run = |job: &'a Job| {
            let hash = job.hash.as_ref().ok()?;
            let finished = results.get(hash)?.as_ref().ok()?;
            Some(Run { job, hash, finished, scores: finished.record.scores.clone() })
        };
        let mut runs: Vec<Run> = jobs.iter().filter_map(run).collect();
        let targets: HashMap<(usize, usize), f64> = (runs.iter())
            .filter(|run| run.job.variant == Some(experiment.baseline))
            .filter_map(|run| {
                Some(((run.job.track, run.job.seed), *run.finished.record.losses.last()?))
            })
            .collect();
        let mut by_variant = vec![Vec::new(); experiment.variants.len()];
        for (index, run) in runs.iter_mut().enumerate() {
            run.job.variant.into_iter().for_each(|variant| by_variant[variant].push(index));
            let target = targets.get(&(run.job.track, run.job.seed));
            let reached = target.and_then(|target| {
                run.finished.record.losses.iter().position(|loss| loss <= target)
            });
            run.scores
                .overall
                .extend(reached.map(|index| (Metric::IterationsToBaseline, (index + 1) as f64)));
        }
        Self { experiment, runs, by_variant }
    }

    /// Runs on one track are not independent, so tracks are what is counted, unless there is only one.
    pub(super) fn counts_tracks(&self) -> bool {
        self.experiment.tracks.len() > 1 || self.experiment.config.seeds.len() == 1
    }

    /// The value of each track (or seed) that has one, for `stem` or else for the whole.
    pub(super) fn values(
        &self,
        variant: usize,
        stem: Option<&str>,
        metric: Metric,
    ) -> BTreeMap<usize, f64> {
        let mut units: BTreeMap<usize, Vec<f64>> = BTreeMap::new();
        for Run { job, scores, .. } in
            self.by_variant[variant].iter().map(|&index| &self.runs[index])
        {
            let figures = match stem {
                Some(stem) => {
                    scores.stems.iter().find(|(name, _)| name == stem).map(|(_, figures)| figures)
                }
                None => Some(&scores.overall),
            };
            let unit = if self.counts_tracks() { job.track } else { job.seed };
            units.entry(unit).or_default().extend(figures.and_then(|figures| figures.get(&metric)));
        }
        units.into_iter().filter_map(|(unit, values)| Some((unit, mean(values)?))).collect()
    }

    pub(super) fn sample(&self, variant: usize, stem: Option<&str>, metric: Metric) -> Sample {
        Sample::of(&self.values(variant, stem, metric).into_values().collect::<Vec<_>>())
    }

    /// `variant` less the baseline, wherever both have a value; and how often `variant` is better.
    pub(super) fn paired(&self, variant: usize, metric: Metric) -> (Sample, usize) {
        let own = self.values(variant, None, metric);
        let baseline = self.values(self.experiment.baseline, None, metric);
        let differences: Vec<f64> =
            own.iter().filter_map(|(unit, value)| Some(value - baseline.get(unit)?)).collect();
        let is_better = |difference: &&f64| {
            if metric.higher_is_better() { **difference > 0.0 } else { **difference < 0.0 }
        };
        (Sample::of(&differences), differences.iter().filter(is_better).count())
    }
}
