//! Inner products, in partial sums that the compiler keeps in vector registers.

use std::iter::Sum;
use std::ops::AddAssign;

use nalgebra::DMatrix;

use crate::simd::vectorized;
use crate::worker_pool::{CHUNK, parallel_map};

/// `Σ aᵢ·bᵢ` for slices of one length.
#[inline(always)]
pub fn dot(a: &[f32], b: &[f32]) -> f32 {
    sum_of_pairs(a, b, |a, b| a * b)
}

/// [`dot`], multiplied and summed in `f64`.
#[inline(always)]
pub fn dot_f64(a: &[f32], b: &[f32]) -> f64 {
    sum_of_pairs(a, b, |a, b| f64::from(a) * f64::from(b))
}

/// `Σ a ⊙ b`: [`dot_f64`] of two matrices, on all threads.
///
/// # Panics
/// If the shapes differ.
pub fn inner_product(a: &DMatrix<f32>, b: &DMatrix<f32>) -> f64 {
    assert_eq!(a.shape(), b.shape());
    let chunks = a.as_slice().chunks(CHUNK).zip(b.as_slice().chunks(CHUNK));
    let sums = parallel_map(chunks, |(a, b)| {
        vectorized(
            #[inline(always)]
            || dot_f64(a, b),
        )
    });
    sums.iter().sum()
}

/// `Σ term(aᵢ, bᵢ)`, as far as the shorter slice goes. The order of the additions is the same on
/// every processor.
#[inline(always)]
pub fn sum_of_pairs<T>(a: &[f32], b: &[f32], term: impl Fn(f32, f32) -> T) -> T
where
    T: Copy + Default + AddAssign + Sum,
{
    let length = a.len().min(b.len());
    let (a, b) = (&a[..length], &b[..length]);
    // Many partial sums hide the latency of addition, but only a long slice pays for adding them up.
    if length < 64 { sum_in_lanes::<T, 4>(a, b, term) } else { sum_in_lanes::<T, 16>(a, b, term) }
}

#[inline(always)]
fn sum_in_lanes<T, const N: usize>(a: &[f32], b: &[f32], term: impl Fn(f32, f32) -> T) -> T
where
    T: Copy + Default + AddAssign + Sum,
{
    let (a, a_rest) = a.as_chunks::<N>();
    let (b, b_rest) = b.as_chunks::<N>();
    let mut sums = [T::default(); N];
    for (a, b) in a.iter().zip(b) {
        for lane in 0..N {
            sums[lane] += term(a[lane], b[lane]);
        }
    }
    sums.into_iter().chain(a_rest.iter().zip(b_rest).map(|(&a, &b)| term(a, b))).sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_precisions_give_the_plain_sum_at_every_length() {
        let wave = |step: f32| (0..70).map(|n| (step * n as f32).cos()).collect::<Vec<_>>();
        let (long, b) = (wave(0.7), wave(1.9));
        for a in (0..=70).map(|length| &long[..length]) {
            let plain: f64 = a.iter().zip(&b).map(|(&a, &b)| f64::from(a) * f64::from(b)).sum();
            assert!((f64::from(dot(a, &b)) - plain).abs() < 1e-5);
            assert!((dot_f64(a, &b) - plain).abs() < 1e-13);
        }
    }
}
