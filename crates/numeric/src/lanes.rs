//! Sixteen numbers with the usual operators.

use std::ops::{Add, Div, Mul, Sub};

use pulp::Simd;
use pulp::bytemuck::{cast_slice, cast_slice_mut};

/// The numbers in [`Lanes`]: one AVX-512 vector, or a whole number of narrower ones.
pub const LANES: usize = 16;

/// Neighbouring numbers that are worked on at once. Every method is inlined, so that inside
/// [`vectorized`](crate::vectorized) or [`with_simd`](crate::with_simd) it compiles to the vector
/// instructions that were chosen at run time.
#[derive(Clone, Copy, Debug, Default)]
#[repr(align(64))]
pub struct Lanes(pub [f32; LANES]);

impl Lanes {
    /// `value` in every lane.
    #[inline(always)]
    pub fn splat(value: f32) -> Self {
        Self([value; LANES])
    }

    /// The entries of `values` from index `first` on.
    ///
    /// # Panics
    /// If there are fewer than [`LANES`].
    #[inline(always)]
    pub fn load(values: &[f32], first: usize) -> Self {
        let mut lanes = Self::default();
        lanes.0.copy_from_slice(&values[first..][..LANES]);
        lanes
    }

    /// Overwrites the entries of `values` from index `first` on.
    ///
    /// # Panics
    /// If there are fewer than [`LANES`].
    #[inline(always)]
    pub fn store(self, values: &mut [f32], first: usize) {
        values[first..][..LANES].copy_from_slice(&self.0);
    }

    /// `f` of each lane.
    #[inline(always)]
    pub fn map(mut self, f: impl Fn(f32) -> f32) -> Self {
        for value in &mut self.0 {
            *value = f(*value);
        }
        self
    }

    /// `f` of each lane and the same lane of `other`.
    #[inline(always)]
    pub fn zip_map(mut self, other: Self, f: impl Fn(f32, f32) -> f32) -> Self {
        for lane in 0..LANES {
            self.0[lane] = f(self.0[lane], other.0[lane]);
        }
        self
    }

    /// The larger of each pair of lanes, or the lane of `other` if either is NaN.
    #[inline(always)]
    pub fn max(self, other: Self) -> Self {
        self.zip_map(other, |a, b| if a > b { a } else { b })
    }

    /// Whether every lane is `+0`.
    #[inline(always)]
    pub fn is_zero(self) -> bool {
        self.0.iter().fold(0, |bits, value| bits | value.to_bits()) == 0
    }

    /// `self · factor + term`, fused if `simd` has an instruction for that.
    #[inline(always)]
    pub fn mul_add<S: Simd>(mut self, simd: S, factor: Self, term: Self) -> Self {
        let operands = factor.vectors::<S>().iter().zip(term.vectors::<S>());
        for (vector, (&factor, &term)) in cast_slice_mut(&mut self.0).iter_mut().zip(operands) {
            *vector = simd.mul_add_e_f32s(*vector, factor, term);
        }
        self
    }

    /// The sum of the lanes.
    #[inline(always)]
    pub fn sum<S: Simd>(self, simd: S) -> f32 {
        let vectors = self.vectors::<S>();
        let mut total = vectors[0];
        for &vector in &vectors[1..] {
            total = simd.add_f32s(total, vector);
        }
        simd.reduce_sum_f32s(total)
    }

    #[inline(always)]
    fn vectors<S: Simd>(&self) -> &[S::f32s] {
        cast_slice(&self.0)
    }
}

macro_rules! operator {
    ($trait:ident, $method:ident) => {
        impl $trait for Lanes {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                self.zip_map(other, f32::$method)
            }
        }

        impl $trait<f32> for Lanes {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: f32) -> Self {
                self.$method(Self::splat(other))
            }
        }
    };
}

operator!(Add, add);
operator!(Sub, sub);
operator!(Mul, mul);
operator!(Div, div);

#[cfg(test)]
mod tests {
    use pulp::WithSimd;

    use super::*;
    use crate::simd::Isa;

    struct Formula<'a>(&'a [f32]);

    impl WithSimd for Formula<'_> {
        type Output = f32;

        fn with_simd<S: Simd>(self, simd: S) -> f32 {
            let (a, b) = (Lanes::load(self.0, 0), Lanes::load(self.0, 3));
            a.mul_add(simd, b - 1.0, a.max(b) / (b * b + 2.0)).sum(simd)
        }
    }

    #[test]
    fn every_instruction_set_gives_the_plain_formula() {
        let values: Vec<f32> = (0..LANES + 3).map(|n| (n as f32).sin()).collect();
        let pairs = values.iter().zip(&values[3..]).map(|(&a, &b)| (f64::from(a), f64::from(b)));
        let plain: f64 = pairs.map(|(a, b)| a * (b - 1.0) + a.max(b) / (b * b + 2.0)).sum();
        for isa in Isa::available() {
            assert!((f64::from(isa.run(Formula(&values))) - plain).abs() < 1e-5, "{isa:?}");
        }
    }
}
