//! Running a study whole or in shards, and merging the shards.

use std::path::{Path, PathBuf};

use super::findings::Findings;
use super::job::Job;
use super::runner::{self, Results};
use super::shard::Shard;
use super::store::Store;
use super::study::Experiment;
use super::summary::Summary;
use crate::{Error, Output, Progress, Result};

impl Experiment {
    /// Does every job that is not yet stored in `folder`, and writes the results and the report.
    ///
    /// A job that fails is listed in the [`Summary`], and the others go on. If all fail, nothing
    /// is written.
    pub fn run(&self, folder: &Path, progress: &dyn Progress) -> Result<Summary> {
        let output = self.begin(folder)?;
        let jobs = self.jobs()?;
        let (results, reused) = runner::complete(
            self,
            &jobs.iter().collect::<Vec<_>>(),
            &Store::within(folder),
            progress,
        )?;
        self.conclude(output, &jobs, &results, reused)
    }

    /// Does the jobs of `shard` and stores them in `folder`, for [`merge`](Self::merge).
    pub fn run_shard(
        &self,
        folder: &Path,
        shard: Shard,
        progress: &dyn Progress,
    ) -> Result<Summary> {
        let jobs = self.jobs()?;
        let store = Store::within(folder);
        let own: Vec<&Job> = shard.select(&jobs).collect();
        let (results, reused) = runner::complete(self, &own, &store, progress)?;
        for (hash, result) in &results {
            result.as_ref().err().map_or(Ok(()), |reason| store.save_failure(hash, reason))?;
        }
        Ok(Summary::new(self, own, &results, reused))
    }

    /// Writes into `folder` what [`run`](Self::run) would, from the jobs stored there and in the
    /// folders `others`. It computes nothing: a missing job is an error.
    pub fn merge(&self, folder: &Path, others: &[PathBuf]) -> Result<Summary> {
        let output = self.begin(folder)?;
        let jobs = self.jobs()?;
        let stores: Vec<Store> =
            others.iter().map(PathBuf::as_path).chain([folder]).map(Store::within).collect();
        let mut results = Results::new();
        let mut missing = Vec::new();
        for (job, hash) in jobs.iter().filter_map(|job| Some((job, job.hash.as_ref().ok()?))) {
            let failure = || stores.iter().find_map(|store| store.load_failure(hash)).map(Err);
            match stores.iter().find_map(|store| store.load(hash)).map(Ok).or_else(failure) {
                Some(result) => drop(results.insert(hash.clone(), result)),
                None => missing.push(job),
            }
        }
        if let Some(first) = missing.first() {
            let count = missing.len();
            let all = jobs.len();
            let method = self.method_of(first);
            let track = &self.tracks[first.track].name;
            return Err(Error::input(
                folder,
                format!(
                    "lacks {count} of {all} jobs, such as `{method}` on `{track}`; run every shard with this \
                 config, data and build of unbraid, or run without `merge` to do the rest here"
                ),
            ));
        }
        let stored = results.values().flatten().count();
        self.conclude(output, &jobs, &results, stored)
    }

    fn begin(&self, folder: &Path) -> Result<Output> {
        let files = self.tracks.iter().flat_map(|track| &track.files).flat_map(|files| files.all());
        let mut inputs: Vec<&Path> =
            files.map(|(_, path)| path).chain([self.path.as_path()]).collect();
        inputs.sort();
        inputs.dedup();
        Output::create(folder, "experiment", &inputs)
    }

    fn conclude(
        &self,
        output: Output,
        jobs: &[Job],
        results: &Results,
        reused: usize,
    ) -> Result<Summary> {
        let mut summary = Summary::new(self, jobs, results, reused);
        let findings = Findings::new(self, jobs, results);
        if findings.runs.iter().any(|run| run.job.variant.is_some()) {
            summary.tables = findings.publish(&output, &summary.failures)?;
            for metric in &self.config.metrics {
                if findings.runs.iter().all(|run| !run.scores.overall.contains_key(metric)) {
                    summary.warnings.push(format!("`{}` is undefined in every run: the task, the data or the settings lack what it needs", metric.key()));
                }
            }
            summary.report = Some(output.destination(unbraid_report::PAGE));
            summary.warnings.extend(output.commit()?.warnings);
        }
        Ok(summary)
    }
}
