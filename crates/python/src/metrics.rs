//! Separation and transcription metrics.

use std::collections::BTreeMap;

use pyo3::prelude::*;
use unbraid::audio::Recording;
use unbraid::pipeline::evaluate::{Activations, Pairing, Scores};
use unbraid::pipeline::{self};

use crate::arrays::Floats;
use crate::audio::Sound;
use crate::errors::Result;
use crate::notes::Notes;
use crate::worker;

/// Each stem's or drum's defined figures by name, and then those of the whole; and the warnings.
type Table = (Vec<(String, BTreeMap<String, f64>)>, Vec<String>);

fn table(scores: &Scores, warnings: Vec<String>) -> Table {
    let rows = scores.rows().map(|(name, figures)| {
        (name.to_owned(), figures.iter().map(|(metric, &value)| (metric.key(), value)).collect())
    });
    (rows.collect(), warnings)
}

fn pairing(permute: bool) -> Pairing {
    if permute { Pairing::BestSir } else { Pairing::InOrder }
}

/// SDR, SIR, SAR and the index of the estimate.
type BssRow = (Option<f64>, Option<f64>, Option<f64>, usize);

#[pyfunction]
pub(crate) fn bss_eval(
    py: Python,
    references: Floats,
    estimates: Floats,
    permute: bool,
) -> PyResult<Vec<BssRow>> {
    let references = references.to_rows()?;
    let estimates = estimates.to_rows()?;
    worker::run(py, None, move |_| {
        let scores = unbraid_eval::evaluate(&references, &estimates, None, pairing(permute))?;
        Ok(scores.iter().map(|row| (row.bss_sdr, row.sir, row.sar, row.estimate)).collect())
    })
}

/// Over all the entries of each.
#[pyfunction]
pub(crate) fn ratio(
    py: Python,
    reference: Floats,
    estimate: Floats,
    scale_invariant: bool,
) -> PyResult<Option<f64>> {
    let reference = reference.to_matrix()?;
    let estimate = estimate.to_matrix()?;
    let ratio = if scale_invariant { unbraid_eval::si_sdr } else { unbraid_eval::sdr };
    worker::run(py, None, move |_| Ok(ratio(reference.as_slice(), estimate.as_slice())?))
}

/// Also gives the index of the estimate that each reference was paired with.
#[pyfunction]
pub(crate) fn evaluate_stems(
    py: Python,
    references: Vec<(String, Sound)>,
    estimates: Vec<Sound>,
    mixture: Option<Sound>,
    permute: bool,
) -> PyResult<(Table, Vec<usize>)> {
    worker::run(py, None, move |_| {
        let mut warnings = Vec::new();
        let mut open = |sounds: Vec<Sound>| -> Result<Vec<Recording>> {
            sounds.into_iter().map(|sound| Ok(sound.open(&mut warnings)?)).collect()
        };
        let (names, references): (Vec<_>, Vec<_>) = references.into_iter().unzip();
        let references = open(references)?;
        let estimates = open(estimates)?;
        let mixture = open(Vec::from_iter(mixture))?;
        let (scores, order) = pipeline::evaluate_stems(
            &names.iter().map(String::as_str).zip(&references).collect::<Vec<_>>(),
            &estimates.iter().collect::<Vec<_>>(),
            mixture.first(),
            pairing(permute),
        )?;
        Ok((table(&scores, warnings), order))
    })
}

#[pyfunction]
pub(crate) fn evaluate_hits(
    py: Python,
    reference: Notes,
    estimate: Notes,
    drums: Vec<String>,
    window: f64,
) -> PyResult<Table> {
    worker::run(py, None, move |_| {
        let mut warnings = Vec::new();
        let reference = reference.hits(&mut warnings)?;
        let estimate = estimate.hits(&mut warnings)?;
        let drums = pipeline::evaluate::classes(&drums, &[&reference, &estimate]);
        Ok(table(&pipeline::evaluate_hits(&reference, &estimate, &drums, window)?, warnings))
    })
}

#[pyfunction]
pub(crate) fn evaluate_activations(
    py: Python,
    reference: Notes,
    times: Vec<f64>,
    curves: Vec<(String, Vec<f32>)>,
) -> PyResult<Table> {
    worker::run(py, None, move |_| {
        let mut warnings = Vec::new();
        let reference = reference.hits(&mut warnings)?;
        let activations = Activations::new(&times, curves);
        let drums: Vec<_> = activations.drums().collect();
        Ok(table(&pipeline::evaluate_activations(&reference, &activations, &drums)?, warnings))
    })
}
