//! Multiplicative updates of the activations, for callers that keep the templates themselves.

use nalgebra::DMatrix;

use crate::loss::Loss;
use crate::tiled::{PackedData, PackedTemplates, TiledActivations};
use crate::update::Gradient;

/// Data `V` (bins × frames) with its activations `H` (rank × frames), whose zeros stay zero.
///
/// This is the inner loop of NMF without a solver's checks, scaling and trace. It suits many small
/// fits, and templates that are shared between fits or have a rule of their own. The methods panic
/// if the shapes disagree.
#[derive(Clone, Debug)]
pub struct ActivationFit {
    data: PackedData,
    activations: DMatrix<f32>,
    tiles: TiledActivations,
    loss: Loss,
}

impl ActivationFit {
    /// Starts from `activations`, for templates that last `lags` frames.
    pub fn new(data: &DMatrix<f32>, activations: DMatrix<f32>, lags: usize, loss: Loss) -> Self {
        let tiles = TiledActivations::new(&activations, lags);
        Self { data: PackedData::new(data), activations, tiles, loss }
    }

    /// Replaces the activations by others with the same zeros.
    pub fn restart(&mut self, activations: DMatrix<f32>) {
        self.tiles.load(&activations);
        self.activations = activations;
    }

    /// Makes `count` updates `H ← H ⊙ (∇⁻ ⊘ ∇⁺)^γ`, where `γ` is [`Loss::damping`].
    pub fn update(&mut self, templates: &PackedTemplates, count: usize) {
        for _ in 0..count {
            let (sums, _) =
                self.tiles.with(&self.data).activation_sums(templates, self.loss, false);
            self.tiles.multiply(&sums, None, self.loss.damping(), &mut self.activations);
        }
    }

    /// Writes the gradient with respect to `[W_0 W_1 …]`, for [`Gradient::multiply`]. Returns the
    /// loss too if asked to `measure` it.
    pub fn template_gradient(
        &self,
        templates: &PackedTemplates,
        measure: bool,
        gradient: &mut Gradient,
    ) -> Option<f64> {
        self.tiles.with(&self.data).template_gradient(templates, self.loss, measure, gradient)
    }

    /// The activations after the updates so far.
    pub fn into_activations(self) -> DMatrix<f32> {
        self.activations
    }
}
