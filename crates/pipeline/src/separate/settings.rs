use serde::{Deserialize, Serialize};
use unbraid_align::AlignSettings;
use unbraid_nmf::Order;
use unbraid_numeric::Loss;
use unbraid_score::{Grouping, ModelSettings, StemSpec};

use super::ListenSettings;
use crate::method::{Solver, note_autoencoder};
use crate::settings::{Preset, PresetName, check, choice};
use crate::{Method, Result, StftSettings};

/// A named set of defaults for [`separate`](crate::separate()).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum SeparateRecipe {
    /// The settings that separate best.
    #[default]
    Default,
    /// Zunner's thesis, section 2.2: 4096/1024 samples at 22.05 kHz, binary constraints, the
    /// Euclidean loss, 100 iterations, and mask exponent 1.
    Thesis,
}

/// Where a factor starts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Start {
    /// From the score, with zeros as constraints.
    #[default]
    Informed,
    /// From seeded random numbers, without constraints.
    Random,
}

/// How a model is applied to recordings of other instruments and tunings than its own.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct TrainedSettings {
    /// Stretch each recording's frequency axis to the model's tuning, in training and in use.
    pub correct_tuning: bool,
    /// Epochs of further training on each recording that the model separates; 0 uses it as it is.
    pub adapt: usize,
}

impl Default for TrainedSettings {
    fn default() -> Self {
        Self { correct_tuning: true, adapt: 0 }
    }
}

/// Everything that [`separate`](crate::separate()) can be told.
///
/// Assigning `recipe` or `method` chooses their preset, as in TOML: values that were left at the
/// old preset's give way to the new one's when the settings are used.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct SeparateSettings {
    /// The preset that these settings began as.
    pub recipe: SeparateRecipe,
    /// The model to fit. The default is [`Method::Harmonic`], and NMF for the thesis.
    pub method: Method,
    /// The score's times are already the recording's.
    pub aligned: bool,
    /// What makes a part: the file's own parts, or its tracks, channels, instruments or voices.
    pub group_by: Grouping,
    /// Stems of chosen notes, in place of the parts. The notes left over go to `other`.
    pub stems: Vec<StemSpec>,
    /// Only this part or stem, and everything else.
    pub two_stems: Option<String>,
    /// Parts that are sung, bowed or blown although their names and programs do not say so.
    #[serde(default)]
    pub sustained: Vec<String>,
    /// Seeds whatever is random.
    pub seed: u64,
    /// Where `W` starts.
    pub templates: Start,
    /// Where `H` starts.
    pub activations: Start,
    /// `α` in the soft masks `V̂ₚ^α / Σ V̂^α`.
    pub mask_exponent: f32,
    /// Estimates where each stem sits, and filters across the channels.
    #[serde(default)]
    pub stereo_filter: bool,
    /// Splits overlapping partials by their phase, as far as their pitch is steady.
    #[serde(default)]
    pub phase_filter: bool,
    /// The longest stretch, in seconds, that is modelled at once.
    pub segment: f64,
    /// How the score is aligned, unless it is `aligned` already.
    pub align: AlignSettings,
    /// How the recording may correct and complete the score.
    #[serde(default)]
    pub listen: ListenSettings,
    /// The spectrogram.
    pub stft: StftSettings,
    /// How notes become templates and activations.
    pub model: ModelSettings,
    /// The solver of `nmf` and `nmfd`, and of the templates of `harmonic`.
    pub nmf: unbraid_nmf::Settings,
    /// The network of `nae`, `cae`, `deep-nae` and `stacked-nae`, and its training.
    pub nae: unbraid_nae::Settings,
    /// How a model trained on many recordings meets each one.
    pub trained: TrainedSettings,
    /// How `harmonic` follows the notes whose pitch moves.
    #[serde(default)]
    pub harmonic: unbraid_harmonic::Settings,
    #[serde(skip)]
    began_as: PresetName,
}

impl SeparateSettings {
    /// The defaults of `recipe` with `method`.
    pub fn new(recipe: SeparateRecipe, method: Method) -> Self {
        let mut settings = Self {
            recipe,
            method,
            aligned: false,
            group_by: Grouping::Part,
            stems: Vec::new(),
            two_stems: None,
            sustained: Vec::new(),
            seed: 0,
            templates: Start::Informed,
            activations: Start::Informed,
            mask_exponent: 2.0,
            stereo_filter: recipe == SeparateRecipe::Default,
            phase_filter: recipe == SeparateRecipe::Default && method == Method::Harmonic,
            segment: 150.0,
            align: AlignSettings::default(),
            listen: ListenSettings::default(),
            stft: StftSettings {
                max_frequency: 8000.0,
                ..StftSettings::in_samples(22050, 3072, 768)
            },
            model: ModelSettings::default(),
            harmonic: unbraid_harmonic::Settings::default(),
            nmf: unbraid_nmf::Settings::default(),
            nae: method.autoencoder(),
            trained: TrainedSettings::default(),
            began_as: PresetName::new(recipe, method),
        };
        // A longer fit lowers the loss but separates worse: it forgets what the start knew.
        settings.nmf.loss = Loss::Beta(0.5);
        settings.nmf.iterations = 10;
        settings.nae.dropout_exponent = 0.5;
        settings.nae.encoder.start = unbraid_nae::Start::Random;
        if method == Method::Harmonic {
            // Chosen on MAPS and sampled pianos: with the phase filter, as good as ten, and faster.
            settings.nmf.iterations = 7;
        }
        if recipe == SeparateRecipe::Thesis {
            settings.listen.correct = false;
            settings.listen.complete = false;
            settings.mask_exponent = 1.0;
            settings.stft = StftSettings::in_samples(22050, 4096, 1024);
            settings.model = ModelSettings::thesis();
            settings.nmf.order = Order::ActivationsFirst;
            settings.nmf.loss = Loss::Euclidean;
            settings.nmf.iterations = 100;
            settings.nae.loss = Loss::Euclidean;
            settings.nae.epochs = 100;
        }
        if (recipe, method) == (SeparateRecipe::Default, Method::DeepNae) {
            settings.nae = note_autoencoder();
            settings.phase_filter = true;
        }
        if method.is_convolutive() {
            settings.model.template_frames = 4;
        }
        settings
    }

    /// Whether the pitch of sustained notes is followed. Flat or random starts are NMF's alone.
    pub(crate) fn follows_pitch(&self) -> bool {
        let is_informed = [self.templates, self.activations] == [Start::Informed; 2];
        self.method == Method::Harmonic && self.model.shaped && is_informed
    }

    /// For a trained model. `harmonic` keeps nothing from one recording to the next, so `nmf`
    /// stands in for it.
    pub(crate) fn for_training(&self) -> Result<Self> {
        let mut settings = self.rebased()?;
        if settings.method == Method::Harmonic {
            settings.method = Method::Nmf;
        }
        settings.rebased()
    }

    pub(crate) fn solver(&self) -> Solver<'_> {
        Solver { method: self.method, nmf: &self.nmf, nae: &self.nae, seed: self.seed }
    }

    /// Refuses what is out of range whatever the recording, as every job does before it begins.
    pub fn check(&self) -> Result<()> {
        check("mask_exponent", self.mask_exponent, 0.1..=16.0)?;
        check("trained.adapt", self.trained.adapt, 0..=10_000)?;
        self.listen
            .shifts
            .values()
            .try_for_each(|&shift| check("listen.shifts", shift, -48..=48))?;
        self.nae.validate()?;
        self.harmonic.validate()?;
        check("segment", self.segment, 6.0..=1200.0)
    }
}

impl Default for SeparateSettings {
    fn default() -> Self {
        Self::new(SeparateRecipe::default(), Method::Harmonic)
    }
}

impl Preset for SeparateSettings {
    fn presets(&mut self) -> Option<(&mut PresetName, PresetName)> {
        Some((&mut self.began_as, PresetName::new(self.recipe, self.method)))
    }

    fn preset(chosen: &toml::Table) -> Result<Self> {
        let recipe = choice(chosen, "recipe")?;
        let usual = if recipe == SeparateRecipe::Thesis { Method::Nmf } else { Method::Harmonic };
        let method = choice::<Option<Method>>(chosen, "method")?.unwrap_or(usual);
        Ok(Self::new(recipe, method))
    }
}
