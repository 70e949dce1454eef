//! The findings as `results.csv` and `results.json`, and the settings as `settings.toml`.

use serde_json::{Value, json};
use unbraid_score::csv_cell;

use super::findings::{Findings, Run};
use super::summary::Failure;
use super::variant::{Variant, plain};
use crate::Result;
use unbraid_pipeline::evaluate::Metric;
use unbraid_pipeline::evaluate::to_json;

pub(super) const RESULTS: &str = "results.json";
pub(super) const VERSION: u32 = 1;

impl Findings<'_> {
    /// The runs of the methods, each with its variant.
    fn measured(&self) -> impl Iterator<Item = (&Run<'_>, &Variant)> {
        self.runs.iter().filter_map(|run| Some((run, &self.experiment.variants[run.job.variant?])))
    }

    /// One row for each stem of each run, and one for the run as a whole.
    pub(super) fn to_csv(&self) -> String {
        let config = &self.experiment.config;
        let mut keys: Vec<&String> = self
            .experiment
            .variants
            .iter()
            .flat_map(|variant| &variant.swept)
            .map(|(key, _)| key)
            .collect();
        keys.sort();
        keys.dedup();
        let mut header = vec!["track".to_owned(), "method".into()];
        header.extend(keys.iter().map(|key| csv_cell(key).into_owned()));
        header.extend(["seed".into(), "stem".into()]);
        header.extend(config.metrics.iter().map(|metric| metric.key()));
        let mut text = header.join(",") + "\n";
        for (run, variant) in self.measured() {
            let swept = |key: &&String| match variant.swept.iter().find(|(swept, _)| swept == *key)
            {
                Some((_, number @ (toml::Value::Integer(_) | toml::Value::Float(_)))) => {
                    number.to_string()
                }
                Some((_, other)) => csv_cell(&plain(other)).into_owned(),
                None => String::new(),
            };
            let mut start = vec![
                csv_cell(&self.experiment.tracks[run.job.track].name).into_owned(),
                csv_cell(&variant.method).into_owned(),
            ];
            start.extend(keys.iter().map(swept));
            start.push(config.seeds[run.job.seed].to_string());
            for (stem, figures) in run.scores.rows() {
                let cells: Vec<_> = config
                    .metrics
                    .iter()
                    .map(|metric| figures.get(metric).map_or(String::new(), f64::to_string))
                    .collect();
                text += &format!("{},{},{}\n", start.join(","), csv_cell(stem), cells.join(","));
            }
        }
        text
    }

    pub(super) fn to_json(&self, failures: &[Failure]) -> Result<String> {
        let experiment = self.experiment;
        let config = &self.experiment.config;
        let summary = |variant, metric: Metric| {
            let sample = self.sample(variant, None, metric);
            let (paired, wins) = self.paired(variant, metric);
            let difference = json!({ "mean": paired.mean, "margin": paired.margin(), "count": paired.count, "wins": wins });
            json!({ "mean": sample.mean, "deviation": sample.deviation, "count": sample.count, "difference": difference })
        };
        let method = |(index, variant): (usize, &Variant)| {
            Ok(json!({
                "name": variant.name,
                "method": variant.method,
                "sweep": variant.swept.iter().cloned().collect::<toml::Table>(),
                "given": variant.given,
                "summary": config.metrics.iter().map(|&metric| (metric.key(), summary(index, metric))).collect::<Value>(),
                "settings": variant.pipelines[0].settings()?,
            }))
        };
        let run = |(run, variant): (&Run, &Variant)| {
            let stems = run
                .scores
                .stems
                .iter()
                .map(|(name, figures)| (name, to_json(figures, &config.metrics)));
            json!({
                "track": experiment.tracks[run.job.track].name,
                "method": variant.name,
                "seed": config.seeds[run.job.seed],
                "job": run.hash,
                "overall": to_json(&run.scores.overall, &config.metrics),
                "stems": stems.collect::<Value>(),
                "warnings": run.finished.record.warnings,
            })
        };
        let results = json!({
            "version": VERSION,
            "unbraid": env!("CARGO_PKG_VERSION"),
            "title": config.title,
            "task": config.task,
            "data": config.data,
            "seeds": config.seeds,
            "baseline": experiment.variants[experiment.baseline].name,
            "methods": experiment.variants.iter().enumerate().map(method).collect::<Result<Vec<_>>>()?,
            "runs": self.measured().map(run).collect::<Vec<_>>(),
            "failures": failures,
        });
        Ok(format!("{results:#}\n"))
    }

    /// A table for each method, with the first seed.
    pub(super) fn settings_to_toml(&self) -> Result<String> {
        let table =
            |variant: &Variant| Ok((variant.name.clone(), variant.pipelines[0].settings()?.into()));
        let methods: toml::Table =
            self.experiment.variants.iter().map(table).collect::<Result<_>>()?;
        let file = toml::Table::from_iter([
            ("version".into(), VERSION.into()),
            ("methods".into(), methods.into()),
        ]);
        Ok(file.to_string())
    }
}
