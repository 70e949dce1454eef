//! The jobs that take a recording.

use std::path::PathBuf;

use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use unbraid::pipeline::ScoreFit;
use unbraid::pipeline::settings::{deserialize, parse_table};
use unbraid::pipeline::{self};
use unbraid::pipeline::{BlindSettings, DrumSettings, TrainedModel};
use unbraid::score::Beat;
use unbraid::{Kit, SeparateSettings, Settings};

use crate::arrays::Array;
use crate::audio::{Sound, StemArrays};
use crate::errors::{Failure, Result};
use crate::findings::Findings;
use crate::notes::{Hit, NoteRows, Notes, hit_rows, note_rows};
use crate::settings::with_model;
use crate::worker::{self, Callback};

/// What every job is given.
#[derive(FromPyObject)]
pub(crate) struct Request(Sound, bool, String);

#[pyfunction]
pub(crate) fn separate(
    py: Python,
    request: Request,
    score: Option<Notes>,
    model: Option<PyBackedBytes>,
    progress: Callback,
) -> PyResult<Findings> {
    let Request(sound, channels_last, settings) = request;
    let model = model.map(|bytes| bytes.to_vec());
    worker::run(py, progress, move |progress| {
        let model = model.map(|bytes| TrainedModel::from_bytes(&bytes)).transpose()?;
        let settings = with_model(&settings, model.as_ref())?;
        let mut warnings = Vec::new();
        let score = score.map(|score| score.score(&mut warnings)).transpose()?;
        let path = sound.path();
        let recording = sound.open(&mut warnings)?;
        let mut stems = StemArrays::new(channels_last);
        let analysis = match &score {
            Some(score) => ScoreFit::new(&recording, score, model.as_ref(), &settings, progress)
                .and_then(|fit| fit.write(&mut stems, progress)),
            None => pipeline::separate_piano(&recording, &settings, &mut stems, progress),
        };
        let analysis = analysis.map_err(|error| Failure::from(error).about(path))?;
        Findings::new((stems, recording.rate()), analysis, &settings, warnings)
    })
}

#[pyfunction]
pub(crate) fn transcribe(
    py: Python,
    sound: Sound,
    progress: Callback,
) -> PyResult<(NoteRows, Vec<String>)> {
    worker::run(py, progress, move |progress| {
        let mut warnings = Vec::new();
        let score = pipeline::transcribe(&sound.open(&mut warnings)?, progress)?;
        Ok((note_rows(&score), warnings))
    })
}

#[pyfunction]
pub(crate) fn blind(py: Python, request: Request, progress: Callback) -> PyResult<Findings> {
    let Request(sound, channels_last, settings) = request;
    worker::run(py, progress, move |progress| {
        let settings = BlindSettings::parse_toml(&settings)?;
        let mut warnings = Vec::new();
        let recording = sound.open(&mut warnings)?;
        let mut stems = StemArrays::new(channels_last);
        let analysis = pipeline::blind(&recording, &settings, &mut stems, progress)?;
        Findings::new((stems, recording.rate()), analysis, &settings, warnings)
    })
}

#[derive(IntoPyObject)]
pub(crate) struct Aligned {
    findings: Findings,
    score_starts: Array<f64>,
    confidence: f32,
    transposition: i32,
    tuning: f64,
}

#[pyfunction]
pub(crate) fn align(
    py: Python,
    request: Request,
    score: Notes,
    sounding_pitch: bool,
    progress: Callback,
) -> PyResult<Aligned> {
    let Request(sound, channels_last, settings) = request;
    worker::run(py, progress, move |progress| {
        let mut chosen = SeparateSettings::default();
        chosen.align = deserialize(parse_table(&settings)?)?;
        let mut warnings = Vec::new();
        let score = score.score(&mut warnings)?;
        let path = sound.path();
        let recording = sound.open(&mut warnings)?;
        progress.checkpoint("aligning", 0.0)?;
        let alignment = unbraid::pipeline::align::align(&recording, &score, &chosen.align);
        let alignment = alignment.map_err(|error| Failure::from(error).about(path))?;
        let transposition = alignment.transposition;
        let tuning = alignment.tuning;
        let alignment = if sounding_pitch { alignment } else { alignment.in_written_key() };
        let sound = (StemArrays::of(&recording, "recording", channels_last)?, recording.rate());
        Ok(Aligned {
            findings: Findings::new(sound, (&alignment).into(), &chosen, warnings)?,
            score_starts: alignment.score_starts.into(),
            confidence: alignment.confidence,
            transposition,
            tuning,
        })
    })
}

/// A folder or saved kit, or recordings of strokes by their drums' names.
#[derive(FromPyObject)]
pub(crate) enum Strokes {
    File(PathBuf),
    Samples(Vec<(String, Sound)>),
}

impl Strokes {
    fn kit(self, warnings: &mut Vec<String>) -> Result<Kit> {
        match self {
            Self::File(path) => {
                let (kit, remarks) = unbraid::read_kit(path)?;
                warnings.extend(remarks);
                Ok(kit)
            }
            Self::Samples(sounds) => {
                let open = |(drum, sound): (String, Sound)| Ok((drum, sound.open(warnings)?));
                let samples = sounds.into_iter().map(open).collect::<Result<Vec<_>>>()?;
                Ok(Kit::from_samples(samples)?)
            }
        }
    }
}

#[derive(IntoPyObject)]
pub(crate) struct Transcribed {
    findings: Findings,
    hits: Vec<Hit>,
    times: Array<f64>,
    curves: Vec<(String, Array<f32>)>,
    tempo: f64,
    midi: Vec<u8>,
    /// Time, number in the bar, and beats in the bar.
    beats: Option<Array<f64>>,
    chart: Option<String>,
}

/// With a `chart_title`, a drum chart is made.
#[pyfunction]
pub(crate) fn drums(
    py: Python,
    request: Request,
    kit: Option<Strokes>,
    onsets: Option<Notes>,
    chart_title: Option<String>,
    progress: Callback,
) -> PyResult<Transcribed> {
    let Request(sound, channels_last, settings) = request;
    worker::run(py, progress, move |progress| {
        let settings = DrumSettings::parse_toml(&settings)?;
        let mut warnings = Vec::new();
        let kit = kit.map(|strokes| strokes.kit(&mut warnings)).transpose()?;
        let known = onsets.map(|onsets| onsets.hits(&mut warnings)).transpose()?;
        let recording = sound.open(&mut warnings)?;
        let mut stems = StemArrays::new(channels_last);
        let found = pipeline::drums(
            &recording,
            kit.as_ref(),
            known.as_ref(),
            &settings,
            &mut stems,
            progress,
        )?;
        let notation =
            found.notate(&recording, &settings.beats, chart_title.as_deref(), progress)?;
        warnings.extend(notation.beats.iter().flat_map(|beats| beats.warnings.clone()));
        let grid = notation.beats.as_ref().map(|beats| &beats.grid);
        let beat = |beat: &Beat| [beat.time, beat.number.into(), beat.metre.beats().into()];
        let hits = found.hits();
        let (times, curves) = found.activations();
        let drums = hits.parts().iter().map(|part| part.name.clone());
        let sound = (stems, recording.rate());
        let mut findings = Findings::new(sound, found.analysis().clone(), &settings, warnings)?;
        findings.files.extend(notation.files());
        Ok(Transcribed {
            findings,
            hits: hit_rows(hits),
            times: times.to_vec().into(),
            curves: drums.zip(curves.iter().map(|curve| curve.clone().into())).collect(),
            tempo: notation.tempo,
            midi: notation.midi,
            beats: grid.map(|grid| Array::of_rows(grid.beats().iter().map(beat))),
            chart: notation.chart,
        })
    })
}
