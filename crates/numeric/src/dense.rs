//! Threaded dense products.

use std::sync::atomic::{AtomicPtr, Ordering::Relaxed};

use nalgebra::DMatrix;

use crate::worker_pool::parallel_map;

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

/// `A·Bᵀ`.
///
/// # Panics
/// If the inner dimensions differ.
pub fn mul_tr(a: &DMatrix<f32>, b: &DMatrix<f32>) -> DMatrix<f32> {
    product(Operand::of(a), Operand::of(b).transposed())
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

/// Rows or columns of the result in a task, at least. Set by hand.
const MIN_TASK_LENGTH: usize = 64;

#[allow(unsafe_code)]
fn product(a: Operand, b: Operand) -> DMatrix<f32> {
    assert_eq!(a.columns, b.rows, "inner dimensions differ");
    let mut result = DMatrix::zeros(a.rows, b.columns);
    if result.is_empty() || a.columns == 0 {
        return result;
    }
    // Each task packs one operand again, so there is one to a thread and the longer side is cut. An
    // entry's sum does not depend on where.
    let length = a.rows.max(b.columns);
    let tasks = (length / MIN_TASK_LENGTH).clamp(1, rayon::current_num_threads());
    let step = length.div_ceil(tasks).next_multiple_of(16);
    // An atomic only so that the threads may share the address.
    let entries = AtomicPtr::new(result.as_mut_ptr());
    parallel_map((0..length).step_by(step), |start| {
        let part = start..length.min(start + step);
        let (rows, columns) =
            if a.rows > b.columns { (part, 0..b.columns) } else { (0..a.rows, part) };
        // SAFETY: `a` and `b` describe whole matrices, `rows` and `columns` lie within them and the
        // result, and no two tasks share an entry of the result, which nothing else borrows.
        unsafe {
            matrixmultiply::sgemm(
                rows.len(),
                a.columns,
                columns.len(),
                1.0,
                a.data[rows.start * a.row_stride..].as_ptr(),
                a.row_stride as isize,
                a.column_stride as isize,
                b.data[columns.start * b.column_stride..].as_ptr(),
                b.row_stride as isize,
                b.column_stride as isize,
                0.0,
                entries.load(Relaxed).add(columns.start * a.rows + rows.start),
                1,
                a.rows as isize,
            );
        }
    });
    result
}
