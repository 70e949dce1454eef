//! Logarithms and powers without branches or library calls, so that they work on whole vectors.

use std::f32::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};

use pulp::Simd;

use crate::simd::{estimated_inverse_root, fma};

const MANTISSA_BITS: u32 = 23;

/// `ln x` to 1.5·10⁻⁷ for normal positive `x`; about −88 for zero.
#[inline(always)]
pub(crate) fn ln<S: Simd>(simd: S, x: S::f32s) -> S::f32s {
    // A least-squares fit of (ln(1 + t) − t) / t² for √½ ≤ 1 + t < √2, highest power first.
    const SERIES: [f32; 7] =
        [-0.100085616, 0.16168773, -0.1726354, 0.19909054, -0.24969497, 0.33334625, -0.5000037];
    let (exponent, t) = split_exponent(simd, x);
    let linear = fma(simd, exponent, simd.splat_f32s(LN_2), t);
    fma(simd, polynomial(simd, &SERIES, t), simd.mul_f32s(t, t), linear)
}

/// Of `log₂(1 + t) / t` for the `t` of [`split_exponent`], highest power first. It is shorter than
/// [`ln`]'s series: good to 5·10⁻⁶, and closer near 0. For losses, which no update uses.
pub(crate) const ROUGH_LOG2_SERIES: [f32; 6] =
    [-0.20160864, 0.31587204, -0.3669184, 0.48008385, -0.72119933, LOG2_E];

/// `e` and `t`, where `x = 2ᵉ·(1 + t)` with `√½ ≤ 1 + t < √2`.
#[inline(always)]
pub(crate) fn split_exponent<S: Simd>(simd: S, x: S::f32s) -> (S::f32s, S::f32s) {
    let bits = simd.transmute_u32s_f32s(x);
    let above_low = simd.add_u32s(bits, simd.splat_u32s(FRAC_1_SQRT_2.to_bits().wrapping_neg()));
    let exponent = simd.and_u32s(above_low, simd.splat_u32s(u32::MAX << MANTISSA_BITS));
    let mantissa = simd.transmute_f32s_u32s(simd.sub_u32s(bits, exponent));
    // pulp has no conversion of integers, but this loop compiles to one.
    let mut converted = [exponent];
    for lane in pulp::bytemuck::cast_slice_mut::<_, u32>(&mut converted) {
        *lane = ((lane.cast_signed() >> MANTISSA_BITS) as f32).to_bits();
    }
    (simd.transmute_f32s_u32s(converted[0]), simd.sub_f32s(mantissa, simd.splat_f32s(1.0)))
}

/// `1/√x` to 4·10⁻⁷ for normal positive `x`. On x86 an estimate and a Newton step take half the time
/// of a root and a division.
#[inline(always)]
pub(crate) fn inverse_root<S: Simd>(simd: S, x: S::f32s) -> S::f32s {
    let Some(estimate) = estimated_inverse_root(simd, x) else {
        return simd.div_f32s(simd.splat_f32s(1.0), simd.sqrt_f32s(x));
    };
    let error = fma(simd, simd.mul_f32s(x, estimate), estimate, simd.splat_f32s(-1.0));
    fma(simd, simd.mul_f32s(estimate, simd.splat_f32s(-0.5)), error, estimate)
}

/// `x^exponent` for positive `x`, held between 2⁻¹²⁰ and 2¹²⁰.
#[inline(always)]
pub(crate) fn power<S: Simd>(simd: S, x: S::f32s, exponent: f32) -> S::f32s {
    const TAYLOR: [f32; 7] = [1.0 / 720.0, 1.0 / 120.0, 1.0 / 24.0, 1.0 / 6.0, 0.5, 1.0, 1.0];
    // Adding this rounds to an integer, which then stands in the low bits.
    const ROUNDING_OFFSET: f32 = (3 << (MANTISSA_BITS - 1)) as f32;
    let octaves = simd.mul_f32s(ln(simd, x), simd.splat_f32s(exponent * LOG2_E));
    let octaves = simd.max_f32s(octaves, simd.splat_f32s(-120.0));
    let octaves = simd.min_f32s(octaves, simd.splat_f32s(120.0));
    let rounded = simd.add_f32s(octaves, simd.splat_f32s(ROUNDING_OFFSET));
    let fraction = simd.sub_f32s(octaves, simd.sub_f32s(rounded, simd.splat_f32s(ROUNDING_OFFSET)));
    let near_one = polynomial(simd, &TAYLOR, simd.mul_f32s(fraction, simd.splat_f32s(LN_2)));
    let whole = simd.transmute_u32s_f32s(rounded);
    let shift = simd.wrapping_dyn_shl_u32s(whole, simd.splat_u32s(MANTISSA_BITS));
    simd.transmute_f32s_u32s(simd.add_u32s(simd.transmute_u32s_f32s(near_one), shift))
}

/// By Estrin's scheme, whose chain of dependent steps is half as long as Horner's.
#[inline(always)]
fn polynomial<S: Simd>(simd: S, highest_first: &[f32; 7], x: S::f32s) -> S::f32s {
    let mut c = [x; 7];
    for (c, &coefficient) in c.iter_mut().zip(highest_first) {
        *c = simd.splat_f32s(coefficient);
    }
    let square = simd.mul_f32s(x, x);
    let high = fma(simd, c[0], square, fma(simd, c[1], x, c[2]));
    let low = fma(simd, fma(simd, c[3], x, c[4]), square, fma(simd, c[5], x, c[6]));
    fma(simd, high, simd.mul_f32s(square, square), low)
}

/// `eˣ − 1` for `x = n·ln 2 + r` of moderate size, by the Taylor series of `eʳ − 1`.
#[inline(always)]
pub(crate) fn exp_minus_one(x: f32) -> f32 {
    /// Adding this rounds to an integer, which is then found in the low bits.
    const ROUNDING_OFFSET: f32 = 1.5 * (1 << MANTISSA_BITS) as f32;
    let rounded = x * LOG2_E + ROUNDING_OFFSET;
    let r = x - (rounded - ROUNDING_OFFSET) * LN_2;
    let power =
        f32::from_bits((rounded.to_bits() << MANTISSA_BITS).wrapping_add(1.0_f32.to_bits()));
    let tail = 1.0 / 24.0 + r * (1.0 / 120.0 + r * (1.0 / 720.0));
    power * (r + r * r * (0.5 + r * (1.0 / 6.0 + r * tail))) + (power - 1.0)
}
