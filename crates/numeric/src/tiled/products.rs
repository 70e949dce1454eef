//! The products of activations with data.

use nalgebra::DMatrix;

use super::source::{Comparison, Source};
use super::{ActivationSums, Data, PackedTemplates, TemplateSums, TiledActivations};
use crate::{Gradient, Loss};

impl TiledActivations {
    /// Writes `Σ_τ W_τᵀ · X[:, n + τ]` to `result` (rank × frames), and zero outside the support.
    ///
    /// # Panics
    /// If the shapes disagree.
    pub fn adjoint_activations(
        &self,
        templates: &PackedTemplates,
        x: &DMatrix<f32>,
        result: &mut DMatrix<f32>,
    ) {
        self.with(Data::Plain(x)).adjoint_activations(templates, result);
    }

    /// Writes `Σ_n X[:, n + τ] · H[:, n]ᵀ` for every lag τ to `result`: one bins × rank matrix per
    /// lag, or a single one with the lags side by side.
    ///
    /// # Panics
    /// If the shapes disagree.
    pub fn adjoint_templates(&self, x: &DMatrix<f32>, result: &mut [DMatrix<f32>]) {
        self.with(Data::Plain(x)).adjoint_templates(result);
    }

    /// Writes the gradient of `loss` with respect to `H` (for the Euclidean loss, half of it) to
    /// `gradient`, and zero outside the support. Returns the loss too if asked to `measure` it.
    ///
    /// # Panics
    /// If the shapes disagree.
    pub fn activation_gradient(
        &self,
        templates: &PackedTemplates,
        v: &DMatrix<f32>,
        loss: Loss,
        measure: bool,
        gradient: &mut Gradient,
    ) -> Option<f64> {
        self.with(Data::Plain(v)).activation_gradient(templates, loss, measure, gradient)
    }

    /// Writes the gradient of `loss` with respect to `[W_0 W_1 …]` (for the Euclidean loss, half
    /// of it) to `gradient`. Returns the loss too if asked to `measure` it.
    ///
    /// # Panics
    /// If the shapes disagree.
    pub fn template_gradient(
        &self,
        templates: &PackedTemplates,
        v: &DMatrix<f32>,
        loss: Loss,
        measure: bool,
        gradient: &mut Gradient,
    ) -> Option<f64> {
        self.with(Data::Plain(v)).template_gradient(templates, loss, measure, gradient)
    }

    /// The divergence `D(v ‖ model)`, without storing the model.
    ///
    /// # Panics
    /// If the shapes disagree.
    pub fn loss(&self, templates: &PackedTemplates, v: &DMatrix<f32>, loss: Loss) -> f64 {
        self.with(Data::Plain(v)).loss(templates, loss)
    }

    /// The same products for `data` in either layout.
    #[doc(hidden)]
    pub fn with<'a>(&'a self, data: Data<'a>) -> Products<'a> {
        assert_eq!(data.shape().1, self.frames, "data and activations differ in frames");
        Products { tiles: self, data }
    }
}

/// Activations with their data. The methods are those of [`TiledActivations`].
#[derive(Clone, Copy, Debug)]
pub struct Products<'a> {
    tiles: &'a TiledActivations,
    data: Data<'a>,
}

impl<'a> Products<'a> {
    /// See [`TiledActivations::adjoint_activations`].
    pub fn adjoint_activations(self, templates: &PackedTemplates, result: &mut DMatrix<f32>) {
        self.tiles.unpack_negative(&self.activation_product(templates), result);
    }

    /// The same, left packed.
    pub fn activation_product(self, templates: &PackedTemplates) -> ActivationSums {
        self.tiles.correlate(templates, self.as_it_is(), 1).0
    }

    /// See [`TiledActivations::adjoint_templates`].
    pub fn adjoint_templates(self, result: &mut [DMatrix<f32>]) {
        let bins = self.data.shape().0;
        assert!(result.iter().all(|it| it.nrows() == bins), "result and data differ in bins");
        let mut sums = TemplateSums::default();
        self.template_product(&mut sums);
        sums.unpack_negative(result);
    }

    /// The same, left packed.
    pub fn template_product(self, sums: &mut TemplateSums) {
        self.tiles.accumulate(self.as_it_is(), sums);
    }

    /// See [`TiledActivations::activation_gradient`].
    pub fn activation_gradient(
        self,
        templates: &PackedTemplates,
        loss: Loss,
        measure: bool,
        gradient: &mut Gradient,
    ) -> Option<f64> {
        let mut sums = ActivationSums::default();
        let measured = self.activation_sums(templates, loss, measure, &mut sums);
        self.tiles.unpack(&sums, gradient);
        measured
    }

    /// The same, left packed.
    pub fn activation_sums(
        self,
        templates: &PackedTemplates,
        loss: Loss,
        measure: bool,
        sums: &mut ActivationSums,
    ) -> Option<f64> {
        let sum;
        (*sums, sum) = self.tiles.correlate(templates, self.compared(templates, loss, measure), 2);
        measure.then_some(sum)
    }

    /// See [`TiledActivations::template_gradient`].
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

    /// The same, left packed.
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

    /// See [`TiledActivations::loss`].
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
