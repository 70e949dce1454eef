//! Updates of a note's pitch and of the width of its partials.
//!
//! A narrow peak that misses its partial has no gradient towards it. So the peaks start wide and
//! the pitch track stiff, and both are annealed as `progress` goes from 0 to 1.

use std::collections::BTreeMap;

use crate::comb::{Comb, Gradient, Newton, PARTIALS};
use crate::smooth::smooth;
use crate::track::Track;
use crate::{Axes, Note, Settings};

/// The natural logarithm of the ratio of one cent.
pub(crate) const CENT: f32 = std::f32::consts::LN_2 / 1200.0;
/// The variance of the shape of a peak, in units of its width squared.
const PEAK_VARIANCE: f32 = 0.2;

// All below are tuned.

/// The least [`Comb::blur`], a little inside the main lobe of a Hann window, and the most.
pub(crate) const BLUR: [f32; 2] = [1.44, 7.2];
/// The standard deviation, in cents, of the pitch within a frame: the most, and in the end the least.
const SPREAD: [f32; 2] = [60.0, 2.0];
const SPREAD_ANNEALED: f32 = 0.8;
/// The seconds over which the pitch is smoothed, at first and in the end.
const SMOOTHING: [f32; 2] = [0.1, 0.004];
const SMOOTHING_ANNEALED: f32 = 0.3;
/// Overrelaxes the step of the pitch. From 2 up it oscillates.
const PITCH_RATE: f32 = 1.3;
/// The weights of the priors, where a typical frame of the note has 1.
const PITCH_PRIOR: f32 = 0.003;
const SPREAD_PRIOR: f32 = 0.02;
const BLUR_PRIOR: f32 = 0.1;

/// [`Comb::spread`] for pitches with a standard deviation of `cents`.
fn spread_of(cents: f32) -> f32 {
    (cents * CENT).powi(2) / PEAK_VARIANCE
}

/// The inverse of [`spread_of`].
pub(crate) fn cents_of(spread: f32) -> f32 {
    (spread * PEAK_VARIANCE).sqrt() / CENT
}

/// Goes geometrically from `first` to `last`, which it reaches at `share` = 1.
fn annealed([first, last]: [f32; 2], share: f32) -> f32 {
    first * (last / first).powf(share.min(1.0))
}

pub(crate) fn initial_comb(note: &Note, axes: &Axes) -> Comb {
    let fundamental = (note.hertz() / axes.bin_hz) as f32;
    Comb { gain: 1.0, fundamental, blur: BLUR[0], spread: spread_of(SPREAD[0]), partials: PARTIALS }
}

/// Each frame's curvature over that of a typical frame in which the note sounds.
fn weights(track: &Track, newton: fn(&Gradient) -> Newton) -> Vec<f32> {
    let curvatures = || track.gradients.iter().map(|g| f64::from(newton(g).curvature.max(0.0)));
    let squares: f64 = curvatures().map(|curvature| curvature * curvature).sum();
    let unit = curvatures().sum::<f64>() / squares.max(f64::MIN_POSITIVE);
    curvatures().map(|curvature| (curvature * unit) as f32).collect()
}

pub(crate) fn update_pitch(track: &mut Track, axes: &Axes, settings: &Settings, progress: f32) {
    let mut weights = weights(track, |gradient| gradient.fundamental);
    let mut offsets = Vec::with_capacity(weights.len());
    for ((comb, gradient), weight) in track.combs.iter().zip(&track.gradients).zip(&mut weights) {
        let step = (PITCH_RATE * gradient.fundamental.step()).clamp(-50.0 * CENT, 50.0 * CENT);
        let offset = (comb.fundamental / track.nominal).ln() + step;
        offsets.push(offset * *weight / (*weight + PITCH_PRIOR));
        *weight += PITCH_PRIOR;
    }
    let seconds = annealed(SMOOTHING, progress / SMOOTHING_ANNEALED);
    smooth(&mut offsets, &weights, (seconds / axes.hop as f32).powi(2));
    let range = settings.pitch_range as f32 * CENT;
    for (comb, offset) in track.combs.iter_mut().zip(offsets) {
        comb.fundamental = track.nominal * offset.clamp(-range, range).exp();
    }
}

/// `part_spread` is the entry of [`part_spreads`] for the note's part.
pub(crate) fn update_widths(track: &mut Track, part_spread: f32, progress: f32) {
    let least_spread = spread_of(annealed(SPREAD, progress / SPREAD_ANNEALED));
    let spread_weights = weights(track, |gradient| gradient.spread);
    let blur_weights = weights(track, |gradient| gradient.blur);
    let updated = |old: f32, newton: Newton, prior: f32, trust: f32| {
        prior * (trust * ((old / prior).ln() + newton.step().clamp(-1.0, 1.0))).exp()
    };
    for (index, (comb, gradient)) in track.combs.iter_mut().zip(&track.gradients).enumerate() {
        let trust = spread_weights[index] / (spread_weights[index] + SPREAD_PRIOR);
        let spread = updated(comb.spread, gradient.spread, part_spread, trust);
        comb.spread = spread.min(spread_of(SPREAD[0])).max(least_spread);
        let trust = blur_weights[index] / (blur_weights[index] + BLUR_PRIOR);
        comb.blur = updated(comb.blur, gradient.blur, BLUR[0], trust).clamp(BLUR[0], BLUR[1]);
    }
}

/// The geometric mean of [`Comb::spread`] in each part: small for a soloist, large for a section.
pub(crate) fn part_spreads(tracks: &[Track]) -> BTreeMap<usize, f32> {
    let mut sums = BTreeMap::new();
    for track in tracks {
        let (sum, total) = sums.entry(track.note.part).or_insert((0.0, f32::MIN_POSITIVE));
        for (comb, gradient) in track.combs.iter().zip(&track.gradients) {
            *sum += gradient.gain.modelled * comb.spread.ln();
            *total += gradient.gain.modelled;
        }
    }
    sums.into_iter().map(|(part, (sum, total))| (part, (sum / total).exp())).collect()
}
