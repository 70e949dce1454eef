//! A trained model, with all that is needed to use it on another recording.

use std::ops::Range;

use nalgebra::DMatrix;
use serde::{Deserialize, Serialize};
use toml::Table;
use unbraid_nae::Model;
use unbraid_score::Component;

use crate::settings::merge;
use crate::{Error, Method, Result, SeparateSettings, Settings, SettingsError};

/// The settings that a model keeps. The others are about one call.
const STORED_KEYS: [&str; 10] = [
    "recipe",
    "method",
    "seed",
    "mask_exponent",
    "stereo_filter",
    "stft",
    "model",
    "nmf",
    "nae",
    "trained",
];
/// The settings that a model's weights were built for.
const BUILT_IN_KEYS: [&str; 6] = [
    "method",
    "stft",
    "nae",
    "model.harmonic_units",
    "model.template_frames",
    "model.rest_components",
];

/// What [`train`](crate::train()) learned: NMF templates or an autoencoder, with the settings of
/// the spectrogram and the pitch of each component.
#[derive(Clone, Debug, PartialEq)]
pub struct TrainedModel {
    pub(super) settings: SeparateSettings,
    pub(super) layout: Layout,
    pub(super) weights: Weights,
    /// That of the training data.
    pub(super) fingerprint: Vec<f64>,
    /// Empty in a finished model, and in the oldest checkpoints.
    pub(super) cuts: Cuts,
}

/// For each recording of a training set, the samples of each of its segments.
pub(super) type Cuts = Vec<Vec<Range<usize>>>;

/// What the rows and the columns of the templates stand for.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Layout {
    pub(super) components: Vec<Component>,
    pub(super) bins: usize,
    pub(super) bin_hz: f64,
    /// Cents above A = 440 Hz.
    pub(super) tuning: f64,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Weights {
    Templates {
        templates: Vec<DMatrix<f32>>,
        /// Iterations done.
        done: usize,
        /// Those of each segment in a checkpoint; none in a finished model.
        activations: Vec<DMatrix<f32>>,
    },
    Network(Box<Model>),
}

impl TrainedModel {
    pub(super) fn new(
        settings: &SeparateSettings,
        layout: Layout,
        weights: Weights,
        fingerprint: Vec<f64>,
        cuts: Cuts,
    ) -> Result<Self> {
        let settings = SeparateSettings::from_table(&own_table(settings)?)?;
        let model = Self { settings, layout, weights, fingerprint, cuts: Cuts::new() };
        Ok(if model.is_finished() { model } else { Self { cuts, ..model } })
    }

    /// The settings to use it with. Those about one call, such as `aligned`, are the defaults.
    pub fn settings(&self) -> &SeparateSettings {
        &self.settings
    }

    /// The same, overridden by the `chosen` keys.
    pub fn settings_with(&self, chosen: &Table) -> Result<SeparateSettings> {
        let mut table = own_table(&self.settings)?;
        merge(&mut table, chosen);
        // A stack of version 1 was trained under this name, and its user still calls it so.
        if self.settings.method == Method::StackedNae
            && table["method"].as_str() == Some("deep-nae")
        {
            table["method"] = "stacked-nae".into();
        }
        SeparateSettings::from_table(&table)
    }

    /// Whether training came to its end. If not, this is a checkpoint.
    pub fn is_finished(&self) -> bool {
        match &self.weights {
            Weights::Templates { done, .. } => *done >= self.settings.nmf.iterations,
            Weights::Network(model) => model.is_finished(),
        }
    }

    /// Epochs, or iterations of NMF, done so far.
    pub fn epochs_done(&self) -> usize {
        match &self.weights {
            Weights::Templates { done, .. } => *done,
            Weights::Network(model) => model.epochs_done(),
        }
    }

    pub(crate) fn components(&self) -> &[Component] {
        &self.layout.components
    }

    pub(super) fn check_resumable(&self, settings: &SeparateSettings) -> Result<()> {
        if self.is_finished() {
            return Err(SettingsError::NothingToResume.into());
        }
        // The filter plays no part in training.
        let keys = STORED_KEYS.into_iter().filter(|&key| key != "stereo_filter");
        self.check_unchanged(&keys.collect::<Vec<_>>(), settings)
    }

    pub(crate) fn check_usable(&self, settings: &SeparateSettings) -> Result<()> {
        self.check_unchanged(&BUILT_IN_KEYS, settings)
    }

    fn check_unchanged(&self, keys: &[&str], settings: &SeparateSettings) -> Result<()> {
        let tables = [self.settings.to_table()?, settings.to_table()?].map(toml::Value::Table);
        let differs = |key: &&&str| {
            let [own, given] = tables
                .each_ref()
                .map(|table| key.split('.').try_fold(table, |table, name| table.get(name)));
            own != given
        };
        match keys.iter().find(differs) {
            Some(key) => Err(Error::conflict(
                key,
                format!(
                    "`{key}` differs from what the model was trained with; leave it as it is, or train another model"
                ),
            )),
            None => Ok(()),
        }
    }
}

pub(super) fn own_table(settings: &SeparateSettings) -> Result<Table> {
    let mut table = settings.to_table()?;
    table.retain(|key, _| STORED_KEYS.contains(&key));
    Ok(table)
}
