//! The leading singular vectors, by randomised subspace iteration (Halko, Martinsson and Tropp,
//! *Finding Structure with Randomness*).

use nalgebra::{Complex, ComplexField, DMatrix};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::{mul, tr_mul};

/// Directions searched beyond those asked for, so that the last wanted ones converge sooner. This
/// and the number of iterations are set by hand, not tuned.
const OVERSAMPLING: usize = 8;
const POWER_ITERATIONS: usize = 4;

/// `A ≈ left · diag(values) · rightᴴ`, with the values falling.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Singular<T> {
    /// Rows of `A` × count, with orthonormal columns.
    pub left: DMatrix<T>,
    /// The singular values.
    pub values: Vec<f64>,
    /// Columns of `A` × count; a column is of unit length unless its value is zero.
    pub right: DMatrix<T>,
}

/// The `count` leading singular triplets of a finite matrix, or as many as it has. The result is
/// the same from call to call.
pub fn singular_vectors(a: &DMatrix<f32>, count: usize) -> Singular<f64> {
    leading(a, count)
}

/// The same for a complex matrix.
pub fn complex_singular_vectors(a: &DMatrix<Complex<f32>>, count: usize) -> Singular<Complex<f64>> {
    leading(&SplitComplex { re: a.map(|z| z.re), im: a.map(|z| z.im) }, count)
}

pub(crate) trait Operator {
    type Entry: ComplexField<RealField = f64> + Copy;

    fn shape(&self) -> (usize, usize);

    /// `A·X`, or `Aᴴ·X` if `adjoint`.
    fn times(&self, x: &DMatrix<Self::Entry>, adjoint: bool) -> DMatrix<Self::Entry>;
}

impl Operator for DMatrix<f32> {
    type Entry = f64;

    fn shape(&self) -> (usize, usize) {
        (self.nrows(), self.ncols())
    }

    fn times(&self, x: &DMatrix<f64>, adjoint: bool) -> DMatrix<f64> {
        let product = if adjoint { tr_mul } else { mul };
        product(self, &x.map(|x| x as f32)).map(f64::from)
    }
}

struct SplitComplex {
    re: DMatrix<f32>,
    im: DMatrix<f32>,
}

impl Operator for SplitComplex {
    type Entry = Complex<f64>;

    fn shape(&self) -> (usize, usize) {
        self.re.shape()
    }

    fn times(&self, x: &DMatrix<Complex<f64>>, adjoint: bool) -> DMatrix<Complex<f64>> {
        let x_re = x.map(|z| z.re);
        let x_im = x.map(|z| z.im);
        let times_x = |part: &DMatrix<f32>| {
            part.times(&x_re, adjoint).zip_map(&part.times(&x_im, adjoint), Complex::new)
        };
        let unit = Complex::new(0.0, if adjoint { -1.0 } else { 1.0 });
        times_x(&self.re).zip_map(&times_x(&self.im), |re, im| re + unit * im)
    }
}

fn leading<A: Operator>(a: &A, count: usize) -> Singular<A::Entry> {
    let (rows, columns) = a.shape();
    let count = count.min(rows).min(columns);
    if count == 0 {
        let left = DMatrix::zeros(rows, 0);
        let right = DMatrix::zeros(columns, 0);
        return Singular { left, values: Vec::new(), right };
    }
    let mut found = subspace_step(a, &random_directions(a, count + OVERSAMPLING));
    for _ in 1..POWER_ITERATIONS {
        found = subspace_step(a, &found.right);
    }
    found.values.truncate(count);
    let first = |vectors: &DMatrix<A::Entry>| vectors.columns(0, count).into_owned();
    Singular { left: first(&found.left), right: first(&found.right), values: found.values }
}

pub(crate) fn random_directions<A: Operator>(a: &A, count: usize) -> DMatrix<A::Entry> {
    let (rows, columns) = a.shape();
    let mut rng = ChaCha8Rng::seed_from_u64(0);
    let entry = |_, _| A::Entry::from_real(rng.random_range(-1.0..1.0));
    DMatrix::from_fn(columns, count.min(rows).min(columns), entry)
}

/// The best triplets whose left vectors lie in the span of `A·directions`.
pub(crate) fn subspace_step<A: Operator>(
    a: &A,
    directions: &DMatrix<A::Entry>,
) -> Singular<A::Entry> {
    let basis = a.times(directions, false).qr().q();
    let projected = a.times(&basis, true);
    let eigen = (projected.adjoint() * &projected).symmetric_eigen();
    let mut order: Vec<usize> = (0..basis.ncols()).collect();
    order.sort_by(|&i, &j| eigen.eigenvalues[j].total_cmp(&eigen.eigenvalues[i]));
    let rotation = eigen.eigenvectors.select_columns(&order);
    let mut right = projected * &rotation;
    let values = right.column_iter_mut().map(|mut vector| vector.try_normalize_mut(0.0));
    let values = values.map(Option::unwrap_or_default).collect();
    Singular { left: basis * rotation, values, right }
}
