//! A template for each pitch in the features' bands: harmonic at first, then adapted by NMF.
//!
//! The constants were chosen on the eight piano performances of `docs/evaluation.md`.

use nalgebra::DMatrix;
use unbraid_dsp::PitchBands;
use unbraid_numeric::{ActivationFit, Gradient, Loss, PackedTemplates, dot, parallel_map};
use unbraid_score::{inharmonicity, partial_ratio};

use crate::vector::{norm, normalise, normalise_columns};

const PARTIALS: usize = 16;
/// Partial `h` has the height `h^-ROLL_OFF`; the features are logarithmic, so this is gentle.
const ROLL_OFF: f32 = 0.7;
/// Partials fade below the first pitch and above the second.
const BASS_PITCH: f64 = 45.0;
const TREBLE_PITCH: f64 = 92.0;
/// Compression widens a partial's peak as a power of this does.
const WIDENING: f32 = 0.8;
/// The share of a harmonic template that is spread over all bands, so that updates can reach them.
const FLOOR: f32 = 0.1;
/// The harmonic template is a prior that counts as much as this many examples of its pitch.
const PRIOR_WEIGHT: f32 = 2.0;
/// Updates of the templates, and of the activations before each.
const TEMPLATE_UPDATES: usize = 5;
const UPDATES_BETWEEN: usize = 2;
/// Updates of the activations under fixed templates.
const ACTIVATION_UPDATES: usize = 4;
/// The index of a flat template, which takes up the noise of hammers and of everything unwritten.
pub(crate) const NOISE: u8 = 128;
/// Examples in one task: few enough for their factors to stay in the cache.
pub(crate) const BLOCK_FRAMES: usize = 64;
const RANK: usize = NOISE as usize + 1;

/// `W`: a column for each MIDI pitch and for [`NOISE`], each summing to 1.
#[derive(Clone)]
pub(crate) struct PitchTemplates {
    matrix: DMatrix<f32>,
    packed: PackedTemplates,
    /// The Euclidean length of each column.
    lengths: Vec<f32>,
}

/// A spectrum, and the pitches that may sound in it beside [`NOISE`].
pub(crate) type Example<'a> = (&'a [f32], Vec<u8>);

impl PitchTemplates {
    fn new(mut matrix: DMatrix<f32>) -> Self {
        normalise_columns(&mut matrix);
        let lengths = matrix.as_slice().chunks(matrix.nrows()).map(norm).collect();
        Self { packed: PackedTemplates::new(std::slice::from_ref(&matrix)), lengths, matrix }
    }

    pub(crate) fn harmonic(bands: &PitchBands) -> Self {
        let template = |pitch: u8| {
            let stiffness = inharmonicity(pitch);
            let partial = |number: usize| {
                let pitch =
                    f64::from(pitch) + 12.0 * partial_ratio(number as f64, stiffness).log2();
                let outside = (BASS_PITCH - pitch).max(pitch - TREBLE_PITCH).max(0.0);
                let height = (number as f32).powf(-ROLL_OFF) * (-outside / 12.0).exp2() as f32;
                (pitch, height.powf(1.0 / WIDENING))
            };
            let response = bands.response((1..=PARTIALS).map(partial));
            response.into_iter().map(|value| value.powf(WIDENING)).collect::<Vec<_>>()
        };
        let count = bands.pitches().len();
        let mut entries = parallel_map(0..NOISE, template).concat();
        entries.resize(count * RANK, 1.0);
        Self::new(DMatrix::from_vec(count, RANK, entries))
    }

    pub(crate) fn of(&self, pitch: u8) -> &[f32] {
        let bands = self.matrix.nrows();
        &self.matrix.as_slice()[usize::from(pitch) * bands..][..bands]
    }

    /// The length of `spectrum` along the template of `pitch`.
    pub(crate) fn projection(&self, pitch: u8, spectrum: &[f32]) -> f32 {
        dot(self.of(pitch), spectrum) / self.lengths[usize::from(pitch)].max(1e-9)
    }

    /// The spectrum, of unit length, of pitches that sound together with the given weights.
    pub(crate) fn chord(&self, pitches: impl IntoIterator<Item = (u8, f32)>) -> Vec<f32> {
        let mut power = vec![0.0; self.of(NOISE).len()];
        for (pitch, weight) in pitches {
            let template = self.of(pitch);
            let gain = weight * weight / dot(template, template).max(1e-9);
            power.iter_mut().zip(template).for_each(|(sum, value)| *sum += gain * value * value);
        }
        power.iter_mut().for_each(|value| *value = value.sqrt());
        normalise(&mut power, 0.0);
        power
    }

    /// Fits the templates to `examples`: NMF under the Kullback-Leibler divergence, with the present
    /// templates as a Dirichlet prior.
    pub(crate) fn adapted(&self, examples: &[Example]) -> Self {
        let prior = Self::new(self.matrix.add_scalar(FLOOR / self.matrix.nrows() as f32));
        let mut templates = prior.clone();
        let mut fit = self.start(examples);
        let mut gradient = Gradient::zeros(self.matrix.nrows(), RANK);
        for _ in 0..TEMPLATE_UPDATES {
            fit.update(&templates.packed, UPDATES_BETWEEN);
            fit.template_gradient(&templates.packed, false, &mut gradient);
            let counts = templates.matrix.component_mul(&gradient.negative);
            templates = Self::new(counts + &prior.matrix * PRIOR_WEIGHT);
        }
        templates
    }

    /// `H` for `examples` under these templates: a row for each template, a column for each example.
    pub(crate) fn activations(&self, examples: &[Example]) -> DMatrix<f32> {
        let mut fit = self.start(examples);
        fit.update(&self.packed, ACTIVATION_UPDATES);
        fit.into_activations()
    }

    fn start(&self, examples: &[Example]) -> ActivationFit {
        let mut spectra = Vec::with_capacity(self.matrix.nrows() * examples.len());
        let mut activations = DMatrix::zeros(RANK, examples.len());
        for (column, (spectrum, pitches)) in examples.iter().enumerate() {
            spectra.extend_from_slice(spectrum);
            for &pitch in pitches.iter().chain([&NOISE]) {
                activations[(usize::from(pitch), column)] = 1.0;
            }
        }
        let spectra = DMatrix::from_vec(self.matrix.nrows(), examples.len(), spectra);
        ActivationFit::new(&spectra, activations, 1, Loss::KullbackLeibler)
    }
}
