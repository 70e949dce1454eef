//! Revising the network's hits with the user's kit. NMFD with the kit's fixed templates is fitted at
//! the candidate onsets, and each activation raises or lowers the odds of its hit. This also finds
//! the drums that the network does not know.
//!
//! The constants were set by hand on six of Hydrogen's kits.

use std::ops::ControlFlow;

use nalgebra::DMatrix;
use unbraid_dsp::pick_peaks;
use unbraid_nmf::Components;
use unbraid_numeric::{Factors, Loss};

use super::bands::{BANDS, Filterbank};
use super::candidates::{Candidate, HIT_RADIUS};
use super::network::SHARE;
use crate::Result;
use crate::drum_set::{CLASSES, Drum, OTHER};
use crate::templates::{Axes, interleave, stroke};

const LAGS: usize = 40;
const LEAD: usize = 2;
const ITERATIONS: usize = 40;
/// The network's probability from which a peak is a candidate.
const POSSIBLE: f32 = 0.05;
/// A drum without recordings takes part only where the network is this sure of it.
const LIKELY: f32 = 0.3;
/// The rise in magnitude, as a share of the largest, from which any onset is a candidate.
const MIN_FLUX: f32 = 0.02;
/// A hit that has this share of the sound shows how loud its drum is.
const PROMINENT: f32 = 0.5;
/// The level, against the drum's usual one, that speaks neither for nor against a hit.
const NEUTRAL_LEVEL: f32 = 0.25;

/// The templates of a kit in the network's bands.
pub(super) struct Review {
    /// Bands × components, for each lag.
    templates: Vec<DMatrix<f32>>,
    /// The drum of each component.
    owners: Vec<usize>,
    /// For each drum, whether the kit has it.
    is_recorded: Vec<bool>,
}

/// What the fit says about one drum at one onset.
#[derive(Clone, Copy, Default)]
struct Evidence {
    level: f32,
    /// Its share of the sound in the bands in which it is strong.
    share: f32,
}

impl Review {
    /// `None` without a kit.
    pub(super) fn of_kit(
        drums: &[Drum],
        filterbank: &Filterbank,
        rate: u32,
    ) -> Result<Option<Self>> {
        let is_recorded: Vec<bool> = drums.iter().map(|drum| !drum.sounds.is_empty()).collect();
        if !is_recorded.contains(&true) {
            return Ok(None);
        }
        let axes = Axes { stft: &filterbank.stft, rate, bins: filterbank.bins(), lead: LEAD };
        let mut strokes = Vec::new();
        let mut owners = Vec::new();
        for (index, drum) in
            drums.iter().enumerate().filter(|&(index, _)| index != OTHER || is_recorded[index])
        {
            for group in 0..drum.groups() {
                let magnitude = filterbank.pool(&stroke(drum, group, &axes, LAGS)?).map(f32::sqrt);
                strokes.push(&magnitude / magnitude.sum());
                owners.push(index);
            }
        }
        Ok(Some(Self { templates: interleave(&strokes), owners, is_recorded }))
    }

    /// The network's `candidates` with revised probabilities, and those of the kit's other drums.
    pub(super) fn revise(
        &self,
        candidates: &[Candidate],
        power: &DMatrix<f32>,
        outputs: &DMatrix<f32>,
    ) -> Result<Vec<Candidate>> {
        let v = DMatrix::from_fn(BANDS, power.ncols(), |band, frame| {
            power[(band, frame)].sqrt() * self.drum_share(outputs[(SHARE + band, frame)])
        });
        let mut candidates: Vec<_> =
            candidates.iter().copied().filter(|c| self.is_plausible(c)).collect();
        for position in onsets(&v) {
            let unknown = (CLASSES..self.is_recorded.len()).filter(|&drum| self.is_recorded[drum]);
            candidates.extend(unknown.map(|drum| Candidate { drum, position, probability: 0.4 }));
        }
        if candidates.is_empty() || v.max() == 0.0 {
            return Ok(Vec::new());
        }
        let factors = self.fit(&v, &candidates)?;
        let model = factors.reconstruct();
        let evidence: Vec<_> =
            candidates.iter().map(|c| self.evidence(c, &factors, &model)).collect();
        for drum in 0..self.is_recorded.len() {
            let own =
                || candidates.iter().zip(&evidence).filter(|(candidate, _)| candidate.drum == drum);
            let mut levels: Vec<f32> =
                own().filter(|(_, e)| e.share > PROMINENT).map(|(_, e)| e.level).collect();
            levels.sort_by(f32::total_cmp);
            let usual = levels.get(levels.len() * 3 / 4).copied().unwrap_or(f32::INFINITY);
            for (candidate, evidence) in
                candidates.iter_mut().zip(&evidence).filter(|(c, _)| c.drum == drum)
            {
                let odds = candidate.probability / (1.0 - candidate.probability).max(1e-3)
                    * self.likelihood_ratio(drum, *evidence, usual);
                candidate.probability = odds / (1.0 + odds);
            }
        }
        Ok(candidates)
    }

    /// The network takes a drum that it does not know for part of the band.
    fn drum_share(&self, heard: f32) -> f32 {
        if self.is_recorded[CLASSES..].contains(&true) { heard.max(0.5) } else { heard }
    }

    fn is_plausible(&self, candidate: &Candidate) -> bool {
        candidate.probability > if self.is_recorded[candidate.drum] { POSSIBLE } else { LIKELY }
    }

    fn likelihood_ratio(
        &self,
        drum: usize,
        Evidence { level, share }: Evidence,
        usual: f32,
    ) -> f32 {
        let loud = level / (NEUTRAL_LEVEL * usual);
        let prominent = share / (PROMINENT / 2.0);
        match (self.is_recorded[drum], drum < CLASSES) {
            // A ghost note is soft but stands alone, and a hi-hat under a snare is the opposite.
            (true, true) => loud.max(prominent.min(1.0)).min(2.0).powi(2),
            (true, false) => loud.min(prominent).powi(2),
            (false, _) => prominent.min(1.0).powi(2),
        }
    }

    fn fit(&self, v: &DMatrix<f32>, candidates: &[Candidate]) -> Result<Factors> {
        let mut activations = DMatrix::zeros(self.owners.len(), v.ncols());
        for candidate in candidates {
            for component in self.components(candidate.drum) {
                frames(candidate, v.ncols())
                    .for_each(|frame| activations[(component, frame)] = 1.0);
            }
        }
        let mut settings = unbraid_nmf::Settings::new(Loss::KullbackLeibler, ITERATIONS);
        settings.fixed_templates = Components::All;
        let start = Factors::convolutive(self.templates.clone(), activations)?;
        Ok(unbraid_nmf::fit(v, start, &settings, &mut |_| ControlFlow::Continue(()))?.factors)
    }

    fn evidence(&self, candidate: &Candidate, factors: &Factors, model: &DMatrix<f32>) -> Evidence {
        let mut level = 0.0;
        let mut own = [0.0f32; BANDS];
        // A stroke is at its loudest about a frame after its onset.
        let loudest = (candidate.position.round() as usize + 1).min(model.ncols() - 1);
        for component in self.components(candidate.drum) {
            for frame in frames(candidate, loudest + 1) {
                let activation = factors.activations()[(component, frame)];
                let template = self.templates[loudest - frame].column(component);
                own.iter_mut()
                    .zip(template)
                    .for_each(|(own, template)| *own += activation * template);
                level += activation;
            }
        }
        let whole = model.column(loudest);
        let weighted: f32 =
            own.iter().zip(whole).map(|(own, whole)| own * own / whole.max(1e-20)).sum();
        Evidence { level, share: weighted / own.iter().sum::<f32>().max(1e-20) }
    }

    fn components(&self, drum: usize) -> impl Iterator<Item = usize> {
        (0..self.owners.len()).filter(move |&component| self.owners[component] == drum)
    }
}

/// The frames, below `end`, in which a candidate's templates may begin.
fn frames(candidate: &Candidate, end: usize) -> std::ops::Range<usize> {
    let nearest = (candidate.position.round() as usize).saturating_sub(LEAD);
    nearest.saturating_sub(1)..end.min(nearest + 2)
}

/// Where the magnitudes `v` rise, in frames.
fn onsets(v: &DMatrix<f32>) -> Vec<f64> {
    let rise = |frame: usize| -> f32 {
        let pairs = v.column(frame).into_iter().zip(v.column(frame.saturating_sub(2)));
        pairs.map(|(now, before)| (now - before).max(0.0)).sum()
    };
    let flux: Vec<f32> = (0..v.ncols()).map(rise).collect();
    let floor = MIN_FLUX * flux.iter().copied().fold(0.0, f32::max);
    let peaks = pick_peaks(&flux, HIT_RADIUS).into_iter().filter(|peak| peak.height > floor);
    peaks.map(|peak| (peak.position - 0.5).max(0.0)).collect()
}
