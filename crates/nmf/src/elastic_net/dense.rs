//! Dense data, on the tiled kernels.

use nalgebra::DMatrix;
use unbraid_numeric::{Factors, Gradient};

use super::problem::Problem;
use crate::Error;
use crate::model::Model;
use crate::scale::Scale;
use crate::side::Side;

impl Problem for Model<'_> {
    fn layout(&self, side: Side) -> Side {
        side
    }

    fn hessian(&mut self, side: Side) -> Option<DMatrix<f32>> {
        Model::hessian(self, side).cloned()
    }

    fn step(&mut self, side: Side, step: impl FnOnce(&mut DMatrix<f32>, &Gradient)) {
        Model::step(self, side, step);
    }

    fn loss(&mut self, next: Option<Side>) -> f64 {
        Model::loss(self, next)
    }

    fn into_factors(self, scale: Scale) -> Result<Factors, Error> {
        Model::into_factors(self, scale)
    }
}
