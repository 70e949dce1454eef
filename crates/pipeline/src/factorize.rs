//! Factorising any nonnegative matrix.

use nalgebra::DMatrix;
use serde::{Deserialize, Serialize};
use unbraid_nmf::{Factors, Fit, Loss, Solver, start};

use crate::settings::{Preset, choice};
use crate::{Error, MismatchError, Progress, Result};

/// Where a factorisation starts when nothing is known about the data.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum BlindStart {
    /// Seeded random numbers.
    #[default]
    Random,
    /// The one-signed parts of the leading singular vectors, whose zeros stay zero.
    Nndsvd,
    /// The same with the zeros filled.
    Nndsvda,
    /// The magnitudes of the complex spectrogram's singular vectors. It needs audio.
    ComplexSvd,
}

impl BlindStart {
    /// Any start that `v` alone is enough for.
    pub(crate) fn of(
        self,
        v: &DMatrix<f32>,
        rank: usize,
        lags: usize,
        seed: u64,
    ) -> Result<Factors> {
        let refusal = match self {
            Self::Random => return Ok(start::random(v, rank, lags, seed)?),
            Self::ComplexSvd => "the start `complex-svd` needs audio; choose `nndsvda`",
            _ if lags > 1 => "only the start `random` makes templates of several frames",
            Self::Nndsvd => return Ok(start::nndsvd(v, rank)?),
            Self::Nndsvda => return Ok(start::nndsvda(v, rank)?),
        };
        Err(Error::conflict("start", refusal))
    }
}

/// Everything that [`factorize()`] can be told.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct FactorizeSettings {
    /// The number of components; needed unless a factor is given.
    pub rank: Option<usize>,
    /// The frames that a template lasts, for NMFD. It gives `W` a third dimension.
    pub frames: Option<usize>,
    /// The start if neither factor is given. If one is, the other starts at random.
    pub start: BlindStart,
    /// Seeds whatever is random.
    pub seed: u64,
    /// The solver.
    pub nmf: unbraid_nmf::Settings,
}

impl Preset for FactorizeSettings {
    fn preset(chosen: &toml::Table) -> Result<Self> {
        let mut settings = Self::default();
        let nmf = chosen.get("nmf").and_then(toml::Value::as_table);
        if let Some(Solver::Nenmf | Solver::Hals) =
            nmf.map(|nmf| choice(nmf, "solver")).transpose()?
        {
            settings.nmf.loss = Loss::Euclidean;
        }
        Ok(settings)
    }
}

/// Factorises `v` (bins × frames). `templates` (one bins × rank matrix for each frame of a
/// template) and `activations` (rank × frames) are factors to start from; their zeros stay zero.
pub fn factorize(
    v: &DMatrix<f32>,
    templates: Option<Vec<DMatrix<f32>>>,
    activations: Option<DMatrix<f32>>,
    settings: &FactorizeSettings,
    progress: &dyn Progress,
) -> Result<Fit> {
    check_shapes(v, templates.as_deref(), activations.as_ref(), settings)?;
    let start = initial_factors(v, templates, activations, settings)?;
    let fit = unbraid_nmf::fit(v, start, &settings.nmf, &mut progress.observer("fitting"))?;
    progress.checkpoint("fitting", 1.0)?;
    Ok(fit)
}

fn initial_factors(
    v: &DMatrix<f32>,
    w: Option<Vec<DMatrix<f32>>>,
    h: Option<DMatrix<f32>>,
    settings: &FactorizeSettings,
) -> Result<Factors> {
    let lags = settings.frames.unwrap_or(1);
    match (w, h, settings.rank) {
        (None, None, Some(rank)) => settings.start.of(v, rank, lags, settings.seed),
        (None, None, None) => Err(Error::conflict(
            "rank",
            "the rank is unknown; give `rank`, `templates` or `activations`",
        )),
        _ if settings.start != BlindStart::Random => Err(Error::conflict(
            "start",
            "`start` cannot be used with `templates` or `activations`; leave one out",
        )),
        (Some(w), Some(h), _) => Ok(Factors::convolutive(w, h)?),
        (Some(w), None, _) => Ok(start::with_templates(v, w, settings.seed)?),
        (None, Some(h), _) => Ok(start::with_activations(v, h, lags, settings.seed)?),
    }
}

fn check_shapes(
    v: &DMatrix<f32>,
    w: Option<&[DMatrix<f32>]>,
    h: Option<&DMatrix<f32>>,
    settings: &FactorizeSettings,
) -> Result<(), MismatchError> {
    let agree = |matrix, dimension, found, (expected, other)| match expected {
        Some(expected) if expected != found => {
            Err(MismatchError::Shape { matrix, dimension, found, expected, other })
        }
        _ => Ok(()),
    };
    if let Some(frames) = settings.frames.filter(|&frames| frames > v.ncols()) {
        return Err(MismatchError::TemplateTooLong { columns: v.ncols(), frames });
    }
    let mut rank = (settings.rank, "`rank`");
    if let Some(w) = w {
        let (bins, columns) = w.first().map_or((0, 0), DMatrix::shape);
        agree("W", "rows", bins, (Some(v.nrows()), "V"))?;
        agree("W", "columns", columns, rank)?;
        agree("W", "in its third dimension", w.len(), (settings.frames, "`frames`"))?;
        rank = (Some(columns), "W");
    }
    if let Some(h) = h {
        agree("H", "columns", h.ncols(), (Some(v.ncols()), "V"))?;
        agree("H", "rows", h.nrows(), rank)?;
    }
    Ok(())
}
