//! Templates and activations whose shapes agree.

use std::ops::Range;

use nalgebra::DMatrix;

use crate::tiled::PackedTemplates;

/// Matrices that cannot be the factors of one model.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ShapeError {
    /// The list of templates is empty.
    #[error("the templates have no frames; give at least one")]
    NoLags,
    /// The templates differ in shape from lag to lag.
    #[error("frame {lag} of the templates is {} × {}, but the first is {} × {}", found.0, found.1, expected.0, expected.1)]
    UnevenLags {
        /// The first lag that differs.
        lag: usize,
        /// Its shape.
        found: (usize, usize),
        /// The shape of lag 0.
        expected: (usize, usize),
    },
    /// `W` and `H` disagree about the number of components.
    #[error("W has {columns} columns but H has {rows} rows; both need one per component")]
    Rank {
        /// Columns of `W`.
        columns: usize,
        /// Rows of `H`.
        rows: usize,
    },
}

/// The model `V̂[:, n] = Σ_τ W_τ · H[:, n − τ]`, which for one lag is `V̂ = W·H`.
///
/// Each `W_τ` is bins × rank and `H` is rank × frames. The convolution is causal: an activation
/// sounds from its own frame onwards.
#[derive(Clone, Debug, PartialEq)]
pub struct Factors {
    templates: Vec<DMatrix<f32>>,
    activations: DMatrix<f32>,
}

impl Factors {
    /// The model `W·H`.
    pub fn new(w: DMatrix<f32>, h: DMatrix<f32>) -> Result<Self, ShapeError> {
        Self::convolutive(vec![w], h)
    }

    /// A model whose templates last several frames: one bins × rank matrix per lag.
    pub fn convolutive(templates: Vec<DMatrix<f32>>, h: DMatrix<f32>) -> Result<Self, ShapeError> {
        let expected = templates.first().ok_or(ShapeError::NoLags)?.shape();
        if let Some(lag) = templates.iter().position(|w| w.shape() != expected) {
            return Err(ShapeError::UnevenLags { lag, found: templates[lag].shape(), expected });
        }
        if expected.1 != h.nrows() {
            return Err(ShapeError::Rank { columns: expected.1, rows: h.nrows() });
        }
        Ok(Self { templates, activations: h })
    }

    /// One bins × rank matrix per lag; never empty.
    pub fn templates(&self) -> &[DMatrix<f32>] {
        &self.templates
    }

    /// `H`, rank × frames.
    pub fn activations(&self) -> &DMatrix<f32> {
        &self.activations
    }

    /// Returns the templates and the activations.
    pub fn into_parts(self) -> (Vec<DMatrix<f32>>, DMatrix<f32>) {
        (self.templates, self.activations)
    }

    /// Rows of the model.
    pub fn bins(&self) -> usize {
        self.templates[0].nrows()
    }

    /// Columns of the model.
    pub fn frames(&self) -> usize {
        self.activations.ncols()
    }

    /// Number of components.
    pub fn rank(&self) -> usize {
        self.activations.nrows()
    }

    /// Frames that a template lasts; 1 for plain NMF.
    pub fn lags(&self) -> usize {
        self.templates.len()
    }

    /// The whole model, bins × frames.
    pub fn reconstruct(&self) -> DMatrix<f32> {
        self.reconstruct_frames(&self.activations, 0..self.frames())
    }

    /// Columns `frames` of the model under other `activations`, such as one source's part of
    /// `H`. Zeros cost nothing, and frames past the end of `activations` count as zero.
    ///
    /// # Panics
    /// If `activations` does not have [`rank`](Self::rank) rows.
    pub fn reconstruct_frames(
        &self,
        activations: &DMatrix<f32>,
        frames: Range<usize>,
    ) -> DMatrix<f32> {
        PackedTemplates::new(&self.templates).convolve_frames(activations, self.lags(), frames)
    }
}
