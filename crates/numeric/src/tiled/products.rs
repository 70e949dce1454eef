//! The products of activations with data.

use nalgebra::DMatrix;

use super::source::{Comparison, Source};
use super::{ActivationSums, Data, PackedTemplates, TemplateSums, TiledActivations};
use crate::{Gradient, Loss};

impl TiledActivations {
    /// Pairs the activations with `data` (bins × frames), a matrix or a [`PackedData`](super::PackedData).
    ///
    /// # Panics
    /// If the two differ in their number of frames.
    pub fn with<'a>(&'a self, data: impl Into<Data<'a>>) -> Products<'a> {
        let data = data.into();
        assert_eq!(data.shape().1, self.frames, "data and activations differ in frames");
        Products { tiles: self, data }
    }
}

/// Activations `H` with their data `V`. The methods panic if the shapes disagree.
#[derive(Clone, Copy, Debug)]
pub struct Products<'a> {
    tiles: &'a TiledActivations,
    data: Data<'a>,
}

impl<'a> Products<'a> {
    /// Writes `Σ_τ W_τᵀ · V[:, n + τ]` to `result` (rank × frames), and zero outside the support.
    pub fn adjoint_activations(self, templates: &PackedTemplates, result: &mut DMatrix<f32>) {
        self.tiles.unpack_negative(&self.activation_product(templates), result);
    }

    /// [`Self::adjoint_activations`], left packed.
    pub fn activation_product(self, templates: &PackedTemplates) -> ActivationSums {
        self.tiles.correlate(templates, self.as_it_is(), 1).0
    }

    /// Writes `Σ_n V[:, n + τ] · H[:, n]ᵀ` for every lag τ to `result`: one bins × rank matrix per
    /// lag, or a single one with the lags side by side.
    pub fn adjoint_templates(self, result: &mut [DMatrix<f32>]) {
        let bins = self.data.shape().0;
        assert!(result.iter().all(|it| it.nrows() == bins), "result and data differ in bins");
        let mut sums = TemplateSums::default();
        self.template_product(&mut sums);
        sums.unpack_negative(result);
    }

    /// [`Self::adjoint_templates`], left packed.
    pub fn template_product(self, sums: &mut TemplateSums) {
        self.tiles.accumulate(self.as_it_is(), sums);
    }

    /// Writes the gradient of `loss` with respect to `H` (for the Euclidean loss, half of it) to
    /// `gradient`, and zero outside the support. Returns the loss too if asked to `measure` it.
    pub fn activation_gradient(
        self,
        templates: &PackedTemplates,
        loss: Loss,
        measure: bool,
        gradient: &mut Gradient,
    ) -> Option<f64> {
        let (sums, measured) = self.activation_sums(templates, loss, measure);
        self.tiles.unpack(&sums, gradient);
        measured
    }

    /// [`Self::activation_gradient`], left packed.
    pub fn activation_sums(
        self,
        templates: &PackedTemplates,
        loss: Loss,
        measure: bool,
    ) -> (ActivationSums, Option<f64>) {
        let (sums, sum) =
            self.tiles.correlate(templates, self.compared(templates, loss, measure), 2);
        (sums, measure.then_some(sum))
    }

    /// Writes the gradient of `loss` with respect to `[W_0 W_1 …]` (for the Euclidean loss, half
    /// of it) to `gradient`. Returns the loss too if asked to `measure` it.
    pub fn template_gradient(
        self,
        templates: &PackedTemplates,
        loss: Loss,
        measure: bool,
        gradient: &mut Gradient,
    ) -> Option<f64> {
        assert_eq!(gradient.negative.nrows(), templates.bins, "result and data differ in bins");
        let mut sums = TemplateSums::default();
        let measured = self.template_sums(templates, loss, measure, &mut sums);
        sums.unpack(gradient);
        measured
    }

    /// [`Self::template_gradient`], left packed.
    pub fn template_sums(
        self,
        templates: &PackedTemplates,
        loss: Loss,
        measure: bool,
        sums: &mut TemplateSums,
    ) -> Option<f64> {
        self.tiles.assert_fits(templates, self.data.shape());
        let sum = self.tiles.accumulate(self.compared(templates, loss, measure), sums);
        measure.then_some(sum)
    }

    /// The divergence `D(V ‖ model)`, without storing the model.
    pub fn loss(self, templates: &PackedTemplates, loss: Loss) -> f64 {
        self.tiles.correlate(templates, self.compared(templates, loss, true), 0).1
    }

    fn as_it_is(self) -> Source<'a> {
        Source { isa: self.tiles.isa, data: self.data, comparison: None }
    }

    fn compared(self, templates: &'a PackedTemplates, loss: Loss, measure: bool) -> Source<'a> {
        let comparison = Some(Comparison { templates, divergence: loss.into(), measure });
        Source { comparison, ..self.as_it_is() }
    }
}
