//! NMF of dense or sparse data with L1 and L2 penalties, under scikit-learn's stopping rules.
//!
//! It minimises `D(V ‖ WH) + Σ (l1·‖X‖₁ + l2·‖X‖²/2)` over both factors `X`, where the Euclidean `D`
//! is half the squared error. The Python package's `NMF` estimator is built on it.

mod dense;
mod problem;
mod sparse;
mod sparse_matrix;

use std::borrow::Cow;
use std::ops::ControlFlow;

use nalgebra::DMatrix;
use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_chacha::ChaCha8Rng;
use unbraid_numeric::{Factors, Gradient, Loss};

use self::problem::Problem;
pub use self::sparse_matrix::SparseMatrix;
use crate::check::{self, BETAS, NONNEGATIVE};
use crate::model::Model;
use crate::scale::{Scale, scaled};
use crate::side::Side;
use crate::solver::Sweep;
use crate::{Error, Solver};

/// Multiplicative updates between two looks at the loss.
const CHECK_PERIOD: usize = 10;

/// `V`, bins × frames.
pub enum Data {
    /// Every entry is stored.
    Dense(DMatrix<f32>),
    /// Only some entries are stored. The loss must have a β above 0.
    Sparse(SparseMatrix),
}

/// The weights of one factor's penalties.
#[derive(Clone, Copy, Debug, Default)]
pub struct Weights {
    /// The weight of the sum of the entries.
    pub l1: f64,
    /// The weight of half the sum of their squares.
    pub l2: f64,
}

/// The update rule, each with its own stopping rule.
#[derive(Clone, Copy, Debug)]
pub enum Method {
    /// Stops once ten iterations lower `√(2D)` by less than the tolerance times its first value.
    Multiplicative,
    /// Euclidean only; zeros of the start may grow. Stops once the projected gradient's L1 norm is
    /// within the tolerance times its first value.
    CoordinateDescent {
        /// A seed with which the components are shuffled in each sweep.
        shuffle: Option<u64>,
    },
}

/// The objective, and how long it is minimised.
#[derive(Clone, Copy, Debug)]
pub struct Settings {
    /// The divergence `D`.
    pub loss: Loss,
    /// The update rule.
    pub method: Method,
    /// The most iterations.
    pub iterations: usize,
    /// The threshold of the method's stopping rule.
    pub tolerance: f64,
    /// The penalties on `W`.
    pub templates: Weights,
    /// The penalties on `H`.
    pub activations: Weights,
    /// Whether only `H` is updated.
    pub fixed_templates: bool,
}

/// The result of [`fit`].
pub struct Solution {
    /// `W` and `H`.
    pub factors: Factors,
    /// The iterations that were run.
    pub iterations: usize,
    /// `√(2D)`, without the penalties.
    pub error: f64,
}

/// Is given each iteration's number, and the figure that the stopping rule looked at, if it did.
pub type Observer<'a> = &'a mut dyn FnMut(usize, Option<f64>) -> ControlFlow<()>;

/// Fits `WH` to `data` from `start`, updating `H` first.
///
/// # Errors
/// Settings, shapes or entries that are not valid, or a fit that diverges.
pub fn fit(
    data: Data,
    start: Factors,
    settings: &Settings,
    observer: Observer,
) -> Result<Solution, Error> {
    let (shape, largest) = match &data {
        Data::Dense(v) => (v.shape(), check::largest_entry("V", v)?),
        Data::Sparse(_) if settings.loss.beta() <= 0.0 => {
            let expected = "above 0 for sparse data, whose zeros have no finite loss".into();
            return Err(Error::Setting {
                name: "loss",
                value: settings.loss.to_string(),
                expected,
            });
        }
        Data::Sparse(v) => (v.shape(), v.largest_entry()?),
    };
    settings.check(shape, &start)?;
    let largest = [
        largest,
        check::largest_template_entry(start.templates())?,
        check::largest_entry("H", start.activations())?,
    ];
    let scale = Scale::new(largest, settings.loss.beta());
    let run = Run { settings, scale };
    match data {
        Data::Dense(v) => {
            let v = scaled(Cow::Owned(v), scale.of_data());
            let model = Model::new(&v, start, scale, settings.loss, false);
            match settings.method {
                Method::Multiplicative => run.solve(model, observer),
                Method::CoordinateDescent { .. } => run.solve(model.with_full_support(), observer),
            }
        }
        Data::Sparse(v) => {
            run.solve(sparse::SparseModel::new(v, start, scale, settings.loss), observer)
        }
    }
}

impl Settings {
    fn check(&self, data: (usize, usize), start: &Factors) -> Result<(), Error> {
        let model = (start.bins(), start.frames());
        if data != model {
            return Err(Error::Mismatch { data, model });
        }
        check::at_most("the number of template frames", start.lags(), 1)?;
        check::size(model, start.rank(), 1, start.activations().len())?;
        check::within("loss", self.loss.beta().into(), BETAS)?;
        for weights in [self.templates, self.activations] {
            check::within("l1", weights.l1, NONNEGATIVE)?;
            check::within("l2", weights.l2, NONNEGATIVE)?;
        }
        if matches!(self.method, Method::CoordinateDescent { .. }) && self.loss.beta() != 2.0 {
            let with = format!("the loss `{}`", self.loss);
            return Err(Error::Pairing { solver: Solver::Hals, with });
        }
        Ok(())
    }
}

struct Run<'a> {
    settings: &'a Settings,
    scale: Scale,
}

impl Run<'_> {
    fn solve(&self, mut problem: impl Problem, observer: Observer) -> Result<Solution, Error> {
        let iterations = match self.settings.method {
            Method::Multiplicative => self.multiply(&mut problem, observer),
            Method::CoordinateDescent { shuffle } => {
                self.descend(&mut problem, shuffle.map(ChaCha8Rng::seed_from_u64), observer)
            }
        };
        let error = self.error(&mut problem, None);
        if !error.is_finite() {
            return Err(Error::Diverged { iteration: iterations });
        }
        Ok(Solution { factors: problem.into_factors(self.scale)?, iterations, error })
    }

    fn multiply(&self, problem: &mut impl Problem, observer: Observer) -> usize {
        let &Settings { loss, iterations, tolerance, .. } = self.settings;
        let first = (tolerance > 0.0).then(|| self.error(problem, Some(Side::Activations)));
        let mut previous = first.unwrap_or_default();
        for iteration in 1..=iterations {
            for &side in self.sides() {
                problem.step(side, |x, gradient| {
                    self.penalised(side, x, gradient).multiply(x, loss.damping());
                });
            }
            let mut is_settled = false;
            let error = first.filter(|_| iteration % CHECK_PERIOD == 0).map(|first| {
                let error = self.error(problem, Some(Side::Activations));
                is_settled = std::mem::replace(&mut previous, error) - error < tolerance * first;
                error
            });
            if observer(iteration, error).is_break() || is_settled {
                return iteration;
            }
        }
        iterations
    }

    fn descend(
        &self,
        problem: &mut impl Problem,
        mut shuffle: Option<ChaCha8Rng>,
        observer: Observer,
    ) -> usize {
        let mut first = None;
        for iteration in 1..=self.settings.iterations {
            let mut violation = 0.0;
            for &side in self.sides() {
                let Some(mut hessian) = problem.hessian(side) else { return 0 };
                hessian.set_diagonal(&hessian.diagonal().add_scalar(self.weights(side)[1]));
                let mut order: Vec<usize> = (0..hessian.nrows()).collect();
                shuffle.iter_mut().for_each(|rng| order.shuffle(rng));
                let sweep =
                    Sweep { layout: problem.layout(side), hessian: &hessian, order: &order };
                let unit = self.scale.of_factor(side) / self.scale.of_loss();
                problem.step(side, |x, gradient| {
                    let gradient = self.penalised(side, x, gradient);
                    violation += unit * sweep.run(x, &gradient, |_| true);
                });
            }
            let first = *first.get_or_insert(violation);
            let share = if first > 0.0 { violation / first } else { 0.0 };
            if observer(iteration, Some(share)).is_break() || share <= self.settings.tolerance {
                return iteration;
            }
        }
        self.settings.iterations
    }

    fn sides(&self) -> &'static [Side] {
        &[Side::Activations, Side::Templates][..2 - usize::from(self.settings.fixed_templates)]
    }

    fn error(&self, problem: &mut impl Problem, next: Option<Side>) -> f64 {
        let doubling = if self.settings.loss.beta() == 2.0 { 1.0 } else { 2.0 };
        (doubling * problem.loss(next).abs() / self.scale.of_loss()).sqrt()
    }

    /// L1 and L2, for the scaled factor and loss.
    fn weights(&self, side: Side) -> [f32; 2] {
        let Weights { l1, l2 } =
            [self.settings.templates, self.settings.activations][side as usize];
        let factor = self.scale.of_factor(side);
        [l1 / factor, l2 / factor.powi(2)].map(|weight| (weight * self.scale.of_loss()) as f32)
    }

    fn penalised<'g>(
        &self,
        side: Side,
        x: &DMatrix<f32>,
        gradient: &'g Gradient,
    ) -> Cow<'g, Gradient> {
        let [l1, l2] = self.weights(side);
        let mut gradient = Cow::Borrowed(gradient);
        if l1 > 0.0 || l2 > 0.0 {
            let entries = gradient.to_mut().positive.as_mut_slice().iter_mut().zip(x.as_slice());
            entries.for_each(|(positive, x)| *positive += l1 + l2 * x);
        }
        gradient
    }
}
