//! Factorising matrices.

use numpy::{PyArrayMethods, PyReadonlyArray1};
use pyo3::prelude::*;
use unbraid::pipeline::FactorizeSettings;
use unbraid::pipeline::nmf::elastic_net::{self as solver, Data, Method, SparseMatrix, Weights};
use unbraid::pipeline::nmf::{Factors, Loss};
use unbraid::{Settings, pipeline};

use crate::arrays::{Array, Floats, factor_arrays};
use crate::errors::Failure;
use crate::findings::{Series, series};
use crate::settings::Dictionary;
use crate::worker::{self, Callback};

type FactorArrays = (Array<f32>, Array<f32>);

/// `templates` has one matrix for each lag.
#[pyfunction]
pub(crate) fn factorize(
    py: Python,
    v: Floats,
    templates: Option<Vec<Floats>>,
    activations: Option<Floats>,
    settings: String,
    progress: Callback,
) -> PyResult<(FactorArrays, Series, Dictionary)> {
    let v = v.to_matrix()?;
    let w = templates.map(|lags| lags.iter().map(Floats::to_matrix).collect()).transpose()?;
    let h = activations.as_ref().map(Floats::to_matrix).transpose()?;
    worker::run(py, progress, move |progress| {
        let settings = FactorizeSettings::parse_toml(&settings)?;
        let fit = pipeline::factorize(&v, w, h, &settings, progress)?;
        Ok((factor_arrays(fit.factors), series(&fit.trace), Dictionary::of(&settings)?))
    })
}

#[derive(FromPyObject)]
pub(crate) enum Matrix<'py> {
    Dense(Floats<'py>),
    /// The number of rows, then compressed columns: their starts, the rows and the values.
    Sparse(
        usize,
        PyReadonlyArray1<'py, usize>,
        PyReadonlyArray1<'py, u32>,
        PyReadonlyArray1<'py, f32>,
    ),
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub(crate) struct Options {
    beta: f32,
    coordinate_descent: bool,
    shuffle_seed: Option<u64>,
    iterations: usize,
    tolerance: f64,
    /// L1 and L2.
    template_weights: (f64, f64),
    activation_weights: (f64, f64),
    fixed_templates: bool,
}

/// The factors, the iterations done and the error. Each look of the stopping rule is reported to
/// `progress` as a stage of its own.
#[pyfunction]
pub(crate) fn elastic_net(
    py: Python,
    v: Matrix,
    start: (Floats, Floats),
    options: Options,
    progress: Callback,
) -> PyResult<(FactorArrays, usize, f64)> {
    let data = match v {
        Matrix::Dense(v) => Data::Dense(v.to_matrix()?),
        Matrix::Sparse(rows, starts, indices, values) => {
            let v =
                SparseMatrix::new(rows, starts.to_vec()?, indices.as_slice()?, values.as_slice()?);
            Data::Sparse(v.map_err(Failure::from)?)
        }
    };
    let start = Factors::new(start.0.to_matrix()?, start.1.to_matrix()?).map_err(Failure::from)?;
    let weights = |(l1, l2)| Weights { l1, l2 };
    let (method, figure) = match options.coordinate_descent {
        true => (Method::CoordinateDescent { shuffle: options.shuffle_seed }, "violation"),
        false => (Method::Multiplicative, "error"),
    };
    let settings = solver::Settings {
        loss: Loss::from_beta(options.beta),
        method,
        iterations: options.iterations,
        tolerance: options.tolerance,
        templates: weights(options.template_weights),
        activations: weights(options.activation_weights),
        fixed_templates: options.fixed_templates,
    };
    worker::run(py, progress, move |progress| {
        let mut stage = "start".to_owned();
        let solution = solver::fit(data, start, &settings, &mut |iteration, value| {
            if let Some(value) = value {
                stage = format!("iteration {iteration}: {figure} {value:.6}");
            }
            progress.report(&stage, 0.0)
        })?;
        Ok((factor_arrays(solution.factors), solution.iterations, solution.error))
    })
}
