//! A claim as a config states it.

use serde::{Deserialize, Deserializer};
use unbraid_pipeline::evaluate::Metric;

/// That a figure lies above, below or between bounds.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Claim {
    #[serde(default)]
    pub(super) source: String,
    pub(super) text: String,
    /// The source's own figure, in words.
    #[serde(default)]
    pub(super) paper: String,
    pub(super) metric: Metric,
    /// Several are averaged, as are several of `against` and of `stems`.
    #[serde(deserialize_with = "names")]
    pub(super) method: Vec<String>,
    #[serde(default, deserialize_with = "names")]
    pub(super) against: Vec<String>,
    /// Without any, the figure is that of the run as a whole.
    #[serde(default, deserialize_with = "names")]
    pub(super) stems: Vec<String>,
    above: Option<f64>,
    below: Option<f64>,
    /// The source's own figure.
    effect: Option<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Verdict {
    Yes,
    No,
    CannotTell,
}

impl Claim {
    pub(super) fn check(
        &self,
        metrics: &[Metric],
        is_method: impl Fn(&str) -> bool,
    ) -> Result<(), String> {
        let unknown = self.method.iter().chain(&self.against).find(|name| !is_method(name));
        let problem = if let Some(name) = unknown {
            format!("`{name}` is not a method; without its claims, a dry run lists them")
        } else if self.method.is_empty() {
            "`method` is empty; name one".into()
        } else if !metrics.contains(&self.metric) {
            format!("add `{}` to `metrics`", self.metric.key())
        } else if !self.has_valid_bounds() {
            "give a number for `above`, `below` or both, with `above` the smaller".into()
        } else if self.effect.is_some_and(|effect| !self.holds_for(effect)) {
            "`effect` must lie within `above` and `below`".into()
        } else {
            return Ok(());
        };
        Err(format!("claim `{}`: {problem}", self.text))
    }

    fn has_valid_bounds(&self) -> bool {
        let (above, below) = self.bounds();
        above < below && (above.is_finite() || below.is_finite())
    }

    fn bounds(&self) -> (f64, f64) {
        (self.above.unwrap_or(f64::NEG_INFINITY), self.below.unwrap_or(f64::INFINITY))
    }

    /// Losses differ by orders of magnitude between tracks, so they are compared by their ratio.
    pub(super) fn is_ratio(&self) -> bool {
        matches!(self.metric, Metric::Loss | Metric::Objective) && !self.against.is_empty()
    }

    pub(super) fn holds_for(&self, figure: f64) -> bool {
        let (above, below) = self.bounds();
        above < figure && figure < below
    }

    /// For a figure whose confidence interval runs from `low` to `high`.
    pub(super) fn verdict(&self, (low, high): (f64, f64)) -> Verdict {
        let (above, below) = self.bounds();
        // An interval that misses the effect on the claim's own side does not refute it.
        let falls_short =
            |effect: f64| (low <= above && high < effect) || (high >= below && low > effect);
        if self.holds_for(low) && self.holds_for(high) {
            Verdict::Yes
        } else if high <= above || low >= below || self.effect.is_some_and(falls_short) {
            Verdict::No
        } else {
            Verdict::CannotTell
        }
    }
}

impl Verdict {
    pub(super) fn label(self) -> &'static str {
        match self {
            Self::Yes => "yes",
            Self::No => "no",
            Self::CannotTell => "cannot tell",
        }
    }
}

fn names<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<String>, D::Error> {
    #[derive(Deserialize)]
    #[serde(untagged, expecting = "give a name in quotes, or a list of them")]
    enum Names {
        One(String),
        Many(Vec<String>),
    }
    Ok(match Names::deserialize(deserializer)? {
        Names::One(name) => vec![name],
        Names::Many(names) => names,
    })
}

#[cfg(test)]
mod tests {
    use super::Verdict::{CannotTell, No, Yes};
    use super::*;

    #[test]
    fn an_interval_that_holds_the_bound_and_the_effect_decides_nothing() {
        let cases = [
            ("above = 0\neffect = 2", (0.1, 0.5), Yes),
            ("above = 0\neffect = 2", (-1.0, 3.0), CannotTell),
            ("above = 0\neffect = 2", (-1.0, 1.0), No),
            ("above = 0", (-1.0, 1.0), CannotTell),
            ("above = 0", (0.0, 0.0), No),
            ("below = 1\neffect = 0.5", (0.4, 1.1), CannotTell),
            ("below = 1\neffect = 0.5", (0.6, 1.1), No),
            ("above = 0.9\nbelow = 1.1", (0.95, 1.05), Yes),
            ("above = 0.9\nbelow = 1.1", (0.95, 1.2), CannotTell),
            ("above = 0.9\nbelow = 1.1", (1.15, 1.2), No),
        ];
        for (bounds, interval, verdict) in cases {
            let text = format!("text = ''\nmetric = 'sdr'\nmethod = 'a'\n{bounds}");
            let claim: Claim = toml::from_str(&text).unwrap();
            assert_eq!(claim.verdict(interval), verdict, "{bounds}: {interval:?}");
        }
    }
}
