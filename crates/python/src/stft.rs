//! The short-time Fourier transform and its inverse.

use numpy::{Complex32, PyArrayMethods, PyReadonlyArray2};
use pyo3::prelude::*;
use unbraid::dsp::Stft;
use unbraid::pipeline::StftSettings;
use unbraid::pipeline::{DMatrix, SettingsError};

use crate::arrays::{Array, Floats};
use crate::errors::{Failure, Result};
use crate::worker;
use unbraid::pipeline::settings::{deserialize, parse_table};

/// The window and the hop in samples that `settings` mean at `rate` Hz.
#[pyfunction]
pub(crate) fn plan_stft(py: Python, rate: u32, settings: String) -> PyResult<(usize, usize)> {
    worker::run(py, None, move |_| {
        let settings: StftSettings = deserialize(parse_table(&settings)?)?;
        let plan = settings.plan(rate)?;
        Ok((plan.window(), plan.hop()))
    })
}

fn plan((window, hop): (usize, usize)) -> Result<Stft> {
    let refusal =
        |problem| Failure::from(SettingsError::InvalidValue { key: String::new(), problem });
    Stft::new(window, hop).map_err(|error| refusal(error.to_string()))
}

/// Bins × frames for each row of `channels`.
#[pyfunction]
pub(crate) fn stft(
    py: Python,
    channels: Floats,
    lengths: (usize, usize),
) -> PyResult<Vec<Array<Complex32>>> {
    let channels = channels.to_rows()?;
    worker::run(py, None, move |_| {
        let plan = plan(lengths)?;
        Ok(channels.iter().map(|channel| plan.forward(channel).into()).collect())
    })
}

/// Every sample up to the centre of the last frame. `frames` is frames × bins, and contiguous.
#[pyfunction]
pub(crate) fn istft(
    py: Python,
    frames: PyReadonlyArray2<Complex32>,
    lengths: (usize, usize),
) -> PyResult<Array<f32>> {
    let (count, bins) = frames.as_array().dim();
    let spectrogram = DMatrix::from_vec(bins, count, frames.to_vec()?);
    worker::run(py, None, move |_| {
        let plan = plan(lengths)?;
        Ok(plan.inverse(&spectrogram, count.saturating_sub(1) * plan.hop())?.into())
    })
}
