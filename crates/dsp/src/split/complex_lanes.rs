//! Complex arithmetic on a block of neighbouring bins. It is all inlined, so that the compiler
//! vectorises it for the instructions chosen at run time.

use std::ops::{Add, Mul, Sub};

use unbraid_numeric::{LANES, Lanes};

use crate::Complex32;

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

operator!(ComplexLanes Add ComplexLanes, add(|a, b| Self { re: a.re + b.re, im: a.im + b.im }));
operator!(ComplexLanes Sub ComplexLanes, sub(|a, b| Self { re: a.re - b.re, im: a.im - b.im }));
operator!(ComplexLanes Mul Lanes, mul(|a, b| Self { re: a.re * b, im: a.im * b }));
operator!(ComplexLanes Mul ComplexLanes, mul(|a, b| Self {
    re: a.re * b.re - a.im * b.im,
    im: a.re * b.im + a.im * b.re,
}));
