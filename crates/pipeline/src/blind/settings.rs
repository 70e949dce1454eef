use nalgebra::DMatrix;
use serde::{Deserialize, Serialize};
use unbraid_nmf::{Factors, Loss, Prior};

use crate::method::{Fitted, Solver};
use crate::settings::{Preset, PresetName, check, choice};
use crate::{BlindStart, Error, Method, Progress, Result, StftSettings};

/// Each is a file to write, and a spectrogram in memory while it is written.
const MAX_COMPONENTS: usize = 200;
const MAX_TEMPLATE_FRAMES: usize = 64;
/// The length of sound for which the priors' weights are given.
const WEIGHT_SECONDS: f64 = 5.0;

/// A named set of defaults for [`blind`](crate::blind()).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum BlindRecipe {
    /// The settings that separate best.
    #[default]
    Default,
    /// Becker and Rohlfing's set-up, before any prior is added: 4096/2048 samples at 44.1 kHz,
    /// the KL divergence, the complex-SVD start and mask exponent 1.
    Becker,
}

/// Everything that [`blind`](crate::blind()) can be told.
///
/// Assigning `recipe` or `method` chooses their preset, as in TOML: values that were left at the
/// old preset's give way to the new one's when the settings are used.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct BlindSettings {
    /// The preset that these settings began as.
    pub recipe: BlindRecipe,
    /// The model to fit: `nmf` or `nmfd`.
    pub method: Method,
    /// The rank of the model.
    pub components: usize,
    /// Stems to group the components into. Without it, each component is a stem.
    pub sources: Option<usize>,
    /// Where the factors start.
    pub start: BlindStart,
    /// Seeds whatever is random.
    pub seed: u64,
    /// The frames that a template of `nmfd` lasts.
    pub template_frames: usize,
    /// `α` in the soft masks `V̂ₚ^α / Σ V̂^α`.
    pub mask_exponent: f32,
    /// Estimates where each stem sits, and filters across the channels.
    #[serde(default)]
    pub stereo_filter: bool,
    /// The longest segment, in seconds, that is modelled at once. The templates of a longer
    /// recording are learned from excerpts of this total length.
    pub segment: f64,
    /// The spectrogram.
    pub stft: StftSettings,
    /// The solver. The priors' weights are for five seconds of a spectrogram whose mean is 1, and
    /// are converted to act as strongly on any other.
    pub nmf: unbraid_nmf::Settings,
    #[serde(skip)]
    began_as: PresetName,
}

impl BlindSettings {
    /// The defaults of `recipe` with `method`.
    pub fn new(recipe: BlindRecipe, method: Method) -> Self {
        let mut settings = Self {
            recipe,
            method,
            components: 20,
            sources: None,
            start: BlindStart::ComplexSvd,
            seed: 0,
            template_frames: 8,
            mask_exponent: 1.0,
            stereo_filter: recipe == BlindRecipe::Default,
            segment: 120.0,
            stft: StftSettings::in_samples(44100, 4096, 2048),
            nmf: unbraid_nmf::Settings::new(Loss::KullbackLeibler, 100),
            began_as: PresetName::new(recipe, method),
        };
        if recipe == BlindRecipe::Default {
            // Chosen on the pairs of solos that docs/evaluation.md reports on.
            settings.stft = StftSettings::in_samples(44100, 4096, 1024);
            settings.nmf.priors.temporal_continuity = Prior::adaptive(250.0);
        }
        settings
    }

    /// Refuses what is out of range whatever the recording, as every job does before it begins.
    pub fn check(&self) -> Result<()> {
        self.method.check_without_score()?;
        if self.method.is_autoencoder() {
            let refusal = "an autoencoder needs a score or a kit; for `blind`, choose the method `nmf` or `nmfd`";
            return Err(Error::conflict("method", refusal));
        }
        check("components", self.components, 1..=MAX_COMPONENTS)?;
        check("sources", self.sources.unwrap_or(1), 1..=self.components)?;
        check("template_frames", self.template_frames, 1..=MAX_TEMPLATE_FRAMES)?;
        check("mask_exponent", self.mask_exponent, 0.1..=16.0)?;
        check("segment", self.segment, 6.0..=1200.0)
    }

    pub(super) fn lags(&self) -> usize {
        if self.method.is_convolutive() { self.template_frames } else { 1 }
    }

    pub(super) fn fit(
        &self,
        v: &DMatrix<f32>,
        start: Factors,
        nmf: &unbraid_nmf::Settings,
        progress: &dyn Progress,
    ) -> Result<Fitted> {
        let nae = &self.method.autoencoder();
        Solver { method: self.method, nmf, nae, seed: self.seed }.fit(v, start, progress)
    }

    /// The solver for `seconds` of sound. The loss grows with the length, and of the priors only
    /// the plain ones on `H` do so by themselves.
    pub(super) fn solver_for(&self, seconds: f64) -> unbraid_nmf::Settings {
        let mut nmf = self.nmf.clone();
        let priors = &mut nmf.priors;
        let on_h = [&mut priors.temporal_continuity, &mut priors.sparse_activations];
        let on_w = [&mut priors.spectral_continuity, &mut priors.sparse_templates];
        for prior in on_h.into_iter().filter(|prior| prior.adaptive).chain(on_w) {
            prior.weight *= (seconds / WEIGHT_SECONDS) as f32;
        }
        nmf
    }
}

impl Default for BlindSettings {
    fn default() -> Self {
        Self::new(BlindRecipe::default(), Method::default())
    }
}

impl Preset for BlindSettings {
    fn presets(&mut self) -> Option<(&mut PresetName, PresetName)> {
        Some((&mut self.began_as, PresetName::new(self.recipe, self.method)))
    }

    fn preset(chosen: &toml::Table) -> Result<Self> {
        Ok(Self::new(choice(chosen, "recipe")?, choice(chosen, "method")?))
    }
}
