//! What every job with stems gives to Python.

use std::sync::Arc;

use pyo3::prelude::*;
use pyo3::types::PyType;
use unbraid::pipeline::MeasuredPitch;
use unbraid::pipeline::nmf::Trace;
use unbraid::{Analysis, Settings};
use unbraid_report::DrawnAnalysis;

use crate::arrays::{Array, factor_arrays};
use crate::audio::StemArrays;
use crate::errors::{Result, exception};
use crate::notes::{NoteRows, note_rows};
use crate::settings::Dictionary;
use crate::worker;

#[derive(IntoPyObject)]
pub(crate) struct Findings {
    stems: Vec<(String, Array<f32>)>,
    rate: u32,
    notes: Option<NoteRows>,
    /// Start, end and confidence.
    confidence: Array<f64>,
    pitches: Array<f64>,
    model: Option<Model>,
    settings: Dictionary,
    warnings: Vec<String>,
    explanation: Explanation,
    /// Those that go beside the stems, by name.
    pub(crate) files: Vec<(&'static str, Vec<u8>)>,
}

#[derive(IntoPyObject)]
struct Model {
    factors: (Array<f32>, Array<f32>),
    labels: Vec<String>,
    trace: Series,
    bin_hz: f64,
    hop: f64,
    start: f64,
}

pub(crate) type Series = Vec<(String, Array<f64>)>;

pub(crate) fn series(trace: &Trace) -> Series {
    trace.series().map(|(name, values)| (name.to_owned(), values.to_vec().into())).collect()
}

impl Findings {
    /// `warnings` are those of the inputs.
    pub(crate) fn new(
        (stems, rate): (StemArrays, u32),
        analysis: Analysis,
        settings: &impl Settings,
        mut warnings: Vec<String>,
    ) -> Result<Self> {
        warnings.extend_from_slice(analysis.warnings());
        let passages = analysis.confidence().iter();
        Ok(Self {
            stems: stems.finish(),
            rate,
            notes: analysis.notes().map(note_rows),
            confidence: Array::of_rows(passages.map(|(span, sure)| [span.start, span.end, *sure])),
            pitches: Array::of_rows(analysis.pitches().iter().map(pitch_row)),
            model: analysis.model().map(|model| Model {
                factors: factor_arrays(model.fitted.clone()),
                labels: model.labels.clone(),
                trace: series(&model.trace),
                bin_hz: model.spectrogram.bin_hz,
                hop: model.spectrogram.hop,
                start: model.spectrogram.start,
            }),
            settings: Dictionary::of(settings)?,
            warnings,
            files: analysis.files(),
            explanation: Explanation {
                source: Source::Analysis(Arc::new(analysis)),
                settings: settings.to_toml()?,
            },
        })
    }
}

/// Start, end, pitch, part, cents, the ensemble's cents and spread; NaN for a note not heard.
fn pitch_row(MeasuredPitch { note, track, tuning, .. }: &MeasuredPitch) -> [f64; 7] {
    let [cents, spread] = [track.mean, track.spread].map(|cents| cents.map_or(f64::NAN, f64::from));
    [track.start, track.end, note.pitch.into(), note.part as f64, cents, *tuning, spread]
}

/// What a report shows beside the sound. It is drawn only when it is shown or pickled.
#[pyclass(frozen, from_py_object, module = "unbraid._native")]
#[derive(Clone)]
pub(crate) struct Explanation {
    source: Source,
    pub(crate) settings: String,
}

#[derive(Clone)]
enum Source {
    Analysis(Arc<Analysis>),
    Drawn(Arc<DrawnAnalysis>),
}

impl Explanation {
    pub(crate) fn drawn(&self) -> Result<Arc<DrawnAnalysis>> {
        match &self.source {
            Source::Analysis(analysis) => Ok(Arc::new(DrawnAnalysis::of(analysis)?)),
            Source::Drawn(drawn) => Ok(drawn.clone()),
        }
    }
}

#[pymethods]
impl Explanation {
    #[new]
    fn new(json: &str, settings: String) -> PyResult<Self> {
        let drawn = serde_json::from_str(json).map_err(|error| {
            exception::InputError::new_err(format!(
                "the pickled result is damaged ({error}); make it again"
            ))
        })?;
        Ok(Self { source: Source::Drawn(Arc::new(drawn)), settings })
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> PyResult<(Bound<'py, PyType>, (String, String))> {
        let own = self.clone();
        let arguments = worker::run(py, None, |_| {
            Ok((serde_json::json!(*own.drawn()?).to_string(), own.settings))
        })?;
        Ok((py.get_type::<Self>(), arguments))
    }
}
