//! What the solvers need of dense and of sparse data.

use nalgebra::DMatrix;
use unbraid_numeric::{Factors, Gradient};

use crate::Error;
use crate::scale::Scale;
use crate::side::Side;

/// The factors during a fit. Losses and gradients are those of [`Model`](crate::model::Model).
pub(super) trait Problem {
    /// Whether this factor's components are its columns, as in `W`, or its rows, as in `H`.
    fn layout(&self, side: Side) -> Side;
    fn hessian(&mut self, side: Side) -> Option<DMatrix<f32>>;
    fn step(&mut self, side: Side, step: impl FnOnce(&mut DMatrix<f32>, &Gradient));
    /// `next` is the side whose gradient will be wanted.
    fn loss(&mut self, next: Option<Side>) -> f64;
    fn into_factors(self, scale: Scale) -> Result<Factors, Error>;
}
