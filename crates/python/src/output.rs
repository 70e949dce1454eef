//! Results as files and as a page.

use std::path::{Path, PathBuf};

use pyo3::prelude::*;
use unbraid::FileKind;
use unbraid::audio::{Encoding, Recording};
use unbraid::pipeline::MismatchError;
use unbraid::pipeline::StemShape;
use unbraid::{Output, Report, StemFiles, StemSink};

use crate::audio::Sound;
use crate::errors::Result;
use crate::findings::Explanation;
use crate::worker;

/// Plays `stems`, which may have been changed in Python, into `sink`.
fn send(stems: Vec<(String, Sound)>, sink: &mut dyn StemSink) -> Result<()> {
    let (names, sounds): (Vec<_>, Vec<_>) = stems.into_iter().unzip();
    let open = |sound: Sound| sound.open(&mut Vec::new());
    let stems: Vec<Recording> = sounds.into_iter().map(open).collect::<unbraid::Result<_>>()?;
    let shapes: Vec<StemShape> = stems.iter().map(Recording::shape).collect();
    let Some(&shape) = shapes.first().filter(|&first| shapes.iter().all(|shape| shape == first))
    else {
        return Err(MismatchError::UnevenStems.into());
    };
    sink.begin(&names, shape)?;
    let blocks = stems.into_iter().map(|stem| Ok(stem.into_audio()?));
    Ok(sink.write(&blocks.collect::<Result<Vec<_>>>()?)?)
}

#[pyfunction]
pub(crate) fn report_html(
    py: Python,
    stems: Vec<(String, Sound)>,
    title: String,
    explanation: Explanation,
) -> PyResult<String> {
    worker::run(py, None, move |_| {
        let mut report = Report::default();
        send(stems, &mut report)?;
        Ok(report.to_html(&title, &*explanation.drawn()?, &explanation.settings)?)
    })
}

/// Writes all or nothing, and none of `inputs`. `kind` is the job. Gives the paths and the warnings.
#[pyfunction]
pub(crate) fn write_folder(
    py: Python,
    folder: PathBuf,
    kind: String,
    stems: Vec<(String, Sound)>,
    files: Vec<(String, Vec<u8>)>,
    report: Option<(String, Explanation)>,
    inputs: Vec<PathBuf>,
) -> PyResult<(Vec<PathBuf>, Vec<String>)> {
    let job = move |progress: &dyn unbraid::Progress| {
        let inputs: Vec<&Path> = inputs.iter().map(PathBuf::as_path).collect();
        let output = Output::create(&folder, &kind, &inputs)?;
        let page = report.is_some().then(Report::default);
        let mut sinks = (StemFiles::new(&output, "", Encoding::WavFloat), page);
        send(stems, &mut sinks)?;
        let (stems, page) = sinks;
        stems.finish()?;
        files.iter().try_for_each(|(name, contents)| output.write(name, contents))?;
        if let Some((page, (title, explanation))) = page.zip(report) {
            page.publish_drawn(&output, &title, &*explanation.drawn()?, &explanation.settings)?;
        }
        progress.checkpoint("writing", 1.0)?;
        let committed = output.commit()?;
        Ok((committed.paths, committed.warnings))
    };
    worker::run_to_rest(py, None, job, |_, _| Ok(()))
}

/// Writes a whole model or MIDI file or nothing, in place of no input and no file of another kind.
#[pyfunction]
pub(crate) fn write_file(
    py: Python,
    path: PathBuf,
    is_model: bool,
    contents: Vec<u8>,
    inputs: Vec<PathBuf>,
) -> PyResult<()> {
    let job = move |_: &dyn unbraid::Progress| {
        let inputs: Vec<&Path> = inputs.iter().map(PathBuf::as_path).collect();
        let kind = if is_model { FileKind::Model } else { FileKind::Midi };
        Ok(unbraid::write_file(&path, kind, contents, &inputs)?)
    };
    worker::run_to_rest(py, None, job, |_, _| Ok(()))
}
