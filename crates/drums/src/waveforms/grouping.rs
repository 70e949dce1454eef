//! Finding which hits of a drum share a waveform, and aligning them to a fraction of a sample.
//!
//! The measure is a generalised cross-correlation: each hit's spectrum is whitened, then weighted by
//! the drum's share of the power. Hits are taken clearest first, and each joins the group whose mean
//! it matches best or starts a new one (leader clustering).

use std::f32::consts::{PI, TAU};

use rayon::prelude::*;
use unbraid_dsp::{Complex32, RealFft, pick_peaks};
use unbraid_numeric::vectorized;

use super::mixture::Mixture;
use super::placement::zero_padded;
use crate::pooling::Pooling;
use crate::templates::Axes;

// Set by hand, not tuned.
/// The least that is compared of each hit, in seconds; rounded up to a power of two in samples.
const EXCERPT_SECONDS: f64 = 0.08;
/// How far before its onset an excerpt begins, and by how much two hits may be shifted, in seconds.
const REACH_SECONDS: f64 = 0.018;
/// Bins whose power is evened out together.
const WHITENING_BINS: usize = 32;
/// The most groups of one kind that a hit is compared with.
const MAX_GROUPS: usize = 12;
/// Exact repeats are compared up to where lossy codecs stop.
const EXACT_HZ: f64 = 16_000.0;
/// Rarely reached by chance, over all lags and groups.
const EXACT_SIGNIFICANCE: f32 = 5.0;

// Chosen on the tuning material, where the result hardly depends on them.
const EXACT_COHERENCE: f32 = 0.35;
const SIMILAR_COHERENCE: f32 = 0.4;
const SIMILAR_HZ: f64 = 5000.0;

/// What makes two hits alike.
struct Criterion {
    /// Of each bin from 0 Hz up, as far as they count.
    weights: Vec<f32>,
    /// The least correlation, where 1 is what identical strokes would give amid the other sounds.
    min_coherence: f32,
    /// The least correlation in standard deviations of that of unrelated sounds.
    min_significance: f32,
    /// Of as many samples as there are lags.
    fft: RealFft,
}

pub(super) struct Grouper {
    fft: RealFft,
    taper: Vec<f32>,
    reach: usize,
    /// The band of each bin that is compared.
    band_of_bin: Vec<usize>,
    /// The same sample played again: alike over the whole spectrum.
    exact: Option<Criterion>,
    /// The same drum struck again: alike in the low partials.
    similar: Criterion,
}

/// A drum's hits in groups of two or more.
pub(super) struct Grouping {
    /// Indices into `onsets`.
    pub(super) groups: Vec<Vec<usize>>,
    /// In samples, aligned within each group.
    pub(super) onsets: Vec<f64>,
    /// How many hits are in groups of exact repeats.
    pub(super) exact_count: usize,
}

/// The whitened spectrum of a hit, or the sum over a group's aligned hits.
#[derive(Clone)]
struct Features {
    /// For each channel. The expected power over all channels is `shares`.
    spectra: Vec<Vec<Complex32>>,
    /// The drum's share of the power in each bin.
    shares: Vec<f32>,
}

struct Group {
    sum: Features,
    /// Each hit, and the samples by which it comes later than its onset says.
    members: Vec<(usize, f32)>,
}

impl Grouper {
    pub(super) fn new(axes: &Axes, pooling: &Pooling, finds_exact: bool) -> Self {
        let rate = f64::from(axes.rate);
        let length = ((EXCERPT_SECONDS * rate) as usize).next_power_of_two();
        let bin_hz = rate / length as f64;
        let bins_below = |hertz: f64| (length / 2).min((hertz / bin_hz) as usize);
        let band_of = |bin: usize| {
            let coarse = (bin as f64 * bin_hz / axes.stft.bin_hz(axes.rate)).round() as usize;
            pooling.bands().iter().position(|band| band.contains(&coarse))
        };
        let band_of_bin: Vec<_> = (0..bins_below(EXACT_HZ)).map_while(band_of).collect();
        let criterion = |weights: Vec<f32>, min_coherence, min_significance| {
            let lags = length.min((8 * weights.len()).next_power_of_two());
            Criterion { weights, min_coherence, min_significance, fft: RealFft::new(lags.max(2)) }
        };
        let exact = finds_exact
            .then(|| criterion(vec![1.0; band_of_bin.len()], EXACT_COHERENCE, EXACT_SIGNIFICANCE));
        // About the same weight for each octave.
        let low = 0..band_of_bin.len().min(bins_below(SIMILAR_HZ));
        let weights = low.map(|bin| 1.0 / (bin as f32 * bin_hz as f32 + 100.0)).collect();
        let similar = criterion(weights, SIMILAR_COHERENCE, 0.0);
        // It rises over the first eighth and falls over the second half.
        let taper = |index: usize| {
            let phase = index as f32 / length as f32;
            (PI * (4.0 * phase).min(0.5).max(phase)).sin().powi(2)
        };
        Self {
            fft: RealFft::new(length),
            taper: (0..length).map(taper).collect(),
            reach: (REACH_SECONDS * rate) as usize,
            band_of_bin,
            exact,
            similar,
        }
    }

    /// Groups the exact repeats among the hits at `onsets`, and then the others by similarity.
    pub(super) fn group(&self, mixture: &Mixture, onsets: &[f64]) -> Grouping {
        let mut onsets: Vec<f64> = onsets.iter().map(|onset| onset.round()).collect();
        let features: Vec<_> =
            onsets.par_iter().map(|&onset| self.features(mixture, onset)).collect();
        let mut left: Vec<usize> = (0..onsets.len()).collect();
        let mut found = match &self.exact {
            Some(exact) => self.cluster(&features, &mut left, exact),
            None => Vec::new(),
        };
        let exact_count = onsets.len() - left.len();
        found.extend(self.cluster(&features, &mut left, &self.similar));

        let mut groups = Vec::new();
        for Group { mut members, .. } in found {
            // The onsets are right on average, and the leader's need not be.
            members.sort_by(|a, b| a.1.total_cmp(&b.1));
            let median = members[members.len() / 2].1;
            members.iter().for_each(|&(hit, lag)| onsets[hit] += f64::from(lag - median));
            groups.push(members.into_iter().map(|(hit, _)| hit).collect());
        }
        Grouping { groups, onsets, exact_count }
    }

    fn features(&self, mixture: &Mixture, onset: f64) -> Features {
        let mut own = vec![0.0; mixture.own.nrows()];
        let mut total = own.clone();
        for offset in (0..self.taper.len() * 3 / 4).step_by(mixture.hop) {
            let [drum, other_drums, background] = mixture.powers_at(onset + offset as f64);
            for band in 0..own.len() {
                own[band] += drum[band];
                total[band] += drum[band] + other_drums[band] + background[band];
            }
        }
        let shares: Vec<_> = self.band_of_bin.iter().map(|&band| own[band] / total[band]).collect();
        let scales: Vec<_> = total.iter().map(|power| power.sqrt().recip()).collect();
        let spectrum = |signal: &Vec<f32>| {
            let first = onset as isize - self.reach as isize;
            let mut excerpt = zero_padded(signal, first, self.taper.len());
            excerpt.iter_mut().zip(&self.taper).for_each(|(x, taper)| *x *= taper);
            let mut spectrum = self.fft.forward.make_output_vec();
            self.fft
                .forward
                .process(&mut excerpt, &mut spectrum)
                .expect("the lengths are the plan's");
            spectrum.iter().zip(&self.band_of_bin).map(|(x, &band)| x * scales[band]).collect()
        };
        let mut spectra: Vec<Vec<_>> = mixture.audio.channels().iter().map(spectrum).collect();
        // The model's level may be off, which would bias the coherence.
        for first in (0..shares.len()).step_by(WHITENING_BINS) {
            let bins = first..shares.len().min(first + WHITENING_BINS);
            let values = spectra.iter().flat_map(|spectrum| &spectrum[bins.clone()]);
            let power = values.map(Complex32::norm_sqr).sum::<f32>() / bins.len() as f32 + 1e-12;
            for spectrum in &mut spectra {
                let pairs = spectrum[bins.clone()].iter_mut().zip(&shares[bins.clone()]);
                pairs.for_each(|(x, share)| *x *= (share / power).sqrt());
            }
        }
        Features { spectra, shares }
    }

    /// The groups of two or more among `hits`, which is left with the hits that are in none.
    fn cluster(
        &self,
        features: &[Features],
        hits: &mut Vec<usize>,
        criterion: &Criterion,
    ) -> Vec<Group> {
        let clarity = |hit: usize| overlap(&features[hit], &features[hit], &criterion.weights);
        let mut order: Vec<_> = hits.iter().map(|&hit| (hit, clarity(hit))).collect();
        order.sort_by(|a, b| b.1.total_cmp(&a.1));
        let mut groups: Vec<Group> = Vec::new();
        for (hit, _) in order {
            let compare = |(index, group): (usize, &Group)| {
                Some((index, self.compare(&features[hit], &group.sum, criterion)?))
            };
            let matches = groups.iter().enumerate().filter_map(compare);
            if let Some((index, (_, lag))) = matches.max_by(|a, b| a.1.0.total_cmp(&b.1.0)) {
                groups[index].sum.add(&features[hit], lag / self.taper.len() as f32, criterion);
                groups[index].members.push((hit, lag));
                continue;
            }
            let group = Group { sum: features[hit].clone(), members: vec![(hit, 0.0)] };
            if groups.len() < MAX_GROUPS {
                groups.push(group);
            } else if let Some(single) = groups.iter_mut().rfind(|group| group.members.len() == 1) {
                *single = group;
            }
        }
        groups.retain(|group| group.members.len() > 1);
        let mut is_grouped = vec![false; features.len()];
        groups.iter().flat_map(|group| &group.members).for_each(|&(hit, _)| is_grouped[hit] = true);
        hits.retain(|&hit| !is_grouped[hit]);
        groups
    }

    /// The coherence of `hit` with `group` and its lag in samples, if that meets the criterion.
    fn compare(
        &self,
        hit: &Features,
        group: &Features,
        criterion: &Criterion,
    ) -> Option<(f32, f32)> {
        let (weights, inverse) = (&criterion.weights, &criterion.fft.inverse);
        let mut cross = inverse.make_input_vec();
        let variance = vectorized(
            #[inline(always)]
            || {
                for (a, b) in hit.spectra.iter().zip(&group.spectra) {
                    for ((sum, weight), (a, b)) in
                        cross.iter_mut().zip(weights).zip(a.iter().zip(b))
                    {
                        *sum += a * b.conj() * weight;
                    }
                }
                sum_in_lanes(&cross[..weights.len()], &cross, weights, |x, _, _| x.norm_sqr()) / 2.0
            },
        );
        cross[0] = Complex32::ZERO;
        let mut correlation = inverse.make_output_vec();
        inverse.process(&mut cross, &mut correlation).expect("both end bins are zero");
        let step = self.taper.len() / correlation.len();
        let reach = self.reach.div_ceil(step);
        let lags = [&correlation[correlation.len() - reach..], &correlation[..=reach]].concat();
        let highest = (0..lags.len()).max_by(|&a, &b| lags[a].total_cmp(&lags[b]))?;
        let first = highest.saturating_sub(1);
        let peak = pick_peaks(&lags[first..lags.len().min(highest + 2)], 1).into_iter().next()?;
        // The inverse transform counts each bin twice.
        let height = peak.height / 2.0;
        let coherence = height / overlap(hit, group, weights);
        let lag = (first as f32 + peak.position as f32 - reach as f32) * step as f32;
        let is_significant = height > criterion.min_significance * variance.sqrt();
        (is_significant && coherence > criterion.min_coherence).then_some((coherence, lag))
    }
}

impl Features {
    /// Adds `other`, advanced by `lag` as a share of the excerpt.
    fn add(&mut self, other: &Self, lag: f32, criterion: &Criterion) {
        let turn = Complex32::cis(TAU * lag);
        let phases = std::iter::successors(Some(Complex32::ONE), |phase| Some(phase * turn));
        for (sum, spectrum) in self.spectra.iter_mut().zip(&other.spectra) {
            let terms = spectrum.iter().zip(phases.clone()).take(criterion.weights.len());
            sum.iter_mut().zip(terms).for_each(|(sum, (x, phase))| *sum += x * phase);
        }
        self.shares.iter_mut().zip(&other.shares).for_each(|(sum, share)| *sum += share);
    }
}

/// The correlation that `a` and `b` would have if their strokes were identical.
fn overlap(a: &Features, b: &Features, weights: &[f32]) -> f32 {
    sum_in_lanes(&a.shares, &b.shares, weights, |a, b, weight| a * b * weight)
}

/// `Σ term(a, b, weight)` as far as `weights` goes, in partial sums so that it vectorises.
#[inline(always)]
fn sum_in_lanes<T: Copy>(
    a: &[T],
    b: &[T],
    weights: &[f32],
    term: impl Fn(T, T, f32) -> f32,
) -> f32 {
    const LANES: usize = 16;
    let (whole, last) = weights.as_chunks::<LANES>();
    let mut sums = [0.0; LANES];
    for ((weights, a), b) in
        whole.iter().zip(a.as_chunks::<LANES>().0).zip(b.as_chunks::<LANES>().0)
    {
        (0..LANES).for_each(|lane| sums[lane] += term(a[lane], b[lane], weights[lane]));
    }
    let done = weights.len() - last.len();
    let rest = (done..weights.len()).map(|bin| term(a[bin], b[bin], weights[bin]));
    sums.into_iter().chain(rest).sum()
}
