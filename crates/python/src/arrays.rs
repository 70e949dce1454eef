//! NumPy arrays to and from the pipeline's vectors and matrices.
//!
//! What comes in is copied, so that Python may change or free it while a job runs. What goes out
//! is handed over without a copy.

use numpy::ndarray::{ArrayD, ArrayView2, Axis, IxDyn, ShapeBuilder};
use numpy::{Element, PyArrayDyn, PyReadonlyArray2};
use pyo3::exceptions::{PyMemoryError, PyValueError};
use pyo3::prelude::*;
use unbraid::pipeline::DMatrix;
use unbraid::pipeline::nmf::Factors;

/// Columns that are copied together from a row-major array, so that its cache lines are read once.
const COLUMNS_AT_A_TIME: usize = 16;

/// Two dimensions, with any strides.
#[derive(FromPyObject)]
pub(crate) enum Floats<'py> {
    Single(PyReadonlyArray2<'py, f32>),
    Double(PyReadonlyArray2<'py, f64>),
}

impl Floats<'_> {
    pub(crate) fn to_matrix(&self) -> PyResult<DMatrix<f32>> {
        match self {
            Self::Single(array) => matrix(array.as_array(), |entry| entry),
            Self::Double(array) => matrix(array.as_array(), |entry| entry as f32),
        }
    }

    pub(crate) fn to_rows(&self) -> PyResult<Vec<Vec<f32>>> {
        match self {
            Self::Single(array) => rows(array.as_array(), |entry| entry),
            Self::Double(array) => rows(array.as_array(), |entry| entry as f32),
        }
    }
}

/// A broadcast array may be far larger than the memory that it takes.
fn reserve<T>(length: usize) -> PyResult<Vec<T>> {
    let mut entries = Vec::new();
    entries.try_reserve_exact(length).map_err(|error| PyMemoryError::new_err(error.to_string()))?;
    Ok(entries)
}

fn rows<T: Copy>(view: ArrayView2<T>, narrow: impl Fn(T) -> f32) -> PyResult<Vec<Vec<f32>>> {
    let mut rows = reserve(view.nrows())?;
    for row in view.rows() {
        let mut entries = reserve(row.len())?;
        match row.as_slice() {
            Some(row) => entries.extend(row.iter().map(|&entry| narrow(entry))),
            None => entries.extend((0..row.len()).map(|index| narrow(row[index]))),
        }
        rows.push(entries);
    }
    Ok(rows)
}

fn matrix<T: Copy>(view: ArrayView2<T>, narrow: impl Fn(T) -> f32) -> PyResult<DMatrix<f32>> {
    let (height, width) = view.dim();
    let mut entries = reserve(view.len())?;
    if let Some(columns) = view.t().to_slice() {
        entries.extend(columns.iter().map(|&entry| narrow(entry)));
    } else {
        for band in view.axis_chunks_iter(Axis(1), COLUMNS_AT_A_TIME) {
            let start = entries.len();
            entries.resize(start + band.len(), 0.0);
            for (row, values) in band.rows().into_iter().enumerate() {
                for (column, &entry) in values.iter().enumerate() {
                    entries[start + column * height + row] = narrow(entry);
                }
            }
        }
    }
    Ok(DMatrix::from_vec(height, width, entries))
}

/// Becomes a NumPy array.
pub(crate) struct Array<T> {
    shape: Vec<usize>,
    is_column_major: bool,
    entries: Vec<T>,
}

impl<T> Array<T> {
    pub(crate) fn row_major(shape: &[usize], entries: Vec<T>) -> Self {
        Self { shape: shape.to_vec(), is_column_major: false, entries }
    }

    pub(crate) fn column_major(shape: &[usize], entries: Vec<T>) -> Self {
        Self { is_column_major: true, ..Self::row_major(shape, entries) }
    }

    pub(crate) fn of_rows<const N: usize>(rows: impl IntoIterator<Item = [T; N]>) -> Self {
        let rows: Vec<_> = rows.into_iter().collect();
        Self::row_major(&[rows.len(), N], rows.into_flattened())
    }
}

impl<T> From<Vec<T>> for Array<T> {
    fn from(entries: Vec<T>) -> Self {
        Self::row_major(&[entries.len()], entries)
    }
}

impl<T: unbraid::pipeline::nmf::nalgebra::Scalar> From<DMatrix<T>> for Array<T> {
    fn from(matrix: DMatrix<T>) -> Self {
        Self::column_major(&[matrix.nrows(), matrix.ncols()], matrix.data.into())
    }
}

impl<'py, T: Element> IntoPyObject<'py> for Array<T> {
    type Target = PyArrayDyn<T>;
    type Output = Bound<'py, Self::Target>;
    type Error = PyErr;

    fn into_pyobject(self, py: Python<'py>) -> PyResult<Self::Output> {
        let shape = IxDyn(&self.shape).set_f(self.is_column_major);
        let array = ArrayD::from_shape_vec(shape, self.entries);
        let array = array.map_err(|error| PyValueError::new_err(error.to_string()))?;
        Ok(PyArrayDyn::from_owned_array(py, array))
    }
}

/// `W`, bins × rank or bins × rank × lags, and `H`, rank × frames.
pub(crate) fn factor_arrays(factors: Factors) -> (Array<f32>, Array<f32>) {
    let shape = [factors.bins(), factors.rank(), factors.lags()];
    let dimensions = if factors.lags() == 1 { 2 } else { 3 };
    let (templates, activations) = factors.into_parts();
    let lags: Vec<_> = templates.iter().map(DMatrix::as_slice).collect();
    (Array::column_major(&shape[..dimensions], lags.concat()), activations.into())
}
