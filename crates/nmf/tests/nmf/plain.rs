//! The solvers as the papers write them, dense and in `f64`.

use nalgebra::DMatrix;
use unbraid_nmf::{Factors, Solver};

pub(crate) type Matrix = DMatrix<f64>;

pub(crate) fn widen(matrix: &DMatrix<f32>) -> Matrix {
    matrix.map(f64::from)
}

#[derive(Clone)]
pub(crate) struct Plain {
    pub(crate) v: Matrix,
    pub(crate) w: Vec<Matrix>,
    pub(crate) h: Matrix,
    w_mask: Vec<Matrix>,
    h_mask: Matrix,
}

/// One update of the components `chosen`.
pub(crate) struct Rule<'a> {
    pub(crate) solver: Solver,
    pub(crate) beta: f64,
    pub(crate) rate: Option<f64>,
    pub(crate) chosen: &'a [usize],
}

/// `X·shift(n, lag)` moves the columns of `X` to the right.
fn shift(frames: usize, lag: usize) -> Matrix {
    Matrix::from_fn(frames, frames, |from, to| f64::from(from + lag == to))
}

impl Plain {
    pub(crate) fn new(v: &DMatrix<f32>, start: &Factors) -> Self {
        let (w, h) =
            (Vec::from_iter(start.templates().iter().map(widen)), widen(start.activations()));
        Self { v: widen(v), w_mask: w.clone(), h_mask: h.clone(), w, h }
    }

    fn shifted(&self, lag: usize) -> Matrix {
        &self.h * shift(self.h.ncols(), lag)
    }

    pub(crate) fn model(&self) -> Matrix {
        self.w.iter().enumerate().map(|(lag, w)| w * self.shifted(lag)).sum()
    }

    fn terms(&self, beta: f64) -> [Matrix; 2] {
        let model = self.model();
        [self.v.zip_map(&model, |v, y| v * y.powf(beta - 2.0)), model.map(|y| y.powf(beta - 1.0))]
    }

    pub(crate) fn update_activations(&mut self, rule: &Rule) {
        let gradient = |h: &Matrix| {
            let at = Self { h: h.clone(), ..self.clone() };
            at.terms(rule.beta).map(|x| {
                let lags = self.w.iter().enumerate();
                lags.map(|(lag, w)| w.tr_mul(&x) * shift(h.ncols(), lag).transpose()).sum()
            })
        };
        self.h = rule.apply(&self.h, &self.h_mask, &self.w[0], gradient);
    }

    pub(crate) fn update_templates(&mut self, rule: &Rule) {
        let update = |lag: usize| {
            let gradient = |transposed: &Matrix| {
                let mut at = self.clone();
                at.w[lag] = transposed.transpose();
                at.terms(rule.beta).map(|x| self.shifted(lag) * x.transpose())
            };
            let (w, mask) = (self.w[lag].transpose(), self.w_mask[lag].transpose());
            rule.apply(&w, &mask, &self.h.transpose(), gradient).transpose()
        };
        self.w = (0..self.w.len()).map(update).collect();
    }
}

impl Rule<'_> {
    /// Updates `x`, a row to a component, which the columns of `other` multiply.
    fn apply(
        &self,
        x: &Matrix,
        mask: &Matrix,
        other: &Matrix,
        gradient: impl Fn(&Matrix) -> [Matrix; 2],
    ) -> Matrix {
        let free = |k, n| mask[(k, n)] > 0.0 && self.chosen.contains(&k);
        let descend = |from: &Matrix, rate: f64, only: Option<usize>| {
            let [negative, positive] = gradient(from);
            from.map_with_location(|k, n, x| {
                match free(k, n) && only.is_none_or(|only| only == k) {
                    true => (x - rate * (positive[(k, n)] - negative[(k, n)])).max(0.0),
                    false => x,
                }
            })
        };
        let safe_rate = || {
            let block = other.select_columns(self.chosen);
            1.0 / block.tr_mul(&block).symmetric_eigenvalues().max()
        };
        match self.solver {
            Solver::Mu => {
                let [negative, positive] = gradient(x);
                let damping = (2.0 - self.beta).max(self.beta - 1.0).max(1.0);
                x.map_with_location(|k, n, x| match free(k, n) {
                    true => x * (negative[(k, n)] / positive[(k, n)]).powf(1.0 / damping),
                    false => x,
                })
            }
            Solver::Gradient => descend(x, self.rate.unwrap_or_else(safe_rate), None),
            Solver::Nenmf => {
                let (mut x, mut ahead, mut alpha) = (x.clone(), x.clone(), 1.0f64);
                for _ in 0..10 {
                    let next = descend(&ahead, safe_rate(), None);
                    let next_alpha = (1.0 + (4.0 * alpha * alpha + 1.0).sqrt()) / 2.0;
                    ahead = &next + (&next - x) * ((alpha - 1.0) / next_alpha);
                    (x, alpha) = (next, next_alpha);
                }
                x
            }
            _ => self.chosen.iter().fold(x.clone(), |x, &k| {
                descend(&x, 1.0 / other.column(k).norm_squared(), Some(k))
            }),
        }
    }
}
