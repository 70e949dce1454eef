//! The iteration that every solver shares.

use std::borrow::Cow;
use std::ops::ControlFlow;

use nalgebra::DMatrix;
use unbraid_numeric::{Diagnostics, Factors, Fit, Observer, Step, Trace};

use crate::model::Model;
use crate::prior::Penalty;
use crate::recorder::Recorder;
use crate::scale::{Scale, scaled};
use crate::side::Side;
use crate::solver::Update;
use crate::{Components, Error, SemiAdaptive, Settings, check, schedule, start};

/// Factorises `v` (bins × frames) into `rank` components from the [`start::nndsvda`] start.
pub fn factorize(v: &DMatrix<f32>, rank: usize, settings: &Settings) -> Result<Fit, Error> {
    fit(v, start::nndsvda(v, rank)?, settings, &mut |_| ControlFlow::Continue(()))
}

/// Finds the activations with which fitted `templates`, one bins × rank matrix per lag, best
/// explain new data `v`. The templates are held fixed, whatever `settings` says.
pub fn transform(
    v: &DMatrix<f32>,
    templates: &[DMatrix<f32>],
    settings: &Settings,
) -> Result<Fit, Error> {
    let settings = Settings { fixed_templates: Components::All, ..settings.clone() };
    let start = start::with_templates(v, templates.to_vec(), 0)?;
    fit(v, start, &settings, &mut |_| ControlFlow::Continue(()))
}

/// Fits the model to `v` (bins × frames), from the initial factors `start`.
///
/// A zero in the start stays zero under every solver, and templates of several lags make the fit
/// NMFD. The fit ends after `settings.iterations`, at `settings.tolerance`, or when `observer`
/// breaks. Its trace holds the loss after each iteration, the priors' weighted sum as `penalty`
/// if there are any, and the diagnostics asked for.
pub fn fit(
    v: &DMatrix<f32>,
    start: Factors,
    settings: &Settings,
    observer: Observer<'_>,
) -> Result<Fit, Error> {
    check::shapes(v, &start)?;
    check::settings(settings, start.rank(), start.lags())?;
    let start = start::replace_zeros(start, settings.replace_zeros)?;
    // Fewer zeros make a larger model.
    if settings.replace_zeros > 0.0 {
        check::shapes(v, &start)?;
    }
    let largest = [
        check::largest_entry("V", v)?,
        check::largest_template_entry(start.templates())?,
        check::largest_entry("H", start.activations())?,
    ];
    let scale = Scale::new(largest, settings.loss.beta());
    let v = scaled(Cow::Borrowed(v), scale.of_data());
    let studied = settings.diagnostics != Diagnostics::default();
    let mut model = Model::new(&v, start, scale, settings.loss, studied);
    let trace = iterate(&mut model, settings, scale, observer)?;
    Ok(Fit::new(model.into_factors(scale)?, trace))
}

fn iterate(
    model: &mut Model,
    settings: &Settings,
    scale: Scale,
    observer: Observer<'_>,
) -> Result<Trace, Error> {
    let penalties =
        Side::BOTH.map(|side| Penalty::new(&settings.priors, side, model.rank(), scale.of_loss()));
    let mut updates = Vec::new();
    for block in schedule::blocks(model, settings) {
        let penalty = penalties[block.side as usize].as_ref();
        updates.push(Update::new(block, settings, penalty, scale));
    }
    let initial = InitialTemplates::new(model, settings);
    let mut recorder = Recorder::new(&settings.diagnostics, scale, model);
    let mut trace = Trace::default();
    let mut last_objective = f64::NAN;
    for iteration in 1..=settings.iterations {
        for update in &mut updates {
            let squared_rates = update.run(model);
            if let (Side::Templates, Some(initial)) = (update.block.side, &initial) {
                initial.blend(model, iteration as f32 / settings.iterations as f32);
            }
            recorder.after_update(model, update.block.side, squared_rates);
        }
        let next = updates.first().filter(|_| iteration < settings.iterations);
        let loss = model.loss(next.map(|update| update.block.side)).abs() / scale.of_loss();
        let penalty_of =
            |side: Side| Some(penalties[side as usize].as_ref()?.value(model.factor(side)));
        let penalty = Side::BOTH.into_iter().filter_map(penalty_of).reduce(|a, b| a + b);
        let penalty = penalty.map(|penalty| penalty / scale.of_loss());
        let objective = loss + penalty.unwrap_or(0.0);
        if !objective.is_finite() {
            return Err(Error::Diverged { iteration });
        }
        trace.push(Trace::LOSS, loss);
        penalty.inspect(|&penalty| trace.push("penalty", penalty));
        recorder.after_iteration(model, &mut trace);
        let stopped = observer(&Step::new(iteration, settings.iterations, loss)).is_break();
        let settled = (objective - last_objective).abs() <= settings.tolerance * objective.abs();
        if stopped || (settled && settings.tolerance > 0.0) {
            break;
        }
        last_objective = objective;
    }
    Ok(trace)
}

/// The initial templates, which semi-adaptive ones are blended with after each update.
struct InitialTemplates<'a> {
    settings: &'a SemiAdaptive,
    start: DMatrix<f32>,
    columns: Vec<usize>,
}

impl<'a> InitialTemplates<'a> {
    fn new(model: &Model, settings: &'a Settings) -> Option<Self> {
        let w = model.factor(Side::Templates);
        let rank = model.rank();
        let chosen = settings.semi_adaptive.components.flags(rank);
        let columns: Vec<_> = (0..w.ncols()).filter(|column| chosen[column % rank]).collect();
        let settings = &settings.semi_adaptive;
        (!columns.is_empty()).then(|| Self { settings, start: w.clone(), columns })
    }

    fn blend(&self, model: &mut Model, progress: f32) {
        let freedom = self.settings.limit * progress.powf(self.settings.exponent);
        let bins = self.start.nrows();
        model.change(Side::Templates, |w| {
            for entries in self.columns.iter().map(|column| column * bins..(column + 1) * bins) {
                let start = &self.start.as_slice()[entries.clone()];
                for (entry, start) in w.as_mut_slice()[entries].iter_mut().zip(start) {
                    *entry = start + freedom * (*entry - start);
                }
            }
        });
    }
}
