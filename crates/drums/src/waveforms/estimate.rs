//! The waveform that a group of aligned hits shares.
//!
//! In each bin of the short-time transform, hit `i` is `Zᵢ = aᵢ·S + Dᵢ + Nᵢ`: the waveform `S` at
//! gain `aᵢ`, the stroke's own deviation, and all other sound. The magnitude model gives the power
//! `Pᵢ` of the first two terms and that of the third. `S` is estimated by weighted least squares, so
//! each bin is learned from the hits where it is least masked, and is then shrunk by a Wiener gain.
//! That gain needs the coherence `κ = |aᵢ·S|² / Pᵢ`, which the products of different hits estimate.

use std::ops::Range;

use nalgebra::DMatrix;
use rayon::prelude::*;
use unbraid_dsp::{Complex32, Stft};

use super::mixture::Mixture;
use super::placement::Placement;
use crate::Result;
use crate::blend::Blend;
use crate::pooling::Pooling;

/// Keeps a quotient finite where both of its terms vanish.
const TINY: f32 = 1e-20;

// Set by hand, not tuned.
/// The share of a stroke's power that is taken to be deviation before anything is known.
const FIRST_DEVIATION: f32 = 0.3;
/// The least such share in the weights, so that no single unmasked hit decides the waveform.
const MIN_DEVIATION: f32 = 0.1;
/// The precision of the magnitude model's gain, relative to that gain.
const GAIN_PRIOR: f32 = 0.3;
/// Relative to the group's mean.
const MIN_GAIN: f32 = 1e-3;

// Chosen on the tuning material.
/// The least share of a drum's power that the masks expect in the residual.
const MIN_UNEXPLAINED: f32 = 0.05;
/// How much of the other drums may repeat in step with this one once their waveforms have been
/// subtracted. Before that, all of them may, and drums that always coincide are shared as by a mask.
const LATER_IN_STEP: f32 = 0.2;

/// One waveform and the hits that play it.
pub(super) struct Waveform {
    channels: Vec<Vec<f32>>,
    /// Each with its gain.
    hits: Vec<(Placement, f32)>,
    /// The share of a hit's power that the waveform leaves, bands × the estimator's frames.
    unexplained: DMatrix<f32>,
}

impl Waveform {
    /// Adds one channel of every hit, times `sign`, to `signal`, which begins at sample `first`.
    pub(super) fn add(&self, channel: usize, sign: f32, signal: &mut [f32], first: usize) {
        for (placement, gain) in &self.hits {
            placement.add(&self.channels[channel], sign * gain, signal, first);
        }
    }

    /// Writes what the waveform leaves of each hit into `unexplained`, whose frames are `hop`
    /// samples apart. The estimator's are `own_hop` apart.
    pub(super) fn mark(&self, unexplained: &mut DMatrix<f32>, hop: usize, own_hop: usize) {
        let frame_at = |sample: f64| (sample / hop as f64).round() as usize;
        for (placement, _) in &self.hits {
            let end = frame_at(placement.start + placement.fade_out() as f64);
            for frame in frame_at(placement.start)..end.min(unexplained.ncols()) {
                let since = (frame * hop) as f64 - placement.start;
                let time = Blend::at(since / own_hop as f64, self.unexplained.ncols());
                for (band, share) in unexplained.column_mut(frame).iter_mut().enumerate() {
                    *share = time.of(|frame| self.unexplained[(band, frame)]);
                }
            }
        }
    }
}

pub(super) struct Estimator<'a> {
    /// Has the magnitude model's window, and half of it as the hop.
    pub(super) stft: &'a Stft,
    pub(super) pooling: &'a Pooling,
    /// Whether some drums' waveforms are still in the mixture.
    pub(super) is_first_pass: bool,
}

/// What is known about one band of one frame of a hit. Powers are those of one bin and channel.
#[derive(Clone, Copy)]
struct Cell {
    /// `|Z|²`.
    observed: f32,
    /// `P`.
    own: f32,
    /// The power of `N`.
    noise: f32,
    /// The part of the noise that is other drums.
    other_drums: f32,
    /// Below 1 in the last frames, whose windows reach past the hit's end.
    coverage: f32,
}

impl Cell {
    /// The inverse variance of `D + N`, if `D` has the share `unexplained` of the stroke's power.
    fn weight(&self, unexplained: f32) -> f32 {
        self.coverage / (self.noise + unexplained.max(MIN_DEVIATION) * self.own)
    }
}

struct Hit {
    placement: Placement,
    gain: f32,
    /// `Z` for each channel, bins × frames.
    spectra: Vec<DMatrix<Complex32>>,
    /// Band by band within each frame.
    cells: Vec<Cell>,
}

/// The weighted mean `Ŝ = Σ cᵢ·Zᵢ` in one cell. Each hit's part in it is `uᵢ = cᵢ·aᵢ`; `Σ uᵢ = 1`.
#[derive(Clone, Copy, Default)]
struct Moments {
    /// `|Ŝ|²`.
    power: f32,
    /// `Σ uᵢ·Pᵢ/aᵢ²`, the power of a stroke at gain 1.
    prior: f32,
    /// `Σ uᵢ²`, one over the effective number of hits.
    concentration: f32,
    /// `Σ cᵢ²·|Zᵢ|²`, what `|Ŝ|²` would be if the hits were unrelated.
    incoherent: f32,
    /// What is left of the noise in `Ŝ`.
    noise: f32,
    /// What would be left of the other drums if they repeated in step with this one.
    in_step: f32,
}

/// The estimate for the hits' present gains.
struct Average {
    /// `Ŝ` for each channel, bins × frames.
    spectra: Vec<DMatrix<Complex32>>,
    moments: Vec<Moments>,
    /// The Wiener gain of each cell.
    shrinkage: Vec<f32>,
    unexplained: Vec<f32>,
}

impl Estimator<'_> {
    /// `None` for fewer than two hits, which show nothing about what repeats.
    pub(super) fn estimate(
        &self,
        mixture: &Mixture,
        mut placements: Vec<Placement>,
    ) -> Result<Option<Waveform>> {
        let mut lengths: Vec<_> = placements.iter().map(|placement| placement.length).collect();
        lengths.sort_unstable();
        let [.., length, _] = lengths[..] else { return Ok(None) };
        placements.iter_mut().for_each(|placement| placement.length = placement.length.min(length));
        let mut hits: Vec<_> =
            placements.into_par_iter().map(|placement| self.analyse(mixture, placement)).collect();
        let mean_gain = hits.iter().map(|hit| hit.gain).sum::<f32>() / hits.len() as f32 + TINY;
        hits.iter_mut().for_each(|hit| hit.gain = (hit.gain / mean_gain).max(MIN_GAIN));

        let bands = self.pooling.bands();
        let frames = self.stft.frame_count(length);
        let first = self.average(&hits, &vec![FIRST_DEVIATION; bands.len() * frames]);
        self.fit_gains(&mut hits, &first);
        let Average { mut spectra, shrinkage, unexplained, .. } =
            self.average(&hits, &first.unexplained);
        for spectrum in &mut spectra {
            for (bins, gain) in self.cell_bins().zip(&shrinkage) {
                spectrum.as_mut_slice()[bins].iter_mut().for_each(|x| *x *= gain);
            }
        }
        let channels = spectra.iter().map(|spectrum| self.stft.inverse(spectrum, length));
        Ok(Some(Waveform {
            channels: channels.collect::<Result<_, _>>()?,
            hits: hits.iter().map(|hit| (hit.placement, hit.gain)).collect(),
            unexplained: DMatrix::from_vec(bands.len(), frames, unexplained),
        }))
    }

    /// Where each cell lies in the entries of a spectrum, frame after frame without end.
    fn cell_bins(&self) -> impl Iterator<Item = Range<usize>> {
        let in_frame = |first: usize| {
            self.pooling.bands().iter().map(move |band| first + band.start..first + band.end)
        };
        (0..).step_by(self.stft.bins()).flat_map(in_frame)
    }

    /// The mean of `Re(a·b*)` over the channels and the bins of each cell of `a`.
    fn products(&self, a: &[DMatrix<Complex32>], b: &[DMatrix<Complex32>]) -> Vec<f32> {
        let mut products = vec![0.0; a[0].len()];
        for (a, b) in a.iter().zip(b) {
            for (sum, (a, b)) in products.iter_mut().zip(a.as_slice().iter().zip(b.as_slice())) {
                *sum += a.re * b.re + a.im * b.im;
            }
        }
        let mean = |bins: Range<usize>| {
            let count = bins.len() * a.len();
            products[bins].iter().sum::<f32>() / count as f32
        };
        self.cell_bins().take(self.pooling.bands().len() * a[0].ncols()).map(mean).collect()
    }

    fn analyse(&self, mixture: &Mixture, placement: Placement) -> Hit {
        let spectrum = |signal: &Vec<f32>| self.stft.forward(&placement.cut(signal));
        let spectra: Vec<_> = mixture.audio.channels().iter().map(spectrum).collect();
        let observed = self.products(&spectra, &spectra);
        let bands = self.pooling.bands();
        let mut cells = Vec::with_capacity(observed.len());
        let mut attack_energy = 0.0;
        for (frame, observed) in observed.chunks(bands.len()).enumerate() {
            let centre = (frame * self.stft.hop()) as f64;
            let [own, other_drums, background] = mixture.powers_at(placement.start + centre);
            let hops_left = (placement.length as f64 - centre) / self.stft.hop() as f64;
            let coverage = (0.5 + hops_left as f32).clamp(0.01, 1.0).powi(4);
            cells.extend((0..bands.len()).map(|band| Cell {
                observed: observed[band],
                own: own[band],
                noise: other_drums[band] + background[band],
                other_drums: other_drums[band],
                coverage,
            }));
            if (1..=3).contains(&frame) {
                let energies = own.iter().zip(bands).map(|(power, band)| power * band.len() as f32);
                attack_energy += energies.sum::<f32>();
            }
        }
        Hit { placement, gain: f32::sqrt(attack_energy), spectra, cells }
    }

    fn average(&self, hits: &[Hit], unexplained: &[f32]) -> Average {
        let mut precisions = vec![TINY; unexplained.len()];
        for hit in hits {
            for ((sum, cell), &share) in precisions.iter_mut().zip(&hit.cells).zip(unexplained) {
                *sum += cell.weight(share) * hit.gain * hit.gain;
            }
        }
        let frames = unexplained.len() / self.pooling.bands().len();
        let mut spectra = vec![DMatrix::zeros(self.stft.bins(), frames); hits[0].spectra.len()];
        let mut moments = vec![Moments::default(); unexplained.len()];
        for hit in hits {
            let coefficient = |(index, cell): (usize, &Cell)| {
                cell.weight(unexplained[index]) * hit.gain / precisions[index]
            };
            let coefficients: Vec<_> = hit.cells.iter().enumerate().map(coefficient).collect();
            for ((sums, cell), c) in moments.iter_mut().zip(&hit.cells).zip(&coefficients) {
                sums.prior += c * cell.own / hit.gain;
                sums.concentration += (c * hit.gain).powi(2);
                sums.incoherent += c * c * cell.observed;
                sums.noise += c * c * cell.noise;
                sums.in_step += c * cell.other_drums / hit.gain;
            }
            for (sum, spectrum) in spectra.iter_mut().zip(&hit.spectra) {
                let sum: &mut [Complex32] = sum.as_mut_slice();
                for (bins, c) in self.cell_bins().zip(&coefficients) {
                    let terms = &spectrum.as_slice()[bins.clone()];
                    sum[bins].iter_mut().zip(terms).for_each(|(sum, z)| *sum += z * c);
                }
            }
        }
        for (sums, power) in moments.iter_mut().zip(self.products(&spectra, &spectra)) {
            sums.power = power;
        }
        let in_step = if self.is_first_pass { 1.0 } else { LATER_IN_STEP };
        let shrink = |(sums, coherence): (&Moments, f32)| {
            let shared = coherence * sums.prior;
            let deviation = (sums.prior - shared) * sums.concentration;
            let gain = shared / (shared + deviation + sums.noise + in_step * sums.in_step + TINY);
            (gain, (1.0 - coherence * gain).max(MIN_UNEXPLAINED))
        };
        let (shrinkage, unexplained) =
            moments.iter().zip(self.coherence(&moments)).map(shrink).unzip();
        Average { spectra, moments, shrinkage, unexplained }
    }

    /// `κ` for each cell: the products of different hits, over what they would be for identical
    /// strokes. Both are summed over the cells around, each weighted by its reliability.
    fn coherence(&self, moments: &[Moments]) -> Vec<f32> {
        let bands = self.pooling.bands();
        let frames = moments.len() / bands.len();
        let evidence = |(sums, band): (&Moments, &Range<usize>)| {
            let total = sums.prior + sums.noise + TINY;
            let weight = band.len() as f32 * sums.prior / total;
            let pairs = 1.0 - sums.concentration;
            let measured = (sums.incoherent - sums.noise) * pairs / (sums.concentration + TINY);
            [sums.power - sums.incoherent, measured, sums.prior * pairs].map(|x| x / total * weight)
        };
        let evidence: Vec<_> = moments.iter().zip(bands.iter().cycle()).map(evidence).collect();
        let around = |index: usize, count: usize| index.saturating_sub(1)..count.min(index + 2);
        let of_cell = |index: usize| {
            let mut sums = [0.0; 3];
            for frame in around(index / bands.len(), frames) {
                for terms in
                    &evidence[frame * bands.len()..][around(index % bands.len(), bands.len())]
                {
                    (0..3).for_each(|term| sums[term] += terms[term]);
                }
            }
            let [cross, measured, modelled] = sums;
            (cross / (measured.max(0.5 * modelled).max(0.0) + 1e-6)).clamp(0.0, 1.0)
        };
        (0..moments.len()).map(of_cell).collect()
    }

    /// Each hit's gain by weighted least squares, drawn slightly to the magnitude model's. The
    /// weights favour the waveform's strong bands, where a wrong gain would cost most.
    fn fit_gains(&self, hits: &mut [Hit], average: &Average) {
        let Average { spectra, moments, shrinkage, unexplained } = average;
        let strength = |(sums, gain): (&Moments, &f32)| (sums.prior * gain).sqrt();
        let strongest = moments.iter().zip(shrinkage).map(strength).fold(TINY, f32::max);
        let cells = moments.iter().zip(shrinkage).zip(self.cell_bins());
        let emphasis: Vec<_> = cells
            .map(|(cell, bins)| strength(cell) / strongest * cell.1 * bins.len() as f32)
            .collect();
        hits.par_iter_mut().for_each(|hit| {
            let mut correlation = GAIN_PRIOR / hit.gain;
            let mut energy = correlation / hit.gain;
            for (index, product) in self.products(&hit.spectra, spectra).into_iter().enumerate() {
                let weight = emphasis[index] * hit.cells[index].weight(unexplained[index]);
                correlation += weight * product;
                energy += weight * moments[index].power;
            }
            hit.gain = (correlation / energy).max(MIN_GAIN);
        });
    }
}
