//! A study that is ready to run.

use std::path::{Path, PathBuf};

use unbraid_pipeline::settings::{check, parse_table};

use super::config::Config;
use super::data::{Material, Track};
use super::variant::{self, Variant};
use crate::{Error, Result};

/// Tracks × methods × swept values × seeds.
const MAX_JOBS: usize = 200_000;

/// A study whose config has been checked and whose tracks have been found.
#[derive(Debug)]
pub struct Experiment {
    pub(super) path: PathBuf,
    pub(super) config: Config,
    pub(super) variants: Vec<Variant>,
    /// An index into `variants`.
    pub(super) baseline: usize,
    pub(super) tracks: Vec<Track>,
}

impl Experiment {
    /// Reads the config at `path`. `changes` is TOML that is laid over it, and may be empty.
    pub fn open(path: &Path, changes: &str) -> Result<Self> {
        let mut config = Config::read(path, &parse_table(changes)?)?;
        let variants = variant::expand(&config).map_err(|problem| Error::input(path, problem))?;
        let is_baseline =
            |variant: &Variant| config.baseline.as_ref().is_none_or(|name| variant.is_called(name));
        let baseline = variants.iter().position(is_baseline).ok_or_else(|| {
            let names = config
                .methods
                .iter()
                .map(|method| method.name.as_str())
                .collect::<Vec<_>>()
                .join("`, `");
            Error::input(path, format!("`baseline` is not one of the methods. They are: `{names}`"))
        })?;
        for claim in &config.claims {
            let is_method = |name: &str| variants.iter().any(|variant| variant.is_called(name));
            claim
                .check(&config.metrics, is_method)
                .map_err(|problem| Error::input(path, problem))?;
        }
        let in_config = |error: Error| match error {
            Error::BadSettings(problem) => Error::input(path, problem.to_string()),
            other => other,
        };
        let tracks = config.data.discover(config.task).map_err(in_config)?;
        check(
            "the number of jobs",
            tracks.len() * variants.len() * config.seeds.len(),
            1..=MAX_JOBS,
        )
        .map_err(in_config)?;
        Ok(Self { path: path.to_owned(), config, variants, baseline, tracks })
    }

    /// The methods and the tracks, one to a line, without running anything. Beside one that
    /// is known to fail stands the reason, in brackets.
    pub fn plan(&self) -> String {
        let methods = self.variants.iter().map(|variant| {
            match variant.pipelines.iter().try_for_each(|pipeline| pipeline.check()) {
                Ok(()) => format!("method  {}\n", variant.name),
                Err(reason) => format!("method  {} (will fail: {reason})\n", variant.name),
            }
        });
        let tracks = self.tracks.iter().map(|track| match &track.files {
            Ok(_) => format!("track   {}\n", track.name),
            Err(reason) => format!("track   {} ({reason})\n", track.name),
        });
        let runs = self.variants.len() * self.tracks.len() * self.config.seeds.len();
        methods.chain(tracks).chain([format!("runs    {runs}\n")]).collect()
    }

    pub(super) fn load(&self, track: usize) -> Result<Material, String> {
        let files = self.tracks[track].files.as_ref().map_err(String::clone)?;
        Material::load(files, self.config.task, self.config.data.seconds)
            .map_err(|error| error.to_string())
    }
}
