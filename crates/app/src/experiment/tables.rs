//! The findings as tables and charts, for the terminal and the report.

use toml::Value;

use super::findings::Findings;
use super::variant::describe;
use unbraid_pipeline::evaluate::Metric;
use unbraid_report::Table;
use unbraid_report::{Chart, Line};

/// A table of detail is left out beyond this many rows; `results.csv` has them all.
const MAX_DETAIL_ROWS: usize = 2000;
const MAX_STEM_NAMES: usize = 32;

impl Findings<'_> {
    pub(super) fn tables(&self) -> Vec<Table> {
        let tables = [self.means(), self.differences(), self.by_stem(), self.by_unit()];
        tables.into_iter().filter(|table| !table.rows.is_empty()).collect()
    }

    fn metrics(&self) -> impl Iterator<Item = Metric> {
        self.experiment.config.metrics.iter().copied()
    }

    fn variants(&self) -> impl Iterator<Item = (usize, String)> {
        self.experiment.variants.iter().map(|variant| variant.name.clone()).enumerate()
    }

    /// What the figures are averaged over: its name, and the name of each.
    fn units(&self) -> (&'static str, Vec<String>) {
        if self.counts_tracks() {
            ("track", self.experiment.tracks.iter().map(|track| track.name.clone()).collect())
        } else {
            ("seed", self.experiment.config.seeds.iter().map(u32::to_string).collect())
        }
    }

    fn table(
        &self,
        title: &str,
        note: String,
        labels: &[&'static str],
        rows: Vec<Vec<String>>,
    ) -> Table {
        let header = labels
            .iter()
            .copied()
            .chain(self.metrics().map(Metric::label))
            .map(Into::into)
            .collect();
        Table { title: title.into(), note, header, rows, labels: labels.len(), folded: false }
    }

    fn means(&self) -> Table {
        let (unit, all) = self.units();
        let cell = |variant, metric: Metric| {
            let sample = self.sample(variant, None, metric);
            let spread =
                sample.deviation.map(|deviation| format!(" ± {}", metric.format(Some(deviation))));
            let is_partial = (1..all.len()).contains(&sample.count);
            let count = is_partial.then(|| format!(" (of {})", sample.count));
            [Some(metric.format(sample.mean)), spread, count].into_iter().flatten().collect()
        };
        let row = |(variant, name)| {
            [name].into_iter().chain(self.metrics().map(|metric| cell(variant, metric))).collect()
        };
        let note = match all.len() {
            1 => "One track and one seed, so there is no spread.".into(),
            count => format!("Mean ± standard deviation over {count} {unit}s."),
        };
        self.table("Means", note, &["Method"], self.variants().map(row).collect())
    }

    fn differences(&self) -> Table {
        let baseline = self.experiment.baseline;
        let (unit, all) = self.units();
        let cell = |variant, metric: Metric| {
            let (sample, wins) = self.paired(variant, metric);
            let sign = if sample.mean >= Some(0.0) { "+" } else { "" };
            let doubt = sample.margin().map(|margin| {
                format!(" ± {} ({wins}/{})", metric.format(Some(margin)), sample.count)
            });
            format!("{sign}{}{}", metric.format(sample.mean), doubt.unwrap_or_default())
        };
        let row = |(variant, name)| {
            [name].into_iter().chain(self.metrics().map(|metric| cell(variant, metric))).collect()
        };
        let is_comparable = |(variant, _): &(usize, String)| {
            *variant != baseline
                && self.metrics().any(|metric| self.paired(*variant, metric).0.count > 0)
        };
        let note = match all.len() {
            1 => String::new(),
            _ => format!(
                "Paired by {unit}: mean ± its 95% confidence interval ({unit}s on which the method is better)."
            ),
        };
        let title = format!("Differences from {}", self.experiment.variants[baseline].name);
        self.table(
            &title,
            note,
            &["Method"],
            self.variants().filter(is_comparable).map(row).collect(),
        )
    }

    fn by_stem(&self) -> Table {
        let mut stems: Vec<&str> = Vec::new();
        for (name, _) in self.runs.iter().flat_map(|run| &run.scores.stems) {
            if stems.len() <= MAX_STEM_NAMES && !stems.contains(&name.as_str()) {
                stems.push(name);
            }
        }
        if stems.len() > MAX_STEM_NAMES {
            return Table::default();
        }
        let rows = self.detail(&stems, |variant, stem, metric| {
            self.sample(variant, Some(stems[stem]), metric).mean
        });
        Table { folded: true, ..self.table("By stem", "Means.".into(), &["Stem", "Method"], rows) }
    }

    fn by_unit(&self) -> Table {
        let (unit, all) = self.units();
        if all.len() == 1 {
            return Table::default();
        }
        let rows = self.detail(&all, |variant, unit, metric| {
            self.values(variant, None, metric).get(&unit).copied()
        });
        let heading = if self.counts_tracks() { "Track" } else { "Seed" };
        Table {
            folded: true,
            ..self.table(&format!("By {unit}"), String::new(), &[heading, "Method"], rows)
        }
    }

    /// A row for each of `names` and each variant, unless it has no `value(variant, name, metric)`.
    fn detail(
        &self,
        names: &[impl AsRef<str>],
        value: impl Fn(usize, usize, Metric) -> Option<f64>,
    ) -> Vec<Vec<String>> {
        let mut rows = Vec::new();
        if names.len() * self.experiment.variants.len() > MAX_DETAIL_ROWS {
            return rows;
        }
        for (index, name) in names.iter().enumerate() {
            for (variant, method) in self.variants() {
                let values: Vec<_> =
                    self.metrics().map(|metric| value(variant, index, metric)).collect();
                if values.iter().any(Option::is_some) {
                    let cells =
                        self.metrics().zip(values).map(|(metric, value)| metric.format(value));
                    rows.push(
                        [name.as_ref().to_owned(), method].into_iter().chain(cells).collect(),
                    );
                }
            }
        }
        rows
    }

    /// For each numeric key that is swept last, and each metric: the mean against the key.
    pub(super) fn charts(&self) -> Vec<Chart> {
        let mut keys: Vec<&str> = Vec::new();
        for (key, value) in
            self.experiment.variants.iter().filter_map(|variant| variant.swept.last())
        {
            if number(value).is_some() && !keys.contains(&key.as_str()) {
                keys.push(key);
            }
        }
        keys.iter()
            .flat_map(|key| self.metrics().filter_map(|metric| self.chart(key, metric)))
            .collect()
    }

    fn chart(&self, key: &str, metric: Metric) -> Option<Chart> {
        let mut lines = Vec::<Line>::new();
        let mut baseline = None;
        for (index, variant) in self.experiment.variants.iter().enumerate() {
            let Some(y) = self.sample(index, None, metric).mean else { continue };
            let along = variant.swept.split_last().filter(|((last, _), _)| last == key);
            match along.and_then(|((_, value), others)| {
                Some((number(value)?, describe(&variant.method, others)))
            }) {
                Some((x, name)) => match lines.iter_mut().find(|line| line.name == name) {
                    Some(line) => line.points.push((x, y)),
                    None => lines.push(Line { name, points: vec![(x, y)] }),
                },
                None if index == self.experiment.baseline => {
                    baseline = Some((variant.name.clone(), y))
                }
                None => {}
            }
        }
        lines.iter_mut().for_each(|line| line.points.sort_by(|a, b| a.0.total_cmp(&b.0)));
        let xs = || lines.iter().flat_map(|line| &line.points).map(|point| point.0);
        let low = xs().reduce(f64::min)?;
        let high = xs().reduce(f64::max)?;
        lines.extend(baseline.map(|(name, y)| Line { name, points: vec![(low, y), (high, y)] }));
        Some(Chart {
            title: format!("{} over the sweep", metric.label()),
            x_label: key.into(),
            y_label: metric.label().into(),
            log_x: low > 0.0 && high >= 20.0 * low,
            lines,
        })
    }
}

fn number(value: &Value) -> Option<f64> {
    value
        .as_float()
        .or(value.as_integer().map(|integer| integer as f64))
        .filter(|number| number.is_finite())
}
