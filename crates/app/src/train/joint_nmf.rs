//! NMF of many recordings with one set of templates (Zunner 4.2). The templates' gradient is a sum
//! over frames, so it is gathered one stretch at a time, and the result is that of the
//! recordings joined end to end.

use nalgebra::DMatrix;
use unbraid_nmf::{Settings, Solver};
use unbraid_numeric::{Gradient, PackedTemplates, TiledActivations};

use super::corpus::{Corpus, spool_error};
use crate::{Error, Result};

pub(super) fn check(settings: &Settings) -> Result<()> {
    if settings.solver == Solver::Mu && (1.0..=2.0).contains(&settings.loss.beta()) {
        return Ok(());
    }
    Err(Error::Settings(format!(
        "NMF is trained jointly with `nmf.solver` mu and an `nmf.loss` from kl to euclidean, not with {} and {}",
        settings.solver, settings.loss
    )))
}

/// One multiplicative update of every stretch's activations, then one of the `templates`. Returns
/// the loss between the two.
pub(super) fn iterate(
    templates: &mut [DMatrix<f32>],
    corpus: &mut Corpus,
    settings: &Settings,
) -> Result<f64> {
    let (packed, lags, (bins, rank)) =
        (PackedTemplates::new(templates), templates.len(), templates[0].shape());
    let (mut sum, mut loss) = (Gradient::zeros(bins, lags * rank), 0.0);
    let mut part = sum.clone();
    for index in 0..corpus.magnitudes.len() {
        let v = corpus.magnitudes.get(index).map_err(spool_error)?;
        let mut h = corpus.activations.get(index).map_err(spool_error)?.into_owned();
        let (mut tiles, mut gradient) =
            (TiledActivations::new(&h, lags), Gradient::zeros(rank, h.ncols()));
        tiles.activation_gradient(&packed, &v, settings.loss, false, &mut gradient);
        gradient.multiply(&mut h, 1.0);
        tiles.load(&h);
        corpus.activations.replace(index, h).map_err(spool_error)?;
        loss += tiles
            .template_gradient(&packed, &v, settings.loss, true, &mut part)
            .unwrap_or_default();
        sum.negative += &part.negative;
        sum.positive += &part.positive;
    }
    for (lag, template) in templates.iter_mut().enumerate() {
        let of_lag = |all: &DMatrix<f32>| all.columns(lag * rank, rank).into_owned();
        Gradient { negative: of_lag(&sum.negative), positive: of_lag(&sum.positive) }
            .multiply(template, 1.0);
    }
    Ok(loss)
}
