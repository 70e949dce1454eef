use serde::{Deserialize, Serialize};
use unbraid_nae::Dropout;
use unbraid_nmf::Order;
use unbraid_numeric::Loss;

use super::BeatSettings;
use crate::settings::{Preset, PresetName, check, choice};
use crate::{Method, Result, Start, StftSettings};

const MAX_TEMPLATE_FRAMES: usize = 512;
const MAX_TEMPLATES_PER_DRUM: usize = 8;
const MAX_FREE_COMPONENTS: usize = 64;
const MAX_BANDS_PER_OCTAVE: usize = 96;
const MAX_WAVEFORM_PASSES: usize = 8;

/// A named set of defaults for [`drums`](crate::drums()).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum DrumRecipe {
    /// A small network finds the hits, and long templates adapt to them.
    #[default]
    Default,
    /// Foster and Webber: one fixed spectrum per drum and five free components, the Euclidean
    /// loss, a random start, and hits by an adaptive median threshold.
    Foster,
    /// Suárez, section 4.3.1: templates of five frames, binary activations of 500 ms, 30
    /// iterations, and mask exponent 1.
    Suarez,
}

/// The shape of a hit's starting activation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Envelope {
    /// Only at the hit: the template must hold the decay.
    Impulse,
    /// One for `hold` seconds.
    Binary,
    /// Falling from one by 40 dB over `hold` seconds.
    Decaying,
}

/// How far the drums' templates may move from their start, with `nmf` and `nmfd`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Adaptation {
    /// Not at all.
    Fixed,
    /// More with each iteration, as `nmf.semi_adaptive` says.
    Semi,
    /// Freely.
    Full,
}

/// Whether other instruments are taken out before the drums are fitted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Band {
    /// If the network detects any.
    Auto,
    /// Always.
    Present,
    /// Never.
    Absent,
}

/// How drums become templates and activations.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct DrumModelSettings {
    /// Frames that a template lasts. With one, it is a stroke's spectrum averaged over time.
    pub template_frames: usize,
    /// Templates for each drum; each starts with a faster decay than the one before.
    pub templates_per_drum: usize,
    /// How far they may move.
    pub adaptation: Adaptation,
    /// The starting activation of a hit.
    pub envelope: Envelope,
    /// Seconds that a `binary` or `decaying` envelope lasts.
    pub hold: f64,
    /// Seconds by which templates and activations precede a hit, since a window reaches past its centre.
    pub lead: f64,
    /// Seconds by which the time of an `impulse` may be wrong, either way.
    pub tolerance: f64,
    /// Follow an `impulse` with a further component for what rings on after its template.
    pub ring: bool,
    /// Components with a random start that go to `rest`: Foster and Webber's harmonic rank.
    pub free_components: usize,
    /// Give a drum that is played on several General MIDI keys, such as the open and the closed
    /// hi-hat or three toms, a further template for each.
    #[serde(default)]
    pub articulations: bool,
    /// Fit the model to about this many bands per octave, none narrower than a bin. With 0 it is
    /// fitted to the bins.
    #[serde(default)]
    pub bands_per_octave: usize,
    /// The most passes in which the waveforms that a drum's hits share are estimated and
    /// subtracted. With 0, the stems come from soft masks alone.
    #[serde(default)]
    pub waveform_passes: usize,
    /// Scale each informed template to a sum of 1, as the NMF Toolbox does, in place of its
    /// stroke's level. An autoencoder's additive steps have a fixed size, so the scale matters.
    #[serde(default)]
    pub unit_templates: bool,
    /// Start as if the spectrogram and each informed template had a maximum of 1, which sets how
    /// large a random start from 0 to 1 is beside them.
    #[serde(default)]
    pub unit_peaks: bool,
}

/// How onset probabilities or activations become hits.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct HitSettings {
    /// The least onset probability of a hit, from 0 to 1.
    pub threshold: f32,
    /// With random activations: the length in seconds of the moving median.
    pub median_window: f64,
    /// How far the kick's activation must exceed its median, as a share of its maximum.
    pub kick_offset: f32,
    /// The same for the snare, and for any drum without a key of its own.
    pub snare_offset: f32,
    /// The same for the hi-hat.
    pub hihat_offset: f32,
}

/// Everything that [`drums`](crate::drums()) can be told.
///
/// Assigning `recipe` or `method` chooses their preset, as in TOML: values that were left at the
/// old preset's give way to the new one's when the settings are used.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct DrumSettings {
    /// The preset that these settings began as.
    pub recipe: DrumRecipe,
    /// The model to fit.
    pub method: Method,
    /// Seeds whatever is random.
    pub seed: u64,
    /// Where `W` starts: from the kit's strokes or the built-in ones, or at random.
    pub templates: Start,
    /// Where `H` starts: from the hits, known or found by the network, or at random. After a
    /// random start the hits are read from `H`, and known hits only say which drums there are.
    pub activations: Start,
    /// Whether there are other instruments, which go to `rest`.
    pub band: Band,
    /// `α` in the soft masks `V̂ₚ^α / Σ V̂^α`.
    pub mask_exponent: f32,
    /// Estimates where each stem sits, and filters across the channels.
    #[serde(default)]
    pub stereo_filter: bool,
    /// The longest segment, in seconds, that is modelled at once.
    pub segment: f64,
    /// How hits are found.
    pub hits: HitSettings,
    /// For [`find_beats`](crate::find_beats); the stems and hits do not depend on it.
    #[serde(default)]
    pub beats: BeatSettings,
    /// The spectrogram.
    pub stft: StftSettings,
    /// How drums become templates and activations.
    pub model: DrumModelSettings,
    /// The solver of `nmf` and `nmfd`.
    pub nmf: unbraid_nmf::Settings,
    /// The network of `nae`, `cae`, `deep-nae` and `stacked-nae`, and its training.
    pub nae: unbraid_nae::Settings,
    #[serde(skip)]
    began_as: PresetName,
}

impl DrumSettings {
    /// The defaults of `recipe` with `method`.
    pub fn new(recipe: DrumRecipe, method: Method) -> Self {
        let mut settings = Self {
            recipe,
            method,
            seed: 0,
            templates: Start::Informed,
            activations: Start::Informed,
            band: Band::Auto,
            mask_exponent: 2.0,
            stereo_filter: recipe == DrumRecipe::Default,
            segment: 60.0,
            hits: HitSettings {
                threshold: 0.5,
                median_window: 0.1,
                kick_offset: 0.15,
                snare_offset: 0.1,
                hihat_offset: 0.05,
            },
            beats: BeatSettings::default(),
            stft: StftSettings::in_samples(44100, 1536, 384),
            model: DrumModelSettings {
                template_frames: 54,
                templates_per_drum: 2,
                adaptation: Adaptation::Full,
                envelope: Envelope::Impulse,
                hold: 0.5,
                lead: 0.018,
                tolerance: 0.01,
                ring: true,
                free_components: 0,
                articulations: false,
                bands_per_octave: 0,
                waveform_passes: 0,
                unit_templates: false,
                unit_peaks: false,
            },
            nmf: unbraid_nmf::Settings::new(Loss::KullbackLeibler, 30),
            nae: method.autoencoder(),
            began_as: PresetName::new(recipe, method),
        };
        settings.nmf.order = Order::ActivationsFirst;
        if recipe != DrumRecipe::Default {
            settings.follow_paper();
        } else if method == Method::Nmfd {
            settings.tune_nmfd();
        }
        if !method.is_convolutive() {
            settings.model.template_frames = 1;
            if recipe == DrumRecipe::Default {
                settings.model.envelope = Envelope::Decaying;
                settings.model.hold = 0.6;
            }
        } else if recipe == DrumRecipe::Default {
            // A hit's code comes before its sound, so the encoder must look ahead.
            settings.nae.past_frames = Some(0);
            settings.nae.future_frames = 6;
            settings.nae.epochs = 40;
        }
        settings
    }

    /// Chosen on the tuning material that `docs/evaluation.md` lists.
    fn tune_nmfd(&mut self) {
        self.model.articulations = true;
        self.model.bands_per_octave = 11;
        self.model.waveform_passes = 2;
        self.nmf.loss = Loss::Beta(0.5);
        self.nmf.iterations = 18;
    }

    fn follow_paper(&mut self) {
        self.band = Band::Absent;
        self.mask_exponent = 1.0;
        self.stft = StftSettings::in_samples(44100, 2048, 512);
        self.nmf.order = Order::TemplatesFirst;
        self.nae.dropout = Dropout::Binary;
        self.nae.epochs = 500;
        let model = &mut self.model;
        model.template_frames = 5;
        model.templates_per_drum = 1;
        model.envelope = Envelope::Binary;
        model.lead = 0.0;
        model.ring = false;
        if self.recipe == DrumRecipe::Foster {
            model.adaptation = Adaptation::Fixed;
            model.free_components = 5;
            self.nmf.loss = Loss::Euclidean;
            self.nmf.iterations = 100;
            self.activations = Start::Random;
            self.segment = 360.0;
        }
    }

    /// Refuses what is out of range whatever the recording, as every job does before it begins.
    pub fn check(&self) -> Result<()> {
        self.method.check_without_score()?;
        let model = &self.model;
        let hits = &self.hits;
        self.nae.validate()?;
        self.beats.check()?;
        check("mask_exponent", self.mask_exponent, 0.1..=16.0)?;
        check("segment", self.segment, 6.0..=1200.0)?;
        check("hits.threshold", hits.threshold, 0.05..=0.99)?;
        check("hits.median_window", hits.median_window, 0.0..=2.0)?;
        check("hits.kick_offset", hits.kick_offset, 0.0..=1.0)?;
        check("hits.snare_offset", hits.snare_offset, 0.0..=1.0)?;
        check("hits.hihat_offset", hits.hihat_offset, 0.0..=1.0)?;
        check("model.template_frames", model.template_frames, 1..=MAX_TEMPLATE_FRAMES)?;
        check("model.templates_per_drum", model.templates_per_drum, 1..=MAX_TEMPLATES_PER_DRUM)?;
        check("model.hold", model.hold, 0.0..=10.0)?;
        check("model.lead", model.lead, 0.0..=0.2)?;
        check("model.tolerance", model.tolerance, 0.0..=0.2)?;
        check("model.bands_per_octave", model.bands_per_octave, 0..=MAX_BANDS_PER_OCTAVE)?;
        check("model.waveform_passes", model.waveform_passes, 0..=MAX_WAVEFORM_PASSES)?;
        check("model.free_components", model.free_components, 0..=MAX_FREE_COMPONENTS)
    }
}

impl Default for DrumSettings {
    fn default() -> Self {
        Self::new(DrumRecipe::default(), Method::Nmfd)
    }
}

impl Preset for DrumSettings {
    fn presets(&mut self) -> Option<(&mut PresetName, PresetName)> {
        Some((&mut self.began_as, PresetName::new(self.recipe, self.method)))
    }

    fn preset(chosen: &toml::Table) -> Result<Self> {
        let recipe = choice(chosen, "recipe")?;
        let usual = if recipe == DrumRecipe::Foster { Method::Nmf } else { Method::Nmfd };
        let method = choice::<Option<Method>>(chosen, "method")?.unwrap_or(usual);
        Ok(Self::new(recipe, method))
    }
}
