//! Gradients split by sign, and the multiplicative step that they define.

use nalgebra::DMatrix;
use pulp::Scalar;

use crate::elementary::power;
use crate::vectorized;
use crate::worker_pool::{CHUNK, parallel_map};

/// No multiplicative step takes a positive entry below this. The product of two such entries is
/// still a normal number; subnormal ones are a hundred times slower on many processors.
const FLOOR: f32 = 1e-16;

/// A gradient `positive − negative` whose two terms are nonnegative.
#[derive(Clone, Debug, PartialEq)]
pub struct Gradient {
    /// `∇⁻`, the numerator of the multiplicative update.
    pub negative: DMatrix<f32>,
    /// `∇⁺`, the denominator.
    pub positive: DMatrix<f32>,
}

impl Gradient {
    /// Space for the gradient with respect to a `rows` × `columns` matrix.
    pub fn zeros(rows: usize, columns: usize) -> Self {
        Self { negative: DMatrix::zeros(rows, columns), positive: DMatrix::zeros(rows, columns) }
    }

    /// `x ← x ⊙ (negative ⊘ positive)^exponent`. Zeros stay zero, entries that the loss does not
    /// depend on stay as they are, and no other entry falls between zero and 10⁻¹⁶.
    ///
    /// # Panics
    /// If the shapes differ.
    pub fn multiply(&self, x: &mut DMatrix<f32>, exponent: f32) {
        assert!(x.shape() == self.negative.shape() && x.shape() == self.positive.shape());
        let negative = self.negative.as_slice().chunks(CHUNK);
        let terms = negative.zip(self.positive.as_slice().chunks(CHUNK));
        parallel_map(x.as_mut_slice().chunks_mut(CHUNK).zip(terms), |(x, terms)| {
            multiply_entries(x, terms, exponent);
        });
    }
}

/// [`Gradient::multiply`] on one thread, given the negative and the positive `terms`.
pub(crate) fn multiply_entries(x: &mut [f32], terms: (&[f32], &[f32]), exponent: f32) {
    assert!(x.len() == terms.0.len() && x.len() == terms.1.len());
    vectorized(
        #[inline(always)]
        || match exponent {
            1.0 => multiply_chunk(x, terms, |ratio| ratio),
            0.5 => multiply_chunk(x, terms, f32::sqrt),
            _ => multiply_chunk(
                x,
                terms,
                #[inline(always)]
                |ratio| power(Scalar::new(), ratio, exponent),
            ),
        },
    );
}

#[inline(always)]
fn multiply_chunk(x: &mut [f32], (up, down): (&[f32], &[f32]), damp: impl Fn(f32) -> f32) {
    for ((x, &up), &down) in x.iter_mut().zip(up).zip(down) {
        let scaled = *x * damp(up / down);
        let floored = if scaled < FLOOR { FLOOR } else { scaled };
        let next = if up > 0.0 { floored } else { 0.0 };
        *x = if (*x > 0.0) & (down > 0.0) { next } else { *x };
    }
}
