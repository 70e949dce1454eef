//! A study as its TOML file describes it. `docs/configs.md` is the reference.

use std::path::Path;

use serde::Deserialize;
use toml::{Table, Value};

use super::claim::Claim;
use super::data::DataConfig;
use super::repeats::refuse_repeats;
use super::task::{Given, Task};
use super::toml_text;
use crate::files::folder::{read_text, stem};
use crate::{Error, Result};
use unbraid_pipeline::evaluate::Metric;
use unbraid_pipeline::settings::{deserialize, merge};

const VERSION: i64 = 2;
const MAX_BYTES: u64 = 1 << 20;

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Config {
    pub(super) version: i64,
    #[serde(default)]
    pub(super) title: String,
    #[serde(default)]
    pub(super) description: String,
    pub(super) task: Task,
    #[serde(default)]
    pub(super) metrics: Vec<Metric>,
    #[serde(default)]
    pub(super) seeds: Vec<u32>,
    /// The method that the others are compared with.
    pub(super) baseline: Option<String>,
    pub(super) data: DataConfig,
    #[serde(default)]
    pub(super) output: OutputConfig,
    /// Shared by all methods, as is `sweep`.
    #[serde(default)]
    pub(super) settings: Table,
    #[serde(default)]
    pub(super) sweep: Table,
    #[serde(default)]
    pub(super) methods: Vec<MethodConfig>,
    #[serde(default)]
    pub(super) claims: Vec<Claim>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct OutputConfig {
    pub(super) stems: bool,
    /// How many tracks the report plays and draws.
    pub(super) report_tracks: usize,
}

impl Default for OutputConfig {
    fn default() -> Self {
        Self { stems: true, report_tracks: 3 }
    }
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct MethodConfig {
    pub(super) name: String,
    #[serde(default)]
    pub(super) given: Vec<Given>,
    #[serde(default)]
    pub(super) settings: Table,
    #[serde(default)]
    pub(super) sweep: Table,
}

impl Config {
    /// Reads `path` and lays `changes` over it. Paths in the file are relative to the file, and
    /// those in `changes` to the working folder.
    pub(super) fn read(path: &Path, changes: &Table) -> Result<Self> {
        let text = read_text(path, MAX_BYTES)?;
        let mut config =
            Self::parse(&text, changes).map_err(|problem| Error::input(path, problem))?;
        if changes.get("data").and_then(|data| data.get("folder")).is_none() {
            config.data.anchor(path.parent().unwrap_or(Path::new("")));
        }
        if config.title.is_empty() {
            config.title = stem(path);
        }
        Ok(config)
    }

    fn parse(text: &str, changes: &Table) -> Result<Self, String> {
        let mut table = toml_text::parse(text)?;
        check_version(table.get("version"))?;
        merge(&mut table, changes);
        let mut config: Self = deserialize(table).map_err(|error| error.to_string())?;

        if config.methods.is_empty() {
            config.methods.push(MethodConfig { name: "default".into(), ..MethodConfig::default() });
        }
        if config.seeds.is_empty() {
            config.seeds.push(0);
        }
        if config.metrics.is_empty() {
            config.metrics = match config.task {
                Task::Separate => vec![Metric::Nsdr, Metric::Sdr, Metric::Sir, Metric::Sar],
                Task::Drums => vec![Metric::F, Metric::Precision, Metric::Recall, Metric::Sdr],
                Task::Blind => vec![Metric::BssSdr, Metric::Sir, Metric::Sar],
            };
        }
        refuse_repeats("seeds", config.seeds.iter().map(u32::to_string))?;
        refuse_repeats("metrics", config.metrics.iter().map(|metric| metric.key()))?;
        refuse_repeats("methods", config.methods.iter().map(|method| method.name.clone()))?;
        Ok(config)
    }
}

fn check_version(version: Option<&Value>) -> Result<(), String> {
    match version {
        Some(Value::Integer(1..=VERSION)) => Ok(()),
        Some(&Value::Integer(newer)) if newer > VERSION => Err(format!(
            "is a config of version {newer}, and this unbraid reads up to {VERSION}; update unbraid"
        )),
        Some(Value::String(text)) if text.trim().parse::<u8>().is_ok() => Err(format!(
            "the quotes make `version` text, and it must be a number; write `version = {}`",
            text.trim()
        )),
        Some(other) => {
            Err(format!("`version` is {other}, and must be a whole number from 1 to {VERSION}"))
        }
        None => Err(format!("has no format version; make `version = {VERSION}` its first line")),
    }
}
