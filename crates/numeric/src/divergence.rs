//! The divergences and their derivatives, a vector of entries at a time.

use std::f32::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};

use pulp::Simd;

use crate::Loss;
use crate::simd::{BLOCK, Block, fma};

/// Added to the model before dividing by it or taking its logarithm.
pub(crate) const EPSILON: f32 = 1e-12;

/// What KL takes a model of zero for. Data that the masks leave unexplained then costs what it
/// does in scikit-learn, so that the two losses can be compared.
const SILENCE: f32 = f32::EPSILON;

/// Keeps a weight finite where the model is zero, so that a zero activation still cancels it.
const MAX_WEIGHT: f32 = 1e26;

/// A loss, sorted by the arithmetic it needs.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Divergence {
    Euclidean,
    KullbackLeibler,
    ItakuraSaito,
    Beta(f32),
}

impl From<Loss> for Divergence {
    fn from(loss: Loss) -> Self {
        match Loss::from_beta(loss.beta()) {
            Loss::Euclidean => Self::Euclidean,
            Loss::KullbackLeibler => Self::KullbackLeibler,
            Loss::ItakuraSaito => Self::ItakuraSaito,
            Loss::Beta(beta) => Self::Beta(beta),
        }
    }
}

impl Divergence {
    /// From `data` (`v`) and `model` (`y`), writes `v·y^(β−2)` to `negative` and `y^(β−1)` over
    /// `model`; their difference is the loss's derivative. For KL the second is always one, and
    /// `model` is left as it is.
    ///
    /// Returns the loss as lane sums if `MEASURE`. Padding, where both are zero, adds nothing.
    #[inline(always)]
    pub(crate) fn weigh<S: Simd, const MEASURE: bool>(
        self,
        simd: S,
        data: &[&[f32; BLOCK]],
        negative: &mut [Block],
        model: &mut [Block],
    ) -> S::f32s {
        let mut sum = simd.splat_f32s(0.0);
        // A macro, so that the choice of loss stays outside the loop without relying on a closure
        // being inlined into the vector context.
        macro_rules! for_each_vector {
            ($entry:ident $(, $beta:expr)?) => {
                for ((&data, negative), model) in data.iter().zip(negative).zip(model) {
                    let data: &[S::f32s] = pulp::bytemuck::cast_slice(data);
                    let (negative, model) = (negative.vectors_mut::<S>(), model.vectors_mut::<S>());
                    for i in 0..BLOCK / S::F32_LANES {
                        let mut v = data[i];
                        let loss = $entry(simd, &mut v, &mut model[i] $(, $beta)?);
                        negative[i] = v;
                        if MEASURE {
                            sum = simd.add_f32s(sum, loss);
                        }
                    }
                }
            };
        }
        match self {
            Self::Euclidean => for_each_vector!(euclidean),
            Self::KullbackLeibler => for_each_vector!(kullback_leibler),
            Self::ItakuraSaito => for_each_vector!(itakura_saito),
            Self::Beta(beta) => for_each_vector!(general, beta),
        }
        sum
    }
}

#[inline(always)]
fn euclidean<S: Simd>(simd: S, v: &mut S::f32s, y: &mut S::f32s) -> S::f32s {
    let error = simd.sub_f32s(*v, *y);
    simd.mul_f32s(error, error)
}

#[inline(always)]
fn kullback_leibler<S: Simd>(simd: S, v: &mut S::f32s, y: &mut S::f32s) -> S::f32s {
    let is_silent = simd.equal_f32s(*y, simd.splat_f32s(0.0));
    let guarded = simd.add_f32s(*y, simd.splat_f32s(EPSILON));
    let ratio = simd.div_f32s(*v, simd.select_f32s(is_silent, simd.splat_f32s(SILENCE), guarded));
    let loss = fma(simd, *v, quick_ln(simd, ratio), simd.sub_f32s(*y, *v));
    *v = ratio;
    loss
}

#[inline(always)]
fn itakura_saito<S: Simd>(simd: S, v: &mut S::f32s, y: &mut S::f32s) -> S::f32s {
    let (one, epsilon) = (simd.splat_f32s(1.0), simd.splat_f32s(EPSILON));
    let inverse = simd.div_f32s(one, simd.add_f32s(*y, epsilon));
    let ratio = simd.mul_f32s(simd.add_f32s(*v, epsilon), inverse);
    *v = simd.min_f32s(simd.mul_f32s(ratio, inverse), simd.splat_f32s(MAX_WEIGHT));
    *y = inverse;
    simd.sub_f32s(simd.sub_f32s(ratio, one), ln(simd, ratio))
}

#[inline(always)]
fn general<S: Simd>(simd: S, v: &mut S::f32s, y: &mut S::f32s, beta: f32) -> S::f32s {
    let (epsilon, most) = (simd.splat_f32s(EPSILON), simd.splat_f32s(MAX_WEIGHT));
    let (data, model) = (simd.add_f32s(*v, epsilon), simd.add_f32s(*y, epsilon));
    let (data_power, model_power) = (power(simd, data, beta), power(simd, model, beta));
    let slope = simd.min_f32s(simd.div_f32s(model_power, model), most);
    *v = simd.min_f32s(simd.mul_f32s(slope, simd.div_f32s(data, model)), most);
    *y = slope;
    // Written as differences, so that equal entries give exactly zero.
    let step = simd.mul_f32s(simd.splat_f32s(beta), simd.sub_f32s(model, data));
    let scaled = fma(simd, slope, step, simd.sub_f32s(data_power, model_power));
    simd.mul_f32s(scaled, simd.splat_f32s(1.0 / (beta * (beta - 1.0))))
}

const MANTISSA_BITS: u32 = 23;

/// `ln x` to 1.5·10⁻⁷ for normal positive `x`; about −88 for zero.
#[inline(always)]
fn ln<S: Simd>(simd: S, x: S::f32s) -> S::f32s {
    // A least-squares fit of (ln(1 + t) − t) / t² for √½ ≤ 1 + t < √2, highest power first.
    const SERIES: [f32; 7] =
        [-0.100085616, 0.16168773, -0.1726354, 0.19909054, -0.24969497, 0.33334625, -0.5000037];
    let (linear, t) = split_ln(simd, x);
    fma(simd, polynomial(simd, &SERIES, t), simd.mul_f32s(t, t), linear)
}

/// The same to 3·10⁻⁶, and closer near 1: enough for a sum of many terms that steers nothing.
#[inline(always)]
fn quick_ln<S: Simd>(simd: S, x: S::f32s) -> S::f32s {
    const SERIES: [f32; 5] = [-0.13974446, 0.21894582, -0.25432846, 0.33276877, -0.4998973];
    let (linear, t) = split_ln(simd, x);
    let mut rest = simd.splat_f32s(SERIES[0]);
    for &coefficient in &SERIES[1..] {
        rest = fma(simd, rest, t, simd.splat_f32s(coefficient));
    }
    fma(simd, rest, simd.mul_f32s(t, t), linear)
}

/// `e·ln 2 + t` and `t`, where `x = 2ᵉ·(1 + t)` with `√½ ≤ 1 + t < √2`.
#[inline(always)]
fn split_ln<S: Simd>(simd: S, x: S::f32s) -> (S::f32s, S::f32s) {
    const WHOLE: f32 = (1 << MANTISSA_BITS) as f32;
    let low = FRAC_1_SQRT_2.to_bits();
    let bits = simd.add_u32s(simd.transmute_u32s_f32s(x), simd.splat_u32s(1f32.to_bits() - low));
    // Laid into the mantissa of 2²³, the biased exponent can be read as a float.
    let biased = simd.wrapping_dyn_shr_u32s(bits, simd.splat_u32s(MANTISSA_BITS));
    let biased = simd.transmute_f32s_u32s(simd.or_u32s(biased, simd.splat_u32s(WHOLE.to_bits())));
    let exponent = simd.sub_f32s(biased, simd.splat_f32s(WHOLE + 127.0));
    let mantissa = simd.and_u32s(bits, simd.splat_u32s((1 << MANTISSA_BITS) - 1));
    let mantissa = simd.transmute_f32s_u32s(simd.add_u32s(mantissa, simd.splat_u32s(low)));
    let t = simd.sub_f32s(mantissa, simd.splat_f32s(1.0));
    (fma(simd, exponent, simd.splat_f32s(LN_2), t), t)
}

/// `x^exponent` for positive `x`, held between 2⁻¹²⁰ and 2¹²⁰.
#[inline(always)]
fn power<S: Simd>(simd: S, x: S::f32s, exponent: f32) -> S::f32s {
    const TAYLOR: [f32; 7] = [1.0 / 720.0, 1.0 / 120.0, 1.0 / 24.0, 1.0 / 6.0, 0.5, 1.0, 1.0];
    // Adding this rounds to a whole number, which then stands in the low bits.
    const ROUNDER: f32 = (3 << (MANTISSA_BITS - 1)) as f32;
    let octaves = simd.mul_f32s(ln(simd, x), simd.splat_f32s(exponent * LOG2_E));
    let octaves = simd.max_f32s(octaves, simd.splat_f32s(-120.0));
    let octaves = simd.min_f32s(octaves, simd.splat_f32s(120.0));
    let rounded = simd.add_f32s(octaves, simd.splat_f32s(ROUNDER));
    let fraction = simd.sub_f32s(octaves, simd.sub_f32s(rounded, simd.splat_f32s(ROUNDER)));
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
