//! NMF of many recordings with one set of templates (Zunner 4.2). The templates' gradient is a sum
//! over frames, so it is gathered one segment at a time, and the result is that of the
//! recordings joined end to end.

use nalgebra::DMatrix;
use unbraid_nmf::{Order, Settings};
use unbraid_numeric::{ActivationFit, Gradient, PackedTemplates};

use super::corpus::{Corpus, spool_error};
use crate::{Error, Result, settings};

/// Refuses what only a fit to a single recording can do.
pub(super) fn check(settings: &Settings) -> Result<()> {
    settings::check("nmf.loss", settings.loss.beta(), 0.0..=3.0)?;
    let plain = Settings::default();
    let others = [
        ("solver", settings.solver != plain.solver),
        ("priors", settings.priors != plain.priors),
        ("fixed_templates", settings.fixed_templates != plain.fixed_templates),
        ("fixed_activations", settings.fixed_activations != plain.fixed_activations),
        ("semi_adaptive", settings.semi_adaptive != plain.semi_adaptive),
        ("epsilon", settings.epsilon != plain.epsilon),
        ("replace_zeros", settings.replace_zeros != plain.replace_zeros),
    ];
    match others.iter().find(|(_, is_set)| *is_set) {
        Some((key, _)) => Err(Error::conflict(
            &format!("nmf.{key}"),
            format!(
                "a model is trained by plain multiplicative updates, so leave out `nmf.{key}`; it can be set when the model is used"
            ),
        )),
        None => Ok(()),
    }
}

/// Iteration `done + 1`: every segment's activations are updated, then the `templates`. Returns
/// the loss between the two.
pub(super) fn iterate(
    templates: &mut [DMatrix<f32>],
    corpus: &mut Corpus,
    done: usize,
    settings: &Settings,
) -> Result<f64> {
    let packed = PackedTemplates::new(templates);
    let lags = templates.len();
    let (bins, rank) = templates[0].shape();
    let mut sum = Gradient::zeros(bins, lags * rank);
    let mut loss = 0.0;
    let mut part = sum.clone();
    for index in 0..corpus.magnitudes.len() {
        let v = corpus.magnitudes.get(index).map_err(spool_error)?;
        let h = corpus.activations.get(index).map_err(spool_error)?.into_owned();
        let mut fit = ActivationFit::new(&v, h, lags, settings.loss);
        fit.update(&packed, usize::from(done > 0 || settings.order == Order::ActivationsFirst));
        loss += fit.template_gradient(&packed, true, &mut part).unwrap_or_default();
        corpus.activations.replace(index, fit.into_activations()).map_err(spool_error)?;
        sum.negative += &part.negative;
        sum.positive += &part.positive;
    }
    for (lag, template) in templates.iter_mut().enumerate() {
        let of_lag = |all: &DMatrix<f32>| all.columns(lag * rank, rank).into_owned();
        Gradient { negative: of_lag(&sum.negative), positive: of_lag(&sum.positive) }
            .multiply(template, settings.loss.damping());
    }
    Ok(loss)
}
