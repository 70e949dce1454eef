//! Limits, and settings that make no sense together.

use nalgebra::DMatrix;
use unbraid_numeric::Loss;

use crate::{Activation, Error, Settings, Side, Start, Update};

const MAX_EPOCHS: usize = 1_000_000;
const MAX_HIDDEN_LAYERS: usize = 32;
const MAX_LEVELS: usize = 8;
const MAX_WIDTH: usize = 16_384;
pub(crate) const MAX_UNITS: usize = 4096;
pub(crate) const MAX_CONTEXT_FRAMES: usize = 1024;
/// Weights in one network: 256 MB, and as much again for the gradient and for each moment.
pub(crate) const MAX_WEIGHTS: usize = 1 << 26;

impl Settings {
    /// Checks everything that does not depend on the data. Training does so too.
    ///
    /// # Errors
    /// [`Error::Setting`], naming the first setting that is out of range or contradicts another.
    pub fn validate(&self) -> Result<(), Error> {
        if self.loss.beta() != Loss::Euclidean.beta() && !self.is_kl() {
            return Err(Error::setting("loss", format!("is {}; use euclidean or kl", self.loss)));
        }
        for (key, value, limit) in [
            ("epochs", self.epochs, MAX_EPOCHS),
            ("refinement_epochs", self.refinement_epochs, MAX_EPOCHS),
            ("pretraining_epochs", self.pretraining_epochs, MAX_EPOCHS),
            ("width", self.width, MAX_WIDTH),
            ("gain_width", self.gain_width, MAX_WIDTH),
            ("levels", self.levels, MAX_LEVELS),
            ("free_units", self.free_units, MAX_UNITS),
            ("past_frames", self.past_frames.unwrap_or(0), MAX_CONTEXT_FRAMES),
            ("future_frames", self.future_frames, MAX_CONTEXT_FRAMES),
            ("encoder.hidden_layers", self.encoder.hidden_layers, MAX_HIDDEN_LAYERS),
            ("decoder.hidden_layers", self.decoder.hidden_layers, MAX_HIDDEN_LAYERS),
        ] {
            require(value <= limit, key, &format!("is {value}; the limit is {limit}"))?;
        }
        for (key, value) in [
            ("activity_cost", self.activity_cost),
            ("dropout_exponent", self.dropout_exponent),
            ("sparsity", self.sparsity),
            ("gain_rate", self.gain_rate),
            ("encoder.rate", self.encoder.rate),
            ("decoder.rate", self.decoder.rate),
        ] {
            let problem = format!("is {value}; give a finite number, 0 or more");
            require(value.is_finite() && value >= 0.0, key, &problem)?;
        }
        let problem = format!("is {}; give a number from 1e-12 to 1", self.kl_epsilon);
        require((1e-12..=1.0).contains(&self.kl_epsilon), "kl_epsilon", &problem)?;
        let problem = format!("is {}; give a share of the epochs, from 0 to 1", self.annealing);
        require((0.0..=1.0).contains(&self.annealing), "annealing", &problem)?;
        require(self.levels >= 1, "levels", "is 0; with 1, each unit has one spectrum")?;
        require(self.run_frames >= 1, "run_frames", "is 0; give 1 or more")?;
        require(
            self.encoder.activation == Activation::Relu || *self == self.plain(),
            "encoder.activation",
            "must be relu, unless `gain_width` is 0 and `levels` is 1",
        )?;
        require(self.min_harmonic >= 1, "min_harmonic", "is 0; the fundamental is harmonic 1")?;
        require(
            self.decoder.start != Start::PseudoInverse,
            "decoder.start",
            "is pseudo-inverse, which only the encoder can be; use informed or random",
        )?;
        require(
            self.refinement_epochs == 0 || self.activity_cost > 0.0,
            "refinement_epochs",
            "lifts the dropout, so it needs an `activity_cost` above 0",
        )?;
        for (name, side) in self.sides() {
            require(
                matches!(side.activation, Activation::Relu | Activation::Linear),
                &format!("{name}.activation"),
                "must be relu or linear; sigmoids are for `hidden_activation`",
            )?;
            if side.update == Update::Multiplicative {
                self.check_multiplicative(&format!("{name}.update"))?;
            }
        }
        require(
            !self.is_kl() || self.decoder.activation == Activation::Relu || self.is_constructive(),
            "decoder.activation",
            "is linear and the output may turn negative, where the kl loss is undefined; use relu",
        )
    }

    pub(crate) fn is_kl(&self) -> bool {
        self.loss.beta() == Loss::KullbackLeibler.beta()
    }

    /// Whether the output is a sum of nonnegative terms whatever the weights become.
    fn is_constructive(&self) -> bool {
        let keeps_sign =
            |side: &Side| side.nonnegative && !(side.bias && side.update != Update::Multiplicative);
        !self.is_deep()
            && keeps_sign(&self.decoder)
            && (self.encoder.activation == Activation::Relu || keeps_sign(&self.encoder))
    }

    fn check_multiplicative(&self, key: &str) -> Result<(), Error> {
        let needs = |met: bool, what: &str| {
            require(met, key, &format!("is multiplicative, which needs {what}; or use adam"))
        };
        needs(!self.is_deep(), "a network without hidden layers, gain layers or levels")?;
        needs(
            self.pretraining_epochs == 0,
            "`pretraining_epochs = 0`, as they are its own epochs",
        )?;
        needs(self.batch_frames == 0, "`batch_frames = 0`")?;
        needs(
            self.is_constructive(),
            "a nonnegative decoder and code, and no additive decoder bias",
        )?;
        needs(
            self.encoder.update != Update::Multiplicative || self.encoder.nonnegative,
            "`encoder.nonnegative = true`",
        )?;
        needs(
            !(self.encoder.normalised && self.decoder.normalised),
            "one side that is not normalised",
        )
    }
}

fn require(met: bool, key: &str, problem: &str) -> Result<(), Error> {
    if met { Ok(()) } else { Err(Error::setting(key, problem)) }
}

pub(crate) fn check_shape(
    what: &'static str,
    matrix: &DMatrix<f32>,
    expected: (usize, usize),
) -> Result<(), Error> {
    let found = matrix.shape();
    if found == expected { Ok(()) } else { Err(Error::Shape { what, found, expected }) }
}

pub(crate) fn check_entries(what: &'static str, matrix: &DMatrix<f32>) -> Result<(), Error> {
    match matrix.as_slice().iter().position(|x| !(0.0..=f32::MAX).contains(x)) {
        None => Ok(()),
        Some(index) => {
            let row = index % matrix.nrows();
            let column = index / matrix.nrows();
            Err(Error::Entry { what, row, column, value: matrix[index] })
        }
    }
}
