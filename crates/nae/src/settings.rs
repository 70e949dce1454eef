//! The shape of a network and how it is trained.

use serde::{Deserialize, Serialize};
use unbraid_numeric::Loss;

/// A network and its training. The default is Zunner's shallow network with multiplicative
/// updates, for the Kullback-Leibler loss.
///
/// The data is divided by its root mean square, and the objective is the mean over frames of
/// `loss(V, V̂) + activity_cost·‖H where the mask is 0‖² + sparsity·‖H after dropout‖₁`.
/// Rates and penalties hold for that scale, whatever the recording's level.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Settings {
    /// Euclidean or Kullback-Leibler.
    pub loss: Loss,
    /// Added to data and output in the Kullback-Leibler loss (Ewert and Sandler's `ε`). An output
    /// near zero has a gradient of up to `V/ε`, so a signed decoder needs about 0.01.
    pub kl_epsilon: f32,
    /// Passes over the data with `dropout` in force.
    pub epochs: usize,
    /// Further passes in which `activity_cost` takes the place of dropout (Ewert and Sandler's
    /// second stage). With none, the activity cost applies from the first epoch.
    pub refinement_epochs: usize,
    /// Multiplicative epochs on the outer layers alone, as a shallow network, before training.
    pub pretraining_epochs: usize,
    /// The share of the epochs, at the end, over which every rate falls linearly towards zero. That
    /// takes the noise of small batches out of the last weights. With 0 the rates are constant.
    pub annealing: f32,
    /// Frames per update, drawn in shuffled runs; 0 is all of them.
    pub batch_frames: usize,
    /// Consecutive frames in such a run. Longer runs share more of their neighbouring frames, and
    /// shorter ones make a batch more varied.
    pub run_frames: usize,
    /// What the mask does to the code.
    pub dropout: Dropout,
    /// Weighted dropout raises the mask to this power. A mask that holds expected levels needs
    /// less than 1, since the encoder sees those levels too and they would count twice.
    pub dropout_exponent: f32,
    /// Weight of the squared code where the mask is zero (Ewert and Sandler (2)).
    pub activity_cost: f32,
    /// Weight of the code's L1 norm (Suárez (3.5)).
    pub sparsity: f32,
    /// Code units beyond the start's components, always allowed and part of no source.
    pub free_units: usize,
    /// Earlier frames that the encoder sees. Unset, it sees as many frames in all as a template
    /// has.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub past_frames: Option<usize>,
    /// Later frames that the encoder sees; 0 makes it causal.
    pub future_frames: usize,
    /// An informed encoder ignores each template's peaks below this one, from 1 (Zunner 3.4.3).
    pub min_harmonic: usize,
    /// Scales a shallow encoder's start so that the first output has the data's sum. Off, the
    /// weights start as drawn or as the plain transposed templates, which is what the rates of
    /// Zunner and Suárez are meant for.
    pub scaled_start: bool,
    /// Units in each hidden layer; 0 is as many as the code has.
    pub width: usize,
    /// The activation of hidden layers.
    pub hidden_activation: Activation,
    /// Hidden units of two further encoder layers, which see the code after dropout and multiply
    /// each unit by a gain; 0 leaves them out.
    pub gain_width: usize,
    /// The step size of those layers, under the encoder's update rule.
    pub gain_rate: f32,
    /// Decoder inputs per unit, between which its value is split by how loud it is. With more
    /// than 1, a unit's spectrum can change as it decays.
    pub levels: usize,
    /// The layers from the data to the code.
    pub encoder: Side,
    /// The layers from the code to the output.
    pub decoder: Side,
    /// Seeds random starts and the order of batches.
    pub seed: u64,
    /// Also trace the Cauchy errors `cauchy_encoder`, `cauchy_code`, `cauchy_decoder` and
    /// `cauchy_output` (Zunner (3.44)), at the cost of two more forward passes per epoch.
    pub diagnostics: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            loss: Loss::KullbackLeibler,
            kl_epsilon: 1e-6,
            epochs: 100,
            refinement_epochs: 0,
            pretraining_epochs: 0,
            annealing: 0.0,
            batch_frames: 0,
            run_frames: 16,
            dropout: Dropout::Weighted,
            dropout_exponent: 1.0,
            activity_cost: 0.0,
            sparsity: 0.0,
            free_units: 0,
            past_frames: None,
            future_frames: 0,
            min_harmonic: 1,
            scaled_start: true,
            width: 0,
            hidden_activation: Activation::Sigmoid,
            gain_width: 0,
            gain_rate: 1e-3,
            levels: 1,
            encoder: Side::default(),
            decoder: Side::default(),
            seed: 0,
            diagnostics: false,
        }
    }
}

impl Settings {
    pub(crate) fn sides(&self) -> [(&'static str, &Side); 2] {
        [("encoder", &self.encoder), ("decoder", &self.decoder)]
    }

    pub(crate) fn total_epochs(&self) -> usize {
        self.epochs + self.refinement_epochs
    }

    /// The same with the rates of `epoch`, from 0.
    pub(crate) fn annealed(&self, epoch: usize) -> Self {
        let epochs = self.total_epochs() as f32;
        let share = ((epochs - epoch as f32) / (self.annealing * epochs)).min(1.0);
        let mut settings = self.clone();
        settings.encoder.rate *= share;
        settings.decoder.rate *= share;
        settings.gain_rate *= share;
        settings
    }

    pub(crate) fn is_deep(&self) -> bool {
        self.encoder.hidden_layers + self.gain_width > 0 || self.has_deep_decoder()
    }

    pub(crate) fn has_deep_decoder(&self) -> bool {
        self.decoder.hidden_layers > 0 || self.levels > 1
    }

    /// The same without gain layers and levels.
    pub(crate) fn plain(&self) -> Self {
        Self { gain_width: 0, levels: 1, ..self.clone() }
    }

    pub(crate) fn is_multiplicative(&self) -> bool {
        self.sides().iter().any(|(_, side)| side.update == Update::Multiplicative)
    }
}

/// The encoder or the decoder. Its *outer* layer is the one on the spectrum's side.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Side {
    /// Layers besides the outer one.
    pub hidden_layers: usize,
    /// The activation of the code (encoder) or of the output (decoder).
    pub activation: Activation,
    /// The weights before training.
    pub start: Start,
    /// Whether each layer adds a trained bias.
    pub bias: bool,
    /// Negative weights are set to zero after each step (Zunner (3.8)).
    pub nonnegative: bool,
    /// Outer weights that start at zero stay there (Zunner (3.9)).
    pub masked: bool,
    /// Each unit's outer weights have a Euclidean norm of 1.
    pub normalised: bool,
    /// How the weights change.
    pub update: Update,
    /// The step size of an additive rule.
    pub rate: f32,
    /// Scale each additive step by the size of its weight, so that one rate suits weights that
    /// span many decades, as those of a spectrum do.
    pub relative: bool,
}

impl Default for Side {
    fn default() -> Self {
        Self {
            hidden_layers: 0,
            activation: Activation::Relu,
            start: Start::Informed,
            bias: false,
            nonnegative: true,
            masked: true,
            normalised: false,
            update: Update::Multiplicative,
            rate: 1e-3,
            relative: false,
        }
    }
}

/// What the mask does to the code (Ewert and Sandler (3)).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Dropout {
    /// The code is multiplied by the mask's values.
    Weighted,
    /// The code is zeroed where the mask is zero, as in the papers.
    Binary,
    /// The code passes unchanged.
    Off,
}

/// A function applied to each unit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Activation {
    /// `x`.
    Linear,
    /// `max(x, 0)`.
    Relu,
    /// `1 / (1 + e⁻ˣ)`.
    Sigmoid,
    /// The sigmoid less ½: without biases, silence then gives silence.
    CentredSigmoid,
}

/// The weights before training.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Start {
    /// Seeded uniform numbers.
    Random,
    /// The templates (transposed, for the encoder); hidden layers pass their input on.
    Informed,
    /// For the encoder: the pseudo-inverse of the decoder's start.
    PseudoInverse,
}

/// How weights change.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Update {
    /// Each weight is multiplied by the ratio of its gradient's negative and positive parts:
    /// Zunner (3.40) and (3.43), and their like for the Kullback-Leibler loss and for
    /// convolutions. Needs no rate, keeps zeros and never raises the objective.
    Multiplicative,
    /// Gradient descent (Zunner (3.30)).
    Sgd,
    /// RMSprop with decay 0.9 (Zunner (3.32)).
    Rmsprop,
    /// Adam with decays 0.9 and 0.999 (Zunner (3.37)).
    Adam,
    /// The weights stay as they start.
    Fixed,
}
