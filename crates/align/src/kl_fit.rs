//! Multiplicative updates under the Kullback-Leibler divergence, by `unbraid-numeric`'s kernels.
//!
//! The alignment makes many small fits of a few updates, each with a prior of its own on the
//! templates, so it calls the kernels and not a whole solver.

use nalgebra::DMatrix;
use unbraid_numeric::{
    ActivationSums, Data, Gradient, Loss, PackedData, PackedTemplates, TiledActivations,
};

const KL: Loss = Loss::KullbackLeibler;

/// Data `V` (bins × frames) and its activations `H` (rank × frames), whose zeros stay zero.
pub(crate) struct KlFit {
    data: PackedData,
    pub(crate) activations: DMatrix<f32>,
    tiled: TiledActivations,
}

impl KlFit {
    pub(crate) fn new(data: DMatrix<f32>, activations: DMatrix<f32>) -> Self {
        let tiled = TiledActivations::new(&activations, 1);
        Self { data: PackedData::new(&data), tiled, activations }
    }

    /// Replaces the activations by others with the same zeros.
    pub(crate) fn restart(&mut self, activations: DMatrix<f32>) {
        self.tiled.load(&activations);
        self.activations = activations;
    }

    /// Updates the activations `count` times.
    pub(crate) fn update(&mut self, templates: &PackedTemplates, count: usize) {
        let mut sums = ActivationSums::default();
        for _ in 0..count {
            let products = self.tiled.with(Data::Packed(&self.data));
            products.activation_sums(templates, KL, false, &mut sums);
            self.tiled.multiply(&sums, None, 1.0, &mut self.activations);
        }
    }

    /// Writes the gradient with respect to the templates (bins × rank).
    pub(crate) fn template_gradient(&self, templates: &PackedTemplates, gradient: &mut Gradient) {
        self.tiled.with(Data::Packed(&self.data)).template_gradient(templates, KL, false, gradient);
    }
}

/// Scales each template to a sum of 1.
pub(crate) fn normalise_columns(templates: &mut DMatrix<f32>) {
    for mut column in templates.column_iter_mut() {
        column /= column.sum().max(1e-12);
    }
}
