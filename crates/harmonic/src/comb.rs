//! One note in one frame: its partials as peaks in the power spectrum, and the gradient of the
//! loss for their heights, their position and their width.
//!
//! A partial of power `a`, centred on bin `c` and `w` bins wide, adds `(a / w)·q⁴` to bin `k`,
//! where `q = 1 / (1 + z²)` and `z = (k − c) / w`. Unlike a Gaussian, this has skirts, as the peak
//! of a real note does, and needs no exponential.

use pulp::Simd;
use unbraid_numeric::{LANES, Lanes};

/// The most partials that a note has. What lies above them is left to the noise.
pub(crate) const PARTIALS: usize = 48;

/// A value for each partial, from the fundamental up.
pub(crate) type PerPartial = [f32; PARTIALS];

/// A peak is cut off about this many widths from its centre, where it is 40 dB down.
const REACH: f32 = 3.0;
/// `∫ q⁴ dz` and `∫ q² dz`.
const AREA: f32 = 0.981_747_7;
const ROOT_AREA: f32 = std::f32::consts::FRAC_PI_2;
/// The Fisher information of the shape `q⁴` about `z`, and about `ln w`.
const POSITION_INFORMATION: f32 = 5.6;
const WIDTH_INFORMATION: f32 = 1.4;

/// What a note's partials have in common in one frame.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Comb {
    /// Multiplies the power of every partial.
    pub(crate) gain: f32,
    /// The fundamental frequency in bins.
    pub(crate) fundamental: f32,
    /// `w² = blur + spread·c²`. This term comes from the window and from changes of level.
    pub(crate) blur: f32,
    /// This one comes from changes of pitch within the window, and from players who differ.
    pub(crate) spread: f32,
    /// The partials that are loud enough to be worth modelling, at most [`PARTIALS`].
    pub(crate) partials: usize,
}

/// The two halves of a Newton step: it is `slope / curvature`.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Newton {
    pub(crate) slope: f32,
    pub(crate) curvature: f32,
}

impl Newton {
    pub(crate) fn step(self) -> f32 {
        self.slope / self.curvature.max(f32::MIN_POSITIVE)
    }
}

/// The terms of a multiplicative update of something that adds `m` to the modelled power `P`.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Ratio<T> {
    /// `Σ m·V²·P^(−3/2)`
    pub(crate) observed: T,
    /// `Σ m·P^(−1/2)`
    pub(crate) modelled: T,
    /// `Σ √m`, which is what `modelled` would be if nothing else sounded.
    pub(crate) alone: T,
}

impl Ratio<f32> {
    /// The factor of the update.
    pub(crate) fn factor(self) -> f32 {
        ((self.observed + f32::MIN_POSITIVE) / (self.modelled + f32::MIN_POSITIVE)).clamp(1e-3, 1e3)
    }

    /// Its amplitude over that of the whole model in its bins: 1 in the clear, and 0 if masked.
    pub(crate) fn exposure(self) -> f32 {
        (self.modelled / self.alone.max(f32::MIN_POSITIVE)).min(1.0)
    }
}

impl Ratio<PerPartial> {
    pub(crate) const ZERO: Self =
        Self { observed: [0.0; PARTIALS], modelled: [0.0; PARTIALS], alone: [0.0; PARTIALS] };

    pub(crate) fn of(&self, partial: usize) -> Ratio<f32> {
        Ratio {
            observed: self.observed[partial],
            modelled: self.modelled[partial],
            alone: self.alone[partial],
        }
    }

    /// Adds `other` as it would be had its powers been `factor` times as high.
    #[inline(always)]
    pub(crate) fn add(&mut self, other: &Self, factor: f32) {
        for partial in 0..PARTIALS {
            self.observed[partial] += other.observed[partial];
            self.modelled[partial] += factor * other.modelled[partial];
            self.alone[partial] += factor * other.alone[partial];
        }
    }
}

/// What one frame says about a [`Comb`].
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Gradient {
    pub(crate) gain: Ratio<f32>,
    /// For the logarithms of the fields of these names.
    pub(crate) fundamental: Newton,
    pub(crate) blur: Newton,
    pub(crate) spread: Newton,
}

/// The peaks of a [`Comb`], laid out over the bins.
pub(crate) struct Peaks {
    count: usize,
    centre: PerPartial,
    /// `1/w`
    sharpness: PerPartial,
    height: PerPartial,
    /// The share of `w²` that is due to the spread.
    spread_share: PerPartial,
    first_bin: [u32; PARTIALS],
    end_bin: [u32; PARTIALS],
}

impl Peaks {
    /// Those of `comb` that lie within `bins`, for partials of the powers `timbre`.
    #[inline(always)]
    pub(crate) fn new(comb: &Comb, timbre: &PerPartial, bins: usize) -> Self {
        let mut peaks = Self {
            count: ((bins as f32 / comb.fundamental) as usize).min(comb.partials),
            centre: [0.0; PARTIALS],
            sharpness: [0.0; PARTIALS],
            height: [0.0; PARTIALS],
            spread_share: [0.0; PARTIALS],
            first_bin: [0; PARTIALS],
            end_bin: [0; PARTIALS],
        };
        let count = peaks.count as f32;
        for partial in 0..PARTIALS {
            let centre = comb.fundamental * NUMBERS[partial];
            let spread = comb.spread * centre * centre;
            let width = (comb.blur + spread).sqrt();
            let sharpness = width.recip();
            // Beyond the neighbouring partials the skirts add nothing.
            let reach = (REACH * width).min(comb.fundamental);
            let runs = whole(reach * (2.0 / LANES as f32) + 0.5).max(1);
            peaks.centre[partial] = centre;
            peaks.sharpness[partial] = sharpness;
            let gain = if NUMBERS[partial] <= count { comb.gain } else { 0.0 };
            peaks.height[partial] = gain * timbre[partial] * sharpness;
            peaks.spread_share[partial] = spread * sharpness * sharpness;
            peaks.first_bin[partial] = whole(centre + 0.5).saturating_sub(runs * LANES as u32 / 2);
            peaks.end_bin[partial] =
                (peaks.first_bin[partial] + runs * LANES as u32).min(bins as u32);
        }
        peaks
    }

    /// `z`, `q` and the power of a `partial` in the bins from `bin`.
    #[inline(always)]
    fn shape<S: Simd>(&self, simd: S, partial: usize, bin: usize) -> [Lanes; 3] {
        let one = Lanes::splat(1.0);
        let offset = bin as i32 as f32 - 1.0 - self.centre[partial];
        let z = (Lanes::load(&NUMBERS, 0) + offset) * self.sharpness[partial];
        let q = one / z.mul_add(simd, z, one);
        let square = q * q;
        [z, q, square * (square * self.height[partial])]
    }

    /// Adds the peaks to a padded `spectrum`.
    #[inline(always)]
    pub(crate) fn add_to<S: Simd>(&self, simd: S, spectrum: &mut [f32]) {
        // A load waits for any store that it overlaps, so neighbouring partials are kept apart.
        for first in 0..4 {
            for partial in (first..self.count).step_by(4) {
                let mut bin = self.first_bin[partial] as usize;
                while bin < self.end_bin[partial] as usize {
                    let [_, _, power] = self.shape(simd, partial, bin);
                    (Lanes::load(spectrum, bin) + power).store(spectrum, bin);
                    bin += LANES;
                }
            }
        }
    }

    /// Given `V²·P^(−3/2)` and `P^(−1/2)`, both padded with zeros, the gradient for the comb and
    /// that for each partial.
    #[inline(always)]
    pub(crate) fn gradient<S: Simd>(
        &self,
        simd: S,
        observed: &[f32],
        modelled: &[f32],
    ) -> (Gradient, Ratio<PerPartial>) {
        let zero = Lanes::splat(0.0);
        let mut partials = Ratio::ZERO;
        let mut shift = zero;
        let mut widening = zero;
        let mut spreading = zero;
        for partial in 0..self.count.min(PARTIALS) {
            let leverage = self.centre[partial] * self.sharpness[partial];
            let mut above = zero;
            let mut below = zero;
            let mut bin = self.first_bin[partial] as usize;
            while bin < self.end_bin[partial] as usize {
                let [z, q, power] = self.shape(simd, partial, bin);
                let observed = power * Lanes::load(observed, bin);
                let modelled = power * Lanes::load(modelled, bin);
                let excess = observed - modelled;
                // The logarithm of the power changes by 8qz with z, and by 7 − 8q with ln w.
                let wider = excess * (q * -8.0 + 7.0);
                above = above + observed;
                below = below + modelled;
                shift = (excess * q).mul_add(simd, z * leverage, shift);
                widening = widening + wider;
                spreading = spreading + wider * self.spread_share[partial];
                bin += LANES;
            }
            partials.observed[partial] = above.sum(simd);
            partials.modelled[partial] = below.sum(simd);
        }

        let mut gain = Ratio { observed: zero, modelled: zero, alone: zero };
        let mut position_mass = zero;
        let mut width_mass = zero;
        let mut spread_mass = zero;
        for first in (0..self.count).step_by(LANES) {
            let observed = Lanes::load(&partials.observed, first);
            let modelled = Lanes::load(&partials.modelled, first);
            let sharpness = Lanes::load(&self.sharpness, first);
            let leverage = Lanes::load(&self.centre, first) * sharpness;
            let alone = Lanes::load(&self.height, first).map(f32::sqrt) * ROOT_AREA / sharpness;
            alone.store(&mut partials.alone, first);
            gain.observed = gain.observed + observed;
            gain.modelled = gain.modelled + modelled;
            gain.alone = gain.alone + alone;
            // The larger of the two keeps a step short while the height is still wrong.
            let mass = observed.max(modelled);
            position_mass = position_mass + mass * leverage * leverage;
            width_mass = width_mass + mass;
            spread_mass = spread_mass + mass * Lanes::load(&self.spread_share, first);
        }
        let width = |slope, mass| Newton { slope, curvature: 0.5 * WIDTH_INFORMATION * mass };
        let gradient = Gradient {
            gain: Ratio {
                observed: gain.observed.sum(simd),
                modelled: gain.modelled.sum(simd),
                alone: gain.alone.sum(simd),
            },
            fundamental: Newton {
                slope: 8.0 * shift.sum(simd),
                curvature: POSITION_INFORMATION * position_mass.sum(simd),
            },
            blur: width((widening - spreading).sum(simd), (width_mass - spread_mass).sum(simd)),
            spread: width(spreading.sum(simd), spread_mass.sum(simd)),
        };
        (gradient, partials)
    }
}

/// The power of all partials of a note with a gain of 1.
pub(crate) fn total_power(timbre: &PerPartial) -> f32 {
    AREA * timbre.iter().sum::<f32>()
}

/// 1, 2, 3 and so on.
const NUMBERS: PerPartial = {
    let mut numbers = [1.0; PARTIALS];
    let mut index = 1;
    while index < PARTIALS {
        numbers[index] = numbers[index - 1] + 1.0;
        index += 1;
    }
    numbers
};

/// The whole number nearest to `x`, from 0 to 2²². A cast would not be vectorised.
#[inline(always)]
fn whole(x: f32) -> u32 {
    const ROUNDER: f32 = (1 << 23) as f32;
    (x + ROUNDER).to_bits() & ((1 << 22) - 1)
}

#[cfg(test)]
mod tests {
    use pulp::{Arch, Scalar128b, WithSimd};

    use super::*;
    use crate::spectrum::padded;

    const BINS: usize = 700;
    const COMB: Comb =
        Comb { gain: 2.0, fundamental: 43.3, blur: 1.7, spread: 2e-4, partials: PARTIALS };

    fn timbre() -> PerPartial {
        NUMBERS.map(|number| if number < 16.0 { number.recip() } else { 0.0 })
    }

    /// The formula of the module, uncut, for the logarithms of the comb's four fields moved by `by`.
    fn plain(by: [f64; 4]) -> Vec<f64> {
        let fields = [COMB.gain, COMB.fundamental, COMB.blur, COMB.spread];
        let [gain, fundamental, blur, spread] =
            [0, 1, 2, 3].map(|i| f64::from(fields[i]) * by[i].exp());
        let peak = |bin: usize, number: f32, power: f32| {
            let centre = fundamental * f64::from(number);
            let width = (blur + spread * centre * centre).sqrt();
            gain * f64::from(power)
                / width
                / (1.0 + ((bin as f64 - centre) / width).powi(2)).powi(4)
        };
        let power = |bin| NUMBERS.iter().zip(timbre()).map(|(&h, a)| peak(bin, h, a)).sum();
        (0..BINS).map(power).collect()
    }

    struct Check;

    impl WithSimd for Check {
        type Output = ();

        fn with_simd<S: Simd>(self, simd: S) {
            let peaks = Peaks::new(&COMB, &timbre(), BINS);
            let mut power = vec![0.0; padded(BINS)];
            peaks.add_to(simd, &mut power);
            let model = plain([0.0; 4]);
            assert!(model.iter().zip(&power).all(|(a, &b)| (a - f64::from(b)).abs() < 1e-4));

            const REST: f64 = 0.01;
            let data: Vec<_> = plain([0.3, 0.002, 0.4, 0.5]).iter().map(|p| p + REST).collect();
            let loss = |by| -> f64 {
                let term = |(p, x): (f64, &f64)| {
                    2.0 * (x.sqrt() - (p + REST).sqrt()).powi(2) / (p + REST).sqrt()
                };
                plain(by).into_iter().zip(&data).map(term).sum()
            };
            let mut observed = vec![0.0; padded(BINS)];
            let mut modelled = observed.clone();
            for bin in 0..BINS {
                observed[bin] = (data[bin] * (model[bin] + REST).powf(-1.5)) as f32;
                modelled[bin] = (model[bin] + REST).powf(-0.5) as f32;
            }
            let (Gradient { gain, fundamental, blur, spread }, _) =
                peaks.gradient(simd, &observed, &modelled);
            // A pitch also widens its peaks, which the kernel leaves out. Widths are given as w².
            let slopes = [
                gain.observed - gain.modelled,
                fundamental.slope,
                blur.slope / 2.0,
                spread.slope / 2.0,
            ];
            for (field, slope) in slopes.into_iter().enumerate() {
                let moved =
                    |step: f64| loss([0, 1, 2, 3].map(|i| if i == field { step } else { 0.0 }));
                let expected = (moved(-1e-6) - moved(1e-6)) / 2e-6;
                assert!(
                    (f64::from(slope) / expected - 1.0).abs() < 0.03,
                    "{field}: {slope} {expected}"
                );
            }
        }
    }

    #[test]
    fn the_peaks_and_their_gradient_match_the_plain_formula() {
        Arch::new().dispatch(Check);
        Check.with_simd(Scalar128b);
    }
}
