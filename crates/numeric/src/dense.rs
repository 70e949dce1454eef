//! Threaded dense products.

use nalgebra::DMatrix;
use rayon::prelude::*;

/// `A·B`.
///
/// # Panics
/// If the inner dimensions differ.
pub fn mul(a: &DMatrix<f32>, b: &DMatrix<f32>) -> DMatrix<f32> {
    product(Operand::of(a), Operand::of(b))
}

/// `Aᵀ·B`.
///
/// # Panics
/// If the inner dimensions differ.
pub fn tr_mul(a: &DMatrix<f32>, b: &DMatrix<f32>) -> DMatrix<f32> {
    product(Operand::of(a).transposed(), Operand::of(b))
}

/// A whole matrix or its transpose.
#[derive(Clone, Copy)]
struct Operand<'a> {
    data: &'a [f32],
    rows: usize,
    columns: usize,
    row_stride: usize,
    column_stride: usize,
}

impl<'a> Operand<'a> {
    fn of(matrix: &'a DMatrix<f32>) -> Self {
        let (rows, columns) = matrix.shape();
        Self { data: matrix.as_slice(), rows, columns, row_stride: 1, column_stride: rows }
    }

    fn transposed(self) -> Self {
        Self {
            rows: self.columns,
            columns: self.rows,
            row_stride: self.column_stride,
            column_stride: self.row_stride,
            ..self
        }
    }
}

/// Each task packs all of `A` again, so there are few (set by hand). Their number depends on the
/// shape alone.
const MAX_TASKS: usize = 8;
const MIN_TASK_COLUMNS: usize = 32;

#[allow(unsafe_code)]
fn product(a: Operand, b: Operand) -> DMatrix<f32> {
    assert_eq!(a.columns, b.rows, "inner dimensions differ");
    let mut result = DMatrix::zeros(a.rows, b.columns);
    if result.is_empty() || a.columns == 0 {
        return result;
    }
    let tasks = (b.columns / MIN_TASK_COLUMNS).next_power_of_two().min(MAX_TASKS);
    let width = b.columns.div_ceil(tasks).next_multiple_of(16);
    result.as_mut_slice().par_chunks_mut(width * a.rows).enumerate().for_each(|(task, out)| {
        let b_part = &b.data[task * width * b.column_stride..];
        // SAFETY: `a` and `b` describe whole matrices, `b_part` starts at a column of `b` with at
        // least as many columns after it as `out` has, and `out` is borrowed exclusively.
        unsafe {
            matrixmultiply::sgemm(
                a.rows,
                a.columns,
                out.len() / a.rows,
                1.0,
                a.data.as_ptr(),
                a.row_stride as isize,
                a.column_stride as isize,
                b_part.as_ptr(),
                b.row_stride as isize,
                b.column_stride as isize,
                0.0,
                out.as_mut_ptr(),
                1,
                a.rows as isize,
            );
        }
    });
    result
}
