//! Arithmetic on a block of neighbouring bins. It is all inlined, so that the compiler vectorises
//! it for the instructions chosen at run time.

use std::ops::{Add, Mul, Sub};

use crate::Complex32;

/// Bins in a block: one AVX-512 vector.
pub(super) const LANES: usize = 16;

/// One real number per bin of a block.
#[derive(Clone, Copy, Debug, Default)]
#[repr(align(64))]
pub(super) struct Lanes(pub(super) [f32; LANES]);

impl Lanes {
    #[inline(always)]
    pub(super) fn splat(value: f32) -> Self {
        Self([value; LANES])
    }

    /// Block number `block` of `values`.
    #[inline(always)]
    pub(super) fn load(values: &[f32], block: usize) -> Self {
        Self(values.as_chunks().0[block])
    }

    #[inline(always)]
    pub(super) fn map(mut self, f: impl Fn(f32) -> f32) -> Self {
        for value in &mut self.0 {
            *value = f(*value);
        }
        self
    }

    #[inline(always)]
    pub(super) fn zip_map(mut self, other: Self, f: impl Fn(f32, f32) -> f32) -> Self {
        for lane in 0..LANES {
            self.0[lane] = f(self.0[lane], other.0[lane]);
        }
        self
    }

    /// Whether every lane is `+0`.
    #[inline(always)]
    pub(super) fn is_zero(self) -> bool {
        self.0.iter().fold(0, |bits, value| bits | value.to_bits()) == 0
    }
}

/// One complex number per bin of a block.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct ComplexLanes {
    pub(super) re: Lanes,
    pub(super) im: Lanes,
}

impl ComplexLanes {
    #[inline(always)]
    pub(super) fn splat(value: Complex32) -> Self {
        Self { re: Lanes::splat(value.re), im: Lanes::splat(value.im) }
    }

    /// Block number `block` of `spectrum`.
    #[inline(always)]
    pub(super) fn load(spectrum: &[Complex32], block: usize) -> Self {
        let values = &spectrum.as_chunks::<LANES>().0[block];
        let mut lanes = Self::default();
        for (lane, value) in values.iter().enumerate() {
            lanes.re.0[lane] = value.re;
            lanes.im.0[lane] = value.im;
        }
        lanes
    }

    #[inline(always)]
    pub(super) fn to_array(self) -> [Complex32; LANES] {
        let mut values = [Complex32::ZERO; LANES];
        for (lane, value) in values.iter_mut().enumerate() {
            *value = Complex32::new(self.re.0[lane], self.im.0[lane]);
        }
        values
    }

    #[inline(always)]
    pub(super) fn conj(self) -> Self {
        Self { re: self.re, im: self.im.map(|im| -im) }
    }

    #[inline(always)]
    pub(super) fn norm_sqr(self) -> Lanes {
        self.re * self.re + self.im * self.im
    }
}

macro_rules! operator {
    ($left:ident $trait:ident $right:ident, $method:ident(|$a:ident, $b:ident| $body:expr)) => {
        impl $trait<$right> for $left {
            type Output = Self;

            #[inline(always)]
            fn $method(self, $b: $right) -> Self {
                let $a = self;
                $body
            }
        }
    };
}

operator!(Lanes Add Lanes, add(|a, b| a.zip_map(b, f32::add)));
operator!(Lanes Sub Lanes, sub(|a, b| a.zip_map(b, f32::sub)));
operator!(Lanes Mul Lanes, mul(|a, b| a.zip_map(b, f32::mul)));
operator!(ComplexLanes Add ComplexLanes, add(|a, b| Self { re: a.re + b.re, im: a.im + b.im }));
operator!(ComplexLanes Sub ComplexLanes, sub(|a, b| Self { re: a.re - b.re, im: a.im - b.im }));
operator!(ComplexLanes Mul Lanes, mul(|a, b| Self { re: a.re * b, im: a.im * b }));
operator!(ComplexLanes Mul ComplexLanes, mul(|a, b| Self {
    re: a.re * b.re - a.im * b.im,
    im: a.re * b.im + a.im * b.re,
}));
