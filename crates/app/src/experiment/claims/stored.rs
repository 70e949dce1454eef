//! What claims need of a `results.json`.

use std::collections::BTreeMap;

use serde::Deserialize;
use serde_json::Value;
use unbraid_pipeline::evaluate::mean;

use super::values::{Recordings, Values};
use crate::experiment::claim::Claim;
use crate::experiment::formats::VERSION;
use crate::experiment::variant::Variant;

type Figures = BTreeMap<String, Option<f64>>;

#[derive(Deserialize)]
pub(super) struct Stored {
    data: Data,
    methods: Vec<Method>,
    runs: Vec<Run>,
}

#[derive(Deserialize)]
struct Data {
    layout: String,
}

#[derive(Deserialize)]
struct Method {
    name: String,
    given: Value,
    settings: Value,
}

#[derive(Deserialize)]
struct Run {
    track: String,
    method: String,
    overall: Figures,
    stems: BTreeMap<String, Figures>,
}

impl Stored {
    pub(super) fn parse(bytes: &[u8]) -> Result<Self, String> {
        let damaged = |error| format!("is not a study's results ({error}); run the study again");
        let file: Value = serde_json::from_slice(bytes).map_err(damaged)?;
        match file["version"].as_u64() {
            Some(newer) if newer > VERSION.into() => Err(format!(
                "is of version {newer}, and this unbraid reads {VERSION}; update unbraid"
            )),
            _ => serde_json::from_value(file).map_err(damaged),
        }
    }

    /// Whether `variant` was run as it is now, with these `settings`.
    pub(super) fn has_run(&self, variant: &Variant, settings: &Value) -> bool {
        self.methods.iter().any(|method| {
            method.name == variant.name
                && method.given == serde_json::json!(variant.given)
                && is_within(&method.settings, settings)
        })
    }

    /// The figure of `claim` for `variant` on each track, averaged over seeds. A ratio's is the
    /// logarithm.
    pub(super) fn values(&self, variant: &Variant, claim: &Claim) -> Values<'_> {
        let key = claim.metric.key();
        let of = |figures: &Figures| figures.get(&key).copied().flatten();
        let mut tracks: BTreeMap<Recordings, Vec<f64>> = BTreeMap::new();
        for run in self.runs.iter().filter(|run| run.method == variant.name) {
            let figure = if claim.stems.is_empty() {
                of(&run.overall)
            } else {
                mean(claim.stems.iter().filter_map(|stem| of(run.stems.get(stem)?)))
            };
            let figure = if claim.is_ratio() { figure.map(f64::ln) } else { figure };
            let recordings = if self.data.layout == "solo-pairs" {
                run.stems.keys().map(String::as_str).collect()
            } else {
                vec![run.track.as_str()]
            };
            tracks
                .entry(recordings)
                .or_default()
                .extend(figure.filter(|figure| figure.is_finite()));
        }
        Values(
            tracks.into_iter().filter_map(|(track, seeds)| Some((track, mean(seeds)?))).collect(),
        )
    }
}

/// Whether `now` has all that was `stored`. A later release may have more settings.
fn is_within(stored: &Value, now: &Value) -> bool {
    if let Some(table) = stored.as_object() {
        return table.iter().all(|(key, value)| is_within(value, &now[key]));
    }
    // A method's name only chooses its defaults, and the stack's was once `deep-nae`.
    if stored == "deep-nae" && now == "stacked-nae" {
        return true;
    }
    // Reading JSON may change a number's last bit.
    let numbers = stored.as_f64().zip(now.as_f64());
    numbers.map_or(stored == now, |(stored, now)| (stored - now).abs() <= 1e-12 * now.abs())
}
