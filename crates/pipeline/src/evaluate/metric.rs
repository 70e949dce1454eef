//! The figures that a result can be given.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

/// A figure's name in configs and result files. `docs/metrics.md` defines each.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Metric {
    /// Signal-to-distortion ratio in dB, with no gain or filter allowed.
    Sdr,
    /// Scale-invariant SDR in dB.
    SiSdr,
    /// BSS Eval's SDR in dB.
    BssSdr,
    /// BSS Eval's signal-to-interference ratio in dB.
    Sir,
    /// BSS Eval's signal-to-artefacts ratio in dB.
    Sar,
    /// The BSS SDR's gain over that of the mixture, in dB.
    Nsdr,
    /// The share of the detected hits that are true.
    Precision,
    /// The share of the true hits that were detected.
    Recall,
    /// The harmonic mean of precision and recall.
    F,
    /// Foster and Webber's F-score, which is told when hits happen and how many.
    OracleF,
    /// The last loss of a fit.
    Loss,
    /// Iterations whose loss lies above an earlier one.
    LossRises,
    /// The same for the spectral norm of the error.
    SpectralRises,
    /// Iterations until the baseline's last loss is reached.
    IterationsToBaseline,
    /// The last loss of a fit with its penalties added.
    Objective,
    /// The share of the fitted templates' entries that are negative.
    NegativeWeights,
}

/// A metric that is left out is undefined.
pub type Figures = BTreeMap<Metric, f64>;

/// The figures of a result: for each stem or drum, and for the whole.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Scores {
    /// Each stem's or drum's name and figures.
    pub stems: Vec<(String, Figures)>,
    /// The mean over the stems, or the figures of all drums' hits pooled.
    pub overall: Figures,
}

/// What stands for the whole in a column of stems.
const OVERALL: &str = "(all)";

impl Metric {
    /// Its name in configs and result files.
    pub fn key(self) -> String {
        serde_json::json!(self).as_str().unwrap_or_default().to_owned()
    }

    /// For people, with the unit.
    pub fn label(self) -> &'static str {
        match self {
            Self::Sdr => "SDR (dB)",
            Self::SiSdr => "SI-SDR (dB)",
            Self::BssSdr => "BSS SDR (dB)",
            Self::Sir => "SIR (dB)",
            Self::Sar => "SAR (dB)",
            Self::Nsdr => "NSDR (dB)",
            Self::Precision => "Precision",
            Self::Recall => "Recall",
            Self::F => "F",
            Self::OracleF => "Oracle F",
            Self::Loss => "Loss",
            Self::LossRises => "Loss rises",
            Self::SpectralRises => "Spectral norm rises",
            Self::IterationsToBaseline => "Iterations to baseline",
            Self::Objective => "Objective",
            Self::NegativeWeights => "Negative weights",
        }
    }

    /// False for losses, counts of iterations and negative weights.
    pub fn higher_is_better(self) -> bool {
        !matches!(
            self,
            Self::Loss
                | Self::LossRises
                | Self::SpectralRises
                | Self::IterationsToBaseline
                | Self::Objective
                | Self::NegativeWeights
        )
    }

    /// `value` to the precision that is worth reading.
    pub fn format(self, value: Option<f64>) -> String {
        let Some(value) = value else { return "undefined".into() };
        let decimals = match self {
            Self::Precision | Self::Recall | Self::F | Self::OracleF | Self::NegativeWeights => 3,
            Self::Loss | Self::Objective if value == 0.0 || (1.0..1e4).contains(&value.abs()) => 1,
            Self::Loss | Self::Objective => return format!("{value:.3e}"),
            _ if self.higher_is_better() => 2,
            _ => 1,
        };
        format!("{value:.decimals$}")
    }
}

impl Scores {
    /// Adds the figures of `other`, stem by stem.
    pub fn extend(&mut self, other: Self) {
        self.overall.extend(other.overall);
        for (name, figures) in other.stems {
            match self.stems.iter_mut().find(|(known, _)| *known == name) {
                Some((_, known)) => known.extend(figures),
                None => self.stems.push((name, figures)),
            }
        }
    }

    /// Each stem, and then the whole.
    pub fn rows(&self) -> impl Iterator<Item = (&str, &Figures)> {
        let stems = self.stems.iter().map(|(name, figures)| (name.as_str(), figures));
        stems.chain([(OVERALL, &self.overall)])
    }
}

/// Those of `figures` that have a value.
pub fn defined(figures: impl IntoIterator<Item = (Metric, Option<f64>)>) -> Figures {
    let finite = |(metric, value): (Metric, Option<f64>)| {
        Some((metric, value.filter(|value| value.is_finite())?))
    };
    figures.into_iter().filter_map(finite).collect()
}

/// An object with every one of `metrics`, `null` where undefined.
pub fn to_json(figures: &Figures, metrics: &[Metric]) -> serde_json::Value {
    metrics.iter().map(|metric| (metric.key(), figures.get(metric).copied())).collect()
}

/// `None` for no values.
pub fn mean(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    let (count, sum) =
        values.into_iter().fold((0u32, 0.0), |(count, sum), value| (count + 1, sum + value));
    (count > 0).then(|| sum / f64::from(count))
}
