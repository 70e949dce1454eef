//! Factorising a matrix from a NumPy file.

use std::path::Path;
use std::slice::from_ref;

use nalgebra::DMatrix;
use serde::{Deserialize, Serialize};
use unbraid_nmf::{Factors, Fit, Loss, Solver, start};

use crate::npy::{self, Array};
use crate::settings::{Preset, choice};
use crate::trace_csv::trace_csv;
use crate::{Error, Output, Progress, Result};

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
        Err(Error::Settings(refusal.into()))
    }
}

/// Everything that [`factorize()`] can be told.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct FactorizeSettings {
    /// The number of components; needed unless a factor is given.
    pub rank: Option<usize>,
    /// The frames that a template lasts, for NMFD. It gives `W.npy` a third dimension.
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

/// Factorises the matrix in the `.npy` file `data` (bins × frames), and adds `W.npy`, `H.npy` and
/// `trace.csv` to `output`. `templates` (bins × rank, × frames for NMFD) and `activations`
/// (rank × frames) are files to start from; their zeros stay zero.
pub fn factorize(
    data: &Path,
    templates: Option<&Path>,
    activations: Option<&Path>,
    settings: &FactorizeSettings,
    output: &Output,
    progress: &dyn Progress,
) -> Result<Fit> {
    let files = Files { data, templates, activations };
    let v = Array::read_matrix(data)?;
    let w = templates.map(Array::read).transpose()?;
    let h = activations.map(Array::read_matrix).transpose()?;
    files.check_shapes(&v, w.as_ref(), h.as_ref(), settings)?;
    let has_lags = settings.frames.is_some() || w.as_ref().is_some_and(|w| w.has_third_dimension);

    let mut observer = progress.observer("fitting");
    let fit = begin(&v, w, h, settings)
        .and_then(|start| Ok(unbraid_nmf::fit(&v, start, &settings.nmf, &mut observer)?))
        .map_err(|error| files.locate(error))?;
    progress.checkpoint("writing", 1.0)?;
    output.write("W.npy", npy::to_bytes(fit.factors.templates(), has_lags))?;
    output.write("H.npy", npy::to_bytes(from_ref(fit.factors.activations()), false))?;
    output.write("trace.csv", trace_csv(&fit.trace, "iteration", 1))?;
    Ok(fit)
}

fn begin(
    v: &DMatrix<f32>,
    w: Option<Array>,
    h: Option<DMatrix<f32>>,
    settings: &FactorizeSettings,
) -> Result<Factors> {
    let (lags, seed) = (settings.frames.unwrap_or(1), settings.seed);
    let refusal = match (w, h, settings.rank) {
        (None, None, Some(rank)) => return settings.start.of(v, rank, lags, seed),
        (None, None, None) => "the rank is unknown; give `--rank`, `--w0` or `--h0`",
        _ if settings.start != BlindStart::Random => {
            "`--start` cannot be used with `--w0` or `--h0`; leave one out"
        }
        (Some(w), Some(h), _) => return Ok(Factors::convolutive(w.layers, h)?),
        (Some(w), None, _) => return Ok(start::with_templates(v, w.layers, seed)?),
        (None, Some(h), _) => return Ok(start::with_activations(v, h, lags, seed)?),
    };
    Err(Error::Settings(refusal.into()))
}

struct Files<'a> {
    data: &'a Path,
    templates: Option<&'a Path>,
    activations: Option<&'a Path>,
}

impl Files<'_> {
    fn check_shapes(
        &self,
        v: &DMatrix<f32>,
        w: Option<&Array>,
        h: Option<&DMatrix<f32>>,
        settings: &FactorizeSettings,
    ) -> Result<()> {
        let agree =
            |path: &Path, what: &str, found: usize, expected: Option<usize>, source: &str| {
                match expected {
                    Some(expected) if expected != found => Err(Error::input(
                        path,
                        format!("has {found} {what}, but needs {expected} to match {source}"),
                    )),
                    _ => Ok(()),
                }
            };
        let data = self.data.display().to_string();
        if let Some(frames) = settings.frames.filter(|&frames| frames > v.ncols()) {
            let problem = format!(
                "has {} columns, fewer than the {frames} of a template; lower `--frames`",
                v.ncols()
            );
            return Err(Error::input(self.data, problem));
        }
        let mut rank = (settings.rank, "`--rank`".to_owned());
        if let Some((path, w)) = self.templates.zip(w) {
            let (bins, columns) = w.layers[0].shape();
            agree(path, "rows", bins, Some(v.nrows()), &data)?;
            agree(path, "columns", columns, rank.0, &rank.1)?;
            agree(path, "in its third dimension", w.layers.len(), settings.frames, "`--frames`")?;
            rank = (Some(columns), format!("the columns of {}", path.display()));
        }
        if let Some((path, h)) = self.activations.zip(h) {
            agree(path, "columns", h.ncols(), Some(v.ncols()), &data)?;
            agree(path, "rows", h.nrows(), rank.0, &rank.1)?;
        }
        Ok(())
    }

    /// Names the file that a bad entry is in.
    fn locate(&self, error: Error) -> Error {
        let Error::Nmf(unbraid_nmf::Error::Entry { matrix, value, .. }) = &error else {
            return error;
        };
        let path = match matrix.as_str() {
            "V" => Some(self.data),
            "H" => self.activations,
            _ => self.templates,
        };
        let range = if value.is_infinite() { ", and fit a 32-bit float" } else { "" };
        path.map(|path| Error::input(path, format!("{error}{range}"))).unwrap_or(error)
    }
}
