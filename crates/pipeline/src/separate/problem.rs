//! One stretch of a recording and its notes, as a factorisation problem.

use nalgebra::DMatrix;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use unbraid_numeric::Factors;
use unbraid_score::{Grid, NoteModel};

use super::{SeparateSettings, Start};
use crate::Result;
use crate::spectrogram::Spectrogram;

impl Spectrogram {
    pub(crate) fn grid(&self) -> Grid {
        Grid::new(self.magnitude.shape(), self.bin_hz, self.hop, self.start)
    }
}

/// The starting `W` and `H` of `model`, for a recording `tuning` cents above A = 440 Hz.
pub(crate) fn start(
    model: &NoteModel,
    tuning: f64,
    settings: &SeparateSettings,
) -> Result<Factors> {
    let mut templates = model.templates(tuning);
    let mut activations = model.activations();
    let mut random = ChaCha8Rng::seed_from_u64(settings.seed);
    let mut scramble =
        |matrix: &mut DMatrix<f32>| matrix.apply(|x| *x = 1.0 - random.random::<f32>());
    if settings.templates == Start::Random {
        templates.iter_mut().for_each(&mut scramble);
    }
    if settings.activations == Start::Random {
        scramble(&mut activations);
    }
    Ok(Factors::convolutive(templates, activations)?)
}
