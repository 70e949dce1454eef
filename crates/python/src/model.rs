//! Trained models, which Python holds as the bytes of their files.

use std::cell::{Cell, RefCell};
use std::path::PathBuf;

use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use unbraid::pipeline;
use unbraid::pipeline::TrainedModel;

use crate::audio::Sound;
use crate::errors::Failure;
use crate::findings::{Series, series};
use crate::notes::Notes;
use crate::settings::{Dictionary, with_model};
use crate::worker::{self, Callback};

/// The model's file, the trace and the warnings. If training is interrupted, the exception's
/// `checkpoint` is the file of the unfinished model.
#[pyfunction]
pub(crate) fn train(
    py: Python,
    pieces: Vec<(Sound, Notes)>,
    settings: String,
    checkpoint: Option<PyBackedBytes>,
    progress: Callback,
) -> PyResult<(Vec<u8>, Series, Vec<String>)> {
    let checkpoint = checkpoint.map(|bytes| bytes.to_vec());
    let job = move |progress: &dyn unbraid::Progress| {
        let checkpoint = checkpoint.map(|bytes| TrainedModel::from_bytes(&bytes)).transpose()?;
        let settings = with_model(&settings, checkpoint.as_ref())?;
        let warnings = RefCell::new(Vec::new());
        let current = Cell::new(None);
        let pieces = pieces.into_iter().enumerate().map(|(index, (sound, score))| {
            current.set(Some(sound.path().unwrap_or_else(|| format!("piece {index}"))));
            let warnings = &mut warnings.borrow_mut();
            Ok((sound.open(warnings)?, score.score(warnings)?))
        });
        let training = pipeline::train(pieces, &settings, checkpoint, progress)
            .map_err(|error| Failure::from(error).about(current.take()))?;
        let warnings = [warnings.into_inner(), training.warnings].concat();
        Ok((training.model.to_bytes()?, series(&training.trace), warnings))
    };
    worker::run_to_rest(py, progress, job, |(file, ..), interruption| {
        interruption.value(py).setattr("checkpoint", file)
    })
}

#[pyfunction]
pub(crate) fn read_model(py: Python, path: PathBuf) -> PyResult<Vec<u8>> {
    worker::run(py, None, move |_| Ok(TrainedModel::read(&path)?.to_bytes()?))
}

/// Its settings, the epochs done, and whether it is finished.
#[pyfunction]
pub(crate) fn describe_model(py: Python, file: &[u8]) -> PyResult<(Dictionary, usize, bool)> {
    let file = file.to_vec();
    worker::run(py, None, move |_| {
        let model = TrainedModel::from_bytes(&file)?;
        Ok((Dictionary::of(model.settings())?, model.epochs_done(), model.is_finished()))
    })
}
