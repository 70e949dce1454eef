//! The divergences and their derivatives, a vector of entries at a time.

use std::f32::consts::LN_2;

use pulp::{Simd, WithSimd};

use crate::elementary::{ROUGH_LOG2_SERIES, inverse_root, ln, power, split_exponent};
use crate::simd::{BLOCK, EMPTY_PATCH, Patch, TILE, fma, vectors_of};

/// Added to the model before dividing by it or taking its logarithm.
pub(crate) const EPSILON: f32 = 1e-12;

/// Replaces a model entry of zero in the KL divergence. It is scikit-learn's value, so that the two
/// losses can be compared where masks leave data unexplained. A gradient alone makes do with
/// [`EPSILON`], since it meets only zeros of a factor there.
const ZERO_MODEL: f32 = f32::EPSILON;

/// Keeps a weight finite where the model is zero, so that a zero activation still cancels it.
const MAX_WEIGHT: f32 = 1e26;

/// A [`Loss`](crate::Loss) with β = 0, ½, 1 and 2 mapped to their own kernels.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Divergence {
    Euclidean,
    KullbackLeibler,
    ItakuraSaito,
    SquareRoot,
    Beta(f32),
}

/// From `data` (`v`) and `model` (`y`), writes `v·y^(β−2)` over `model` and `y^(β−1)` to `positive`;
/// their difference is the loss's derivative. For KL the second is always one, and is not written,
/// and the loss is always measured.
///
/// Returns the loss if asked to `measure` it. Padding, where both are zero, adds nothing.
pub(crate) struct GradientTerms<'a> {
    pub(crate) divergence: Divergence,
    pub(crate) measure: bool,
    /// Every `stride`th patch is used.
    pub(crate) data: &'a [Patch],
    pub(crate) stride: usize,
    pub(crate) model: &'a mut [Patch],
    pub(crate) positive: &'a mut [Patch],
}

impl WithSimd for GradientTerms<'_> {
    type Output = f32;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f32 {
        let Self { divergence, measure, data, stride, model, positive } = self;
        let data = data.iter().step_by(stride);
        let mut sum = simd.splat_f32s(0.0);
        // A macro, so that the choice of loss stays outside the loop without relying on a closure
        // being inlined into the vector context.
        macro_rules! for_each_vector {
            ($measure:literal, $entry:ident $(, $beta:expr)?) => {
                for ((data, model), positive) in data.zip(model).zip(positive) {
                    for ((data, model), positive) in data.iter().zip(model).zip(positive) {
                        for i in 0..BLOCK / S::F32_LANES {
                            let mut v = data.vectors::<S>()[i];
                            let mut y = model.vectors::<S>()[i];
                            let loss = $entry(simd, &mut v, &mut y $(, $beta)?);
                            model.vectors_mut::<S>()[i] = v;
                            positive.vectors_mut::<S>()[i] = y;
                            if $measure {
                                sum = simd.add_f32s(sum, loss);
                            }
                        }
                    }
                }
            };
        }
        match (divergence, measure) {
            (Divergence::Euclidean, _) => for_each_vector!(true, euclidean),
            (Divergence::KullbackLeibler, _) => sum = kullback_leibler(simd, data, model),
            (Divergence::ItakuraSaito, false) => for_each_vector!(false, itakura_saito),
            (Divergence::ItakuraSaito, true) => for_each_vector!(true, itakura_saito),
            (Divergence::SquareRoot, false) => for_each_vector!(false, square_root),
            (Divergence::SquareRoot, true) => for_each_vector!(true, square_root),
            (Divergence::Beta(beta), false) => for_each_vector!(false, general, beta),
            (Divergence::Beta(beta), true) => for_each_vector!(true, general, beta),
        }
        simd.reduce_sum_f32s(sum)
    }
}

#[inline(always)]
fn euclidean<S: Simd>(simd: S, v: &mut S::f32s, y: &mut S::f32s) -> S::f32s {
    let error = simd.sub_f32s(*v, *y);
    simd.mul_f32s(error, error)
}

/// Writes `v/y` over `model`, and returns the KL loss as lane sums. The logarithms hide the time
/// that the divisions take.
#[inline(always)]
fn kullback_leibler<'a, S: Simd>(
    simd: S,
    data: impl Iterator<Item = &'a Patch>,
    model: &mut [Patch],
) -> S::f32s {
    /// Vectors whose series are worked side by side, to hide the latency of each step. One vector
    /// is divided with each later coefficient, so there are as many as those.
    const WAYS: usize = ROUGH_LOG2_SERIES.len() - 2;
    let series = ROUGH_LOG2_SERIES;
    // The compiler would unroll a known series, and then work one vector after the other.
    let later = std::hint::black_box(&series[2..]);
    let zero = simd.splat_f32s(0.0);
    let mut excess = zero;
    let mut logarithms = zero;
    // The logarithms run a patch behind the divisions, so that they never wait for them.
    let mut earlier = (&EMPTY_PATCH, &EMPTY_PATCH);
    let mut padding = EMPTY_PATCH;
    for (data, model) in data.zip(model).chain([(&EMPTY_PATCH, &mut padding)]) {
        for first in (0..TILE * BLOCK / S::F32_LANES).step_by(WAYS) {
            let [weights, ratios, data] =
                [earlier.0, earlier.1, data].map(|patch| &vectors_of::<S>(patch)[first..][..WAYS]);
            let model = &mut pulp::bytemuck::cast_slice_mut::<_, S::f32s>(model)[first..][..WAYS];
            let [mut exponents, mut t, mut p] = [[zero; WAYS]; 3];
            for way in 0..WAYS {
                (exponents[way], t[way]) = split_exponent(simd, ratios[way]);
                p[way] = fma(simd, simd.splat_f32s(series[0]), t[way], simd.splat_f32s(series[1]));
            }
            for ((&coefficient, &v), y) in later.iter().zip(data).zip(model) {
                for way in 0..WAYS {
                    p[way] = fma(simd, p[way], t[way], simd.splat_f32s(coefficient));
                }
                excess = simd.add_f32s(excess, simd.sub_f32s(*y, v));
                let is_silent = simd.equal_f32s(*y, zero);
                let guarded = simd.add_f32s(*y, simd.splat_f32s(EPSILON));
                let divisor = simd.select_f32s(is_silent, simd.splat_f32s(ZERO_MODEL), guarded);
                *y = simd.div_f32s(v, divisor);
            }
            for way in 0..WAYS {
                let logarithm = fma(simd, p[way], t[way], exponents[way]);
                logarithms = fma(simd, weights[way], logarithm, logarithms);
            }
        }
        earlier = (data, model);
    }
    fma(simd, logarithms, simd.splat_f32s(LN_2), excess)
}

#[inline(always)]
fn itakura_saito<S: Simd>(simd: S, v: &mut S::f32s, y: &mut S::f32s) -> S::f32s {
    let one = simd.splat_f32s(1.0);
    let epsilon = simd.splat_f32s(EPSILON);
    let inverse = simd.div_f32s(one, simd.add_f32s(*y, epsilon));
    let ratio = simd.mul_f32s(simd.add_f32s(*v, epsilon), inverse);
    *v = simd.min_f32s(simd.mul_f32s(ratio, inverse), simd.splat_f32s(MAX_WEIGHT));
    *y = inverse;
    simd.sub_f32s(simd.sub_f32s(ratio, one), ln(simd, ratio))
}

/// β = ½, whose loss is `2·(√v − √y)² / √y`.
#[inline(always)]
fn square_root<S: Simd>(simd: S, v: &mut S::f32s, y: &mut S::f32s) -> S::f32s {
    let epsilon = simd.splat_f32s(EPSILON);
    let data = simd.add_f32s(*v, epsilon);
    let model = simd.add_f32s(*y, epsilon);
    let slope = inverse_root(simd, model);
    let weight = simd.mul_f32s(simd.mul_f32s(data, slope), simd.mul_f32s(slope, slope));
    *v = simd.min_f32s(weight, simd.splat_f32s(MAX_WEIGHT));
    *y = slope;
    // Both roots are found alike, so that equal entries give exactly zero.
    let root = simd.mul_f32s(data, inverse_root(simd, data));
    let difference = simd.sub_f32s(root, simd.mul_f32s(model, slope));
    simd.mul_f32s(simd.mul_f32s(difference, slope), simd.add_f32s(difference, difference))
}

#[inline(always)]
fn general<S: Simd>(simd: S, v: &mut S::f32s, y: &mut S::f32s, beta: f32) -> S::f32s {
    let epsilon = simd.splat_f32s(EPSILON);
    let most = simd.splat_f32s(MAX_WEIGHT);
    let data = simd.add_f32s(*v, epsilon);
    let model = simd.add_f32s(*y, epsilon);
    let data_power = power(simd, data, beta);
    let model_power = power(simd, model, beta);
    let slope = simd.min_f32s(simd.div_f32s(model_power, model), most);
    *v = simd.min_f32s(simd.mul_f32s(slope, simd.div_f32s(data, model)), most);
    *y = slope;
    // Written as differences, so that equal entries give exactly zero.
    let step = simd.mul_f32s(simd.splat_f32s(beta), simd.sub_f32s(model, data));
    let scaled = fma(simd, slope, step, simd.sub_f32s(data_power, model_power));
    simd.mul_f32s(scaled, simd.splat_f32s(1.0 / (beta * (beta - 1.0))))
}
