//! Factorising a matrix from a NumPy file.

use std::fs::File;
use std::path::Path;
use std::slice::from_ref;

use nalgebra::DMatrix;
use unbraid_nmf::Fit;
use unbraid_pipeline::MismatchError;
use unbraid_pipeline::npy::{self, Array};
use unbraid_pipeline::trace_csv;

use crate::{Error, Output, Progress, Result};
use unbraid_pipeline::FactorizeSettings;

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
    let v = read_matrix(data)?;
    let w = templates.map(read_array).transpose()?;
    let h = activations.map(read_matrix).transpose()?;
    let has_lags = settings.frames.is_some() || w.as_ref().is_some_and(|w| w.has_third_dimension);

    let fit = unbraid_pipeline::factorize(&v, w.map(|w| w.layers), h, settings, progress)
        .map_err(|error| files.locate(&error).unwrap_or(error))?;
    output.write("W.npy", npy::to_bytes(fit.factors.templates(), has_lags))?;
    output.write("H.npy", npy::to_bytes(from_ref(fit.factors.activations()), false))?;
    output.write("trace.csv", trace_csv(&fit.trace, "iteration", 1))?;
    Ok(fit)
}

fn read_array(path: &Path) -> Result<Array> {
    let unopened = |error| format!("cannot be opened: {error}; check the path");
    let array = File::open(path).map_err(unopened).and_then(|mut file| {
        let length = file.metadata().ok().filter(|about| about.is_file()).map(|about| about.len());
        Array::parse(&mut file, length)
    });
    array.map_err(|problem| Error::input(path, problem))
}

fn read_matrix(path: &Path) -> Result<DMatrix<f32>> {
    match read_array(path)? {
        Array { mut layers, has_third_dimension: false, .. } => Ok(layers.swap_remove(0)),
        _ => Err(Error::input(path, "has 3 dimensions; a matrix of 2 is needed")),
    }
}

struct Files<'a> {
    data: &'a Path,
    templates: Option<&'a Path>,
    activations: Option<&'a Path>,
}

impl Files<'_> {
    fn of(&self, matrix: &str) -> Option<&Path> {
        match matrix {
            "V" => Some(self.data),
            "H" => self.activations,
            _ => self.templates.filter(|_| matrix.starts_with('W')),
        }
    }

    /// An `error` about one of the matrices, as one about its file.
    fn locate(&self, error: &Error) -> Option<Error> {
        let (matrix, problem) = match error {
            Error::Nmf(unbraid_nmf::Error::Entry { matrix, value, .. }) => {
                let range = if value.is_infinite() { ", and fit a 32-bit float" } else { "" };
                (matrix.as_str(), format!("{error}{range}"))
            }
            Error::Incompatible(MismatchError::Shape { matrix, other, .. }) => {
                let file = self.of(other).map(|path| format!(" in {}", path.display()));
                (*matrix, format!("{error}{}", file.unwrap_or_default()))
            }
            Error::Incompatible(_) => ("V", error.to_string()),
            _ => return None,
        };
        Some(Error::input(self.of(matrix)?, problem))
    }
}
