//! The tables, warnings and failures of one run of a study.

use std::collections::{BTreeSet, HashSet};
use std::fmt;
use std::path::{Path, PathBuf};

use serde::Serialize;

use super::job::Job;
use super::runner::Results;
use super::study::Experiment;
use unbraid_report::Table;

/// How a run of an [`Experiment`] went. It displays as the main tables of results.
#[derive(Debug, Default)]
pub struct Summary {
    pub(super) tables: Vec<Table>,
    pub(super) failures: Vec<Failure>,
    pub(super) report: Option<PathBuf>,
    pub(super) warnings: Vec<String>,
    computed: usize,
    reused: usize,
}

/// The jobs of one track that failed for one reason.
#[derive(Debug, Serialize)]
pub(super) struct Failure {
    track: String,
    methods: Vec<String>,
    reason: String,
}

impl Summary {
    pub(super) fn new<'a>(
        experiment: &Experiment,
        jobs: impl IntoIterator<Item = &'a Job>,
        results: &Results,
        reused: usize,
    ) -> Self {
        let mut summary = Self {
            computed: results.values().flatten().count() - reused,
            reused,
            ..Self::default()
        };
        let mut seen = HashSet::new();
        for job in jobs {
            let track = &experiment.tracks[job.track].name;
            match job.hash.as_ref().and_then(|hash| results[hash].as_ref()) {
                Ok(finished) => {
                    let warnings = finished
                        .record
                        .warnings
                        .iter()
                        .map(|warning| format!("{track}: {warning}"));
                    summary
                        .warnings
                        .extend(warnings.filter(|warning| seen.insert(warning.clone())));
                }
                Err(reason) => summary.note_failure(track, experiment.method_of(job), reason),
            }
        }
        let records = results.values().flatten().map(|finished| &finished.record);
        let sets: BTreeSet<&str> = records.map(|record| record.instruction_set.as_str()).collect();
        if sets.len() > 1 {
            summary.warnings.push(format!(
                "the jobs were computed with different instruction sets ({}), so their last digits \
                 may differ from those of one machine; set UNBRAID_SIMD alike on all to avoid that",
                Vec::from_iter(sets).join(", ")
            ));
        }
        summary
    }

    fn note_failure(&mut self, track: &str, method: &str, reason: &str) {
        let mut of_track =
            self.failures.iter_mut().rev().take_while(|failure| failure.track == track);
        match of_track.find(|failure| failure.reason == reason) {
            Some(failure) if failure.methods.last().is_some_and(|last| last == method) => {}
            Some(failure) => failure.methods.push(method.into()),
            None => self.failures.push(Failure {
                track: track.into(),
                methods: vec![method.into()],
                reason: reason.into(),
            }),
        }
    }

    /// A sentence for each track and reason of failure. Empty if every job was done.
    pub fn failures(&self) -> Vec<String> {
        self.failures.iter().map(ToString::to_string).collect()
    }

    /// What the user should know about the tracks, as sentences.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// How many jobs were done now.
    pub fn computed(&self) -> usize {
        self.computed
    }

    /// How many jobs were found stored.
    pub fn reused(&self) -> usize {
        self.reused
    }

    /// The page that was written, if any. The other results lie beside it.
    pub fn report(&self) -> Option<&Path> {
        self.report.as_deref()
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        for table in self.tables.iter().filter(|table| !table.folded) {
            let heading = format!("{}. {}", table.title, table.note).replace(char::is_control, " ");
            writeln!(formatter, "{}\n{table}", heading.trim_end())?;
        }
        Ok(())
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let Self { track, methods, reason } = self;
        let more = if methods.len() > 1 {
            format!(" and {} more", methods.len() - 1)
        } else {
            String::new()
        };
        write!(formatter, "track `{track}`, method `{}`{more}: {reason}", methods[0])
    }
}
