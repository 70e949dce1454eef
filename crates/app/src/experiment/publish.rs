//! Assembles an experiment's output folder from its stored jobs.

use std::collections::HashSet;
use std::fs;
use std::path::Path;

use super::findings::Findings;
use super::formats::RESULTS;
use super::job::{MAX_TAKES, STEMS, TRACE};
use super::summary::Failure;
use crate::{Error, Output, Result};
use unbraid_pipeline::distinct_file_names;
use unbraid_report::{ASSETS, Page, Table, Track};

impl Findings<'_> {
    /// Writes everything, and returns the tables.
    pub(super) fn publish(&self, output: &Output, failures: &[Failure]) -> Result<Vec<Table>> {
        let results = self.to_json(failures)?;
        let mut tables = self.tables();
        if !self.experiment.config.claims.is_empty() {
            let path = output.destination(RESULTS);
            tables.push(self.experiment.claims_table(results.as_bytes(), &path)?);
        }
        output.write("results.csv", self.to_csv())?;
        output.write(RESULTS, results)?;
        output.write("settings.toml", self.settings_to_toml()?)?;
        self.link_files(output)?;
        self.page(failures, tables.clone()).write(output)?;
        Ok(tables)
    }

    /// Stems and traces go under their track and method, and what the page loads under its hash.
    fn link_files(&self, output: &Output) -> Result<()> {
        let experiment = self.experiment;
        let seeds = &self.experiment.config.seeds;
        let tracks = distinct_file_names(
            &experiment.tracks.iter().map(|track| &track.name).collect::<Vec<_>>(),
        );
        let methods = distinct_file_names(
            &experiment.variants.iter().map(|variant| &variant.name).collect::<Vec<_>>(),
        );
        let mut linked = HashSet::new();
        for run in &self.runs {
            let seed = if seeds.len() > 1 {
                format!("/seed {}", seeds[run.job.seed])
            } else {
                String::new()
            };
            for file in &run.finished.record.files {
                let name = match (file.split_once('/'), run.job.variant) {
                    (Some((ASSETS, name)), _) => format!("{ASSETS}/{}/{name}", run.hash),
                    (Some((STEMS, name)), Some(variant)) => {
                        format!(
                            "{STEMS}/{}/{}{seed}/{name}",
                            tracks[run.job.track], methods[variant]
                        )
                    }
                    (None, Some(variant)) if file == TRACE => {
                        format!("traces/{}/{}.csv", tracks[run.job.track], methods[variant])
                    }
                    _ => continue,
                };
                if linked.insert(name.clone()) {
                    link(&run.finished.folder.join(file), output, &name)?;
                }
            }
        }
        Ok(())
    }

    fn page(&self, failures: &[Failure], tables: Vec<Table>) -> Page {
        let experiment = self.experiment;
        let config = &self.experiment.config;
        let mut page = Page::new(&config.title);
        page.description = config.description.trim().into();
        page.problems = failures.iter().map(ToString::to_string).collect();
        page.tables = tables;
        page.charts = self.charts();
        for runs in self.runs.chunk_by(|a, b| a.job.track == b.job.track) {
            let mut takes = Vec::new();
            for (run, take) in
                runs.iter().filter_map(|run| Some((run, run.finished.record.take.as_ref()?)))
            {
                takes.push(
                    take.placed(experiment.method_of(run.job), &format!("{ASSETS}/{}", run.hash)),
                );
            }
            if !takes.is_empty() {
                page.tracks
                    .push(Track { name: experiment.tracks[runs[0].job.track].name.clone(), takes });
            }
        }

        let tracks = experiment.tracks.len();
        let shown = page.tracks.len();
        let seeds = config.seeds.iter().map(u32::to_string).collect::<Vec<_>>().join(", ");
        let facts = [
            Some(if tracks == 1 {
                experiment.tracks[0].name.clone()
            } else {
                format!("{tracks} tracks")
            }),
            config.data.seconds.map(|seconds| format!("the first {seconds} s")),
            Some(format!("{} {seeds}", if config.seeds.len() == 1 { "seed" } else { "seeds" })),
            (shown < tracks).then(|| format!("{shown} of the tracks can be heard here")),
            (experiment.variants.len() > MAX_TAKES)
                .then(|| format!("the first {MAX_TAKES} methods can be heard here")),
        ];
        page.facts.extend(facts.into_iter().flatten());
        page
    }
}

/// A hard link costs no space; a copy serves where the file system has none.
fn link(source: &Path, output: &Output, name: &str) -> Result<()> {
    let staged = output.stage(name)?;
    (fs::hard_link(source, &staged).or_else(|_| fs::copy(source, &staged).map(drop)))
        .map_err(Error::writing(&output.destination(name)))
}
