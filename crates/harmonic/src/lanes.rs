//! Sixteen numbers in vector registers, whatever their width, with the usual operators.

use std::ops::{Add, Div, Mul, Sub};

use pulp::Simd;
use pulp::bytemuck::{cast_slice, cast_slice_mut};

/// Neighbouring bins that are worked on at once: enough for the peak of a steady partial.
pub(crate) const LANES: usize = 16;

/// The length of a spectrum of `bins` in which [`Lanes`] may start at any bin.
pub(crate) fn padded(bins: usize) -> usize {
    bins.next_multiple_of(LANES) + LANES
}

/// [`LANES`] numbers. The narrowest vectors hold four, so wider ones leave some unused.
#[derive(Clone, Copy)]
pub(crate) struct Lanes<S: Simd> {
    simd: S,
    vectors: [S::f32s; 4],
}

impl<S: Simd> Lanes<S> {
    const USED: usize = LANES / S::F32_LANES;

    #[inline(always)]
    pub(crate) fn splat(simd: S, value: f32) -> Self {
        Self { simd, vectors: [simd.splat_f32s(value); 4] }
    }

    #[inline(always)]
    pub(crate) fn load(simd: S, values: &[f32], first: usize) -> Self {
        let mut lanes = Self::splat(simd, 0.0);
        lanes.vectors[..Self::USED].copy_from_slice(cast_slice(&values[first..][..LANES]));
        lanes
    }

    #[inline(always)]
    pub(crate) fn store(self, values: &mut [f32], first: usize) {
        cast_slice_mut(&mut values[first..][..LANES]).copy_from_slice(&self.vectors[..Self::USED]);
    }

    /// `self · factor + term`
    #[inline(always)]
    pub(crate) fn mul_add(mut self, factor: Self, term: Self) -> Self {
        for index in 0..Self::USED {
            let vector = &mut self.vectors[index];
            *vector = self.simd.mul_add_e_f32s(*vector, factor.vectors[index], term.vectors[index]);
        }
        self
    }

    #[inline(always)]
    pub(crate) fn sqrt(mut self) -> Self {
        for vector in &mut self.vectors[..Self::USED] {
            *vector = self.simd.sqrt_f32s(*vector);
        }
        self
    }

    #[inline(always)]
    pub(crate) fn max(mut self, other: Self) -> Self {
        for index in 0..Self::USED {
            self.vectors[index] = self.simd.max_f32s(self.vectors[index], other.vectors[index]);
        }
        self
    }

    #[inline(always)]
    pub(crate) fn sum(self) -> f32 {
        let mut total = self.vectors[0];
        for &vector in &self.vectors[1..Self::USED] {
            total = self.simd.add_f32s(total, vector);
        }
        self.simd.reduce_sum_f32s(total)
    }
}

macro_rules! operator {
    ($trait:ident, $method:ident, $instruction:ident) => {
        impl<S: Simd> $trait for Lanes<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(mut self, other: Self) -> Self {
                for index in 0..Self::USED {
                    let vector = &mut self.vectors[index];
                    *vector = self.simd.$instruction(*vector, other.vectors[index]);
                }
                self
            }
        }

        impl<S: Simd> $trait<f32> for Lanes<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: f32) -> Self {
                $trait::$method(self, Self::splat(self.simd, other))
            }
        }
    };
}

operator!(Add, add, add_f32s);
operator!(Sub, sub, sub_f32s);
operator!(Mul, mul, mul_f32s);
operator!(Div, div, div_f32s);

/// Adds `factor · values` to `total`, whose length is a multiple of [`LANES`].
#[inline(always)]
pub(crate) fn add_scaled<S: Simd>(simd: S, total: &mut [f32], factor: f32, values: &[f32]) {
    let factor = Lanes::splat(simd, factor);
    for (total, values) in total.chunks_exact_mut(LANES).zip(values.chunks_exact(LANES)) {
        Lanes::load(simd, values, 0).mul_add(factor, Lanes::load(simd, total, 0)).store(total, 0);
    }
}
