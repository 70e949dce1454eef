//! The fitted model of one segment of a recording.

use std::ops::Range;

use nalgebra::DMatrix;
use unbraid_drums::pooling::Pooling;
use unbraid_numeric::{Factors, Loss};

use super::problem::{Component, Kind};
use super::{Adaptation, DrumSettings};
use crate::analysis::FittedModel;
use crate::method::{Fitted, Solver};
use crate::spectrogram::Spectrogram;
use crate::{Progress, Result, Start};

pub(super) struct SegmentFit {
    start: Factors,
    fitted: Fitted,
    loss: Option<Loss>,
    /// What each component of the fit stands for.
    roles: Vec<Component>,
}

impl SegmentFit {
    /// `None` where there are no hits, or there is no sound, to fit.
    pub(super) fn new(
        v: &DMatrix<f32>,
        start: Factors,
        components: &[Component],
        settings: &DrumSettings,
        progress: &dyn Progress,
    ) -> Result<Option<Self>> {
        if [v, start.activations()].iter().any(|matrix| matrix.iter().all(|&x| x == 0.0)) {
            return Ok(None);
        }
        let mut nmf = settings.nmf.clone();
        let of_drums = components.iter().filter(|component| component.kind != Kind::Free).count();
        match settings.model.adaptation {
            Adaptation::Fixed => nmf.fixed_templates = (0..of_drums).into(),
            Adaptation::Semi => nmf.semi_adaptive.components = (0..of_drums).into(),
            Adaptation::Full => {}
        }
        let solver =
            Solver { method: settings.method, nmf: &nmf, nae: &settings.nae, seed: settings.seed };
        let fitted = solver.fit(v, start.clone(), progress)?;
        let mut roles: Vec<_> = components.iter().collect();
        if (settings.templates, settings.activations) == (Start::Random, Start::Random) {
            match_by_spectrum(&mut roles[..of_drums], &fitted.fit.factors);
        }
        let roles = roles.into_iter().cloned().collect();
        Ok(Some(Self { start, fitted, loss: solver.linear_loss(), roles }))
    }

    /// The pooled magnitudes of each of `stems`, bands × `frames`.
    pub(super) fn decode(&self, frames: Range<usize>, stems: usize) -> Vec<DMatrix<f32>> {
        self.fitted.decode(frames, |frames| self.shares(frames, stems))
    }

    /// The pooled magnitudes that `drum` has in `frames` if it is struck only in the frames that
    /// are `chosen`; `None` if that leaves nothing.
    pub(super) fn decode_strokes(
        &self,
        frames: Range<usize>,
        drum: usize,
        chosen: impl Fn(usize) -> bool,
    ) -> Option<DMatrix<f32>> {
        let activations = self.fitted.fit.factors.activations();
        let share = |frames: Range<usize>| {
            let mut share = DMatrix::zeros(self.roles.len(), frames.len());
            let wanted = frames
                .enumerate()
                .filter(|&(_, frame)| frame < activations.ncols() && chosen(frame));
            for (column, frame) in wanted {
                for row in (0..self.roles.len()).filter(|&row| self.roles[row].stem == drum) {
                    share[(row, column)] = activations[(row, frame)];
                }
            }
            Vec::from_iter(share.iter().any(|&x| x != 0.0).then_some(share))
        };
        self.fitted.decode(frames, share).pop()
    }

    /// The pooled magnitudes of the mean stroke on `drum`, bands × lags, at any level; `None` if it
    /// is not struck.
    pub(super) fn mean_stroke(&self, drum: usize) -> Option<DMatrix<f32>> {
        let factors = &self.fitted.fit.factors;
        let mut weights = factors.activations().column_mean();
        for (weight, role) in weights.iter_mut().zip(&self.roles) {
            if (role.stem, role.kind) != (drum, Kind::Stroke) {
                *weight = 0.0;
            }
        }
        let lags: Vec<_> = factors.templates().iter().map(|lag| (lag * &weights).abs()).collect();
        Some(DMatrix::from_columns(&lags)).filter(|stroke| stroke.max() > 0.0)
    }

    fn shares(&self, frames: Range<usize>, stems: usize) -> Vec<DMatrix<f32>> {
        let activations = self.fitted.fit.factors.activations().columns_range(frames);
        let share = |stem| {
            activations
                .map_with_location(|row, _, x| if self.roles[row].stem == stem { x } else { 0.0 })
        };
        (0..stems).map(share).collect()
    }

    /// How strongly `drum` is struck in each frame, in units of its starting templates.
    pub(super) fn strength(&self, drum: usize, pooling: &Pooling) -> Vec<f32> {
        let fitted = &self.fitted.fit.factors;
        let mut strength = vec![0.0; fitted.frames()];
        let mut unit = None;
        for (row, _) in self
            .roles
            .iter()
            .enumerate()
            .filter(|(_, role)| (role.stem, role.kind) == (drum, Kind::Stroke))
        {
            let unit = *unit.get_or_insert_with(|| attack(&self.start, row, pooling));
            let gain = attack(fitted, row, pooling) / unit;
            strength
                .iter_mut()
                .zip(fitted.activations().row(row))
                .for_each(|(sum, x)| *sum += gain * x.max(0.0));
        }
        strength
    }

    /// The model with its templates on the bins of `spectrogram`.
    pub(super) fn view(&self, spectrogram: Spectrogram, pooling: &Pooling) -> Result<FittedModel> {
        let on_bins = |factors: &Factors| {
            let (templates, activations) = factors.clone().into_parts();
            let templates = templates.into_iter().map(|lag| pooling.expand(lag));
            Factors::convolutive(templates.collect(), activations)
        };
        Ok(FittedModel {
            spectrogram,
            start: on_bins(&self.start)?,
            labels: self.roles.iter().map(|role| role.label.clone()).collect(),
            fitted: on_bins(&self.fitted.fit.factors)?,
            trace: self.fitted.fit.trace.clone(),
            // The loss of a pooled fit is not that of the spectrogram.
            loss: self.loss.filter(|_| pooling.is_identity()),
        })
    }
}

/// The Euclidean norm over bins of the loudest frame of a template.
fn attack(factors: &Factors, component: usize, pooling: &Pooling) -> f32 {
    let norm = |lag: &DMatrix<f32>| pooling.expand(lag.columns(component, 1).into()).norm();
    factors.templates().iter().map(norm).fold(f32::MIN_POSITIVE, f32::max)
}

/// After a wholly random start the components come in any order. This gives each role, the best
/// match first, to the fitted template whose spectrum is most like the role's own.
fn match_by_spectrum(roles: &mut [&Component], fitted: &Factors) {
    let total =
        fitted.templates().iter().skip(1).fold(fitted.templates()[0].clone(), |sum, lag| sum + lag);
    let similarity = |component: usize, role: &Component| {
        let found = total.column(component);
        let known = role.template.column_sum();
        found.dot(&known) / (found.norm() * known.norm()).max(f32::MIN_POSITIVE)
    };
    let count = roles.len();
    let mut pairs: Vec<_> =
        (0..count * count).map(|index| (index / count, index % count)).collect();
    let scores: Vec<f32> =
        pairs.iter().map(|&(component, role)| similarity(component, roles[role])).collect();
    pairs.sort_by(|a, b| scores[b.0 * count + b.1].total_cmp(&scores[a.0 * count + a.1]));
    let mut vacant: Vec<_> = roles.iter().copied().map(Some).collect();
    let mut is_matched = vec![false; count];
    for (component, role) in pairs {
        if let Some(role) = vacant[role].take_if(|_| !is_matched[component]) {
            roles[component] = role;
            is_matched[component] = true;
        }
    }
}
