//! `unbraid experiment`

use std::path::{Path, PathBuf};

use crate::{Experiment, Result, Shard};
use toml::{Table, Value};
use unbraid_pipeline::MismatchError;

use super::console::Console;
use super::overrides::{assign, parse_assignment};
use super::signals;

/// Run a study from its config: methods on a data set, with tables and a report
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  unbraid experiment configs/piano_hands.toml
  unbraid experiment configs/piano_hands.toml --data ~/pianos --set data.seconds=30
  unbraid experiment study.toml --shard 3/8 -o results/study
  unbraid experiment study.toml --merge -o results/study

Finished jobs are kept in the output folder, so running again does only what is new.")]
pub(super) struct Arguments {
    /// The study, a TOML file
    config: PathBuf,
    /// The folder to write [default: results/<config>]
    #[arg(short, long, value_name = "DIR")]
    output: Option<PathBuf>,
    /// The data set's folder, in place of the config's; may be repeated
    #[arg(long, value_name = "DIR")]
    data: Vec<String>,
    /// Change any key of the config, such as data.layout=mdb-drums; may be repeated
    #[arg(long = "set", value_name = "KEY=VALUE", value_parser = parse_assignment)]
    assignments: Vec<(String, Value)>,
    /// Check the config, list its methods and tracks, and stop
    #[arg(long, conflicts_with_all = ["shard", "merge"])]
    dry_run: bool,
    /// Judge the config's claims on the results in the output folder, print them as Markdown, and stop
    #[arg(long, conflicts_with_all = ["dry_run", "shard", "merge"])]
    claims: bool,
    /// Only do and store part I of N of the jobs, counting from 1
    #[arg(long, value_name = "I/N", conflicts_with = "merge")]
    shard: Option<Shard>,
    /// Write the results from the jobs that shards stored in the output folder, and in these
    #[arg(long, value_name = "DIR", num_args = 0..)]
    merge: Option<Vec<PathBuf>>,
}

impl Arguments {
    pub(super) fn run(self, console: &Console) -> Result<()> {
        let mut changes = Table::new();
        for (key, value) in self.assignments {
            assign(&mut changes, &key, value);
        }
        if !self.data.is_empty() {
            assign(&mut changes, "data.folder", self.data.into());
        }
        let experiment = Experiment::open(&self.config, &changes.to_string())?;
        if self.dry_run {
            return console.print(experiment.plan());
        }
        let folder = self.output.unwrap_or_else(|| {
            Path::new("results").join(self.config.file_stem().unwrap_or_default())
        });
        if self.claims {
            return console.print(experiment.claims_as_markdown(&folder)?);
        }
        signals::listen();
        let summary = match (self.shard, self.merge) {
            (Some(shard), _) => experiment.run_shard(&folder, shard, console)?,
            (None, Some(others)) => experiment.merge(&folder, &others)?,
            (None, None) => experiment.run(&folder, console)?,
        };
        console.warn(summary.warnings());
        console.say(format_args!(
            "{} jobs computed, {} reused",
            summary.computed(),
            summary.reused()
        ));
        console.print(&summary)?;
        summary
            .report()
            .map_or(Ok(()), |page| console.print(format_args!("{}\n", page.display())))?;
        summary
            .failures()
            .into_iter()
            .for_each(|failure| console.fail(&MismatchError::Track { problem: failure }.into()));
        Ok(())
    }
}
