//! One method's result on one recording, as the page's scripts read it.

use serde::{Deserialize, Serialize};
use unbraid_dsp::Recording;
use unbraid_numeric::Trace;
use unbraid_score::{Note, Score};

use super::picture::{Axis, Picture, stem_colour};
use super::pitches::PitchLine;
use super::spectra::Spectra;
use super::{matrices, sound};
use unbraid_pipeline::{Analysis, Error, FileSink, FittedModel, Result};

/// Longer curves are thinned, but not at their start, where a logarithmic axis spreads them out.
const MAX_CURVE_POINTS: usize = 1000;
/// The share of the loss from which its constant part hides the rest; set by eye.
const MOSTLY_CONSTANT: f64 = 0.9;

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
#[doc(hidden)]
pub struct Take {
    name: String,
    /// Where its files are, relative to the page.
    folder: String,
    settings: String,
    pub(super) warnings: Vec<String>,
    rate: u32,
    duration: f64,
    chunk_frames: usize,
    frequency: Axis,
    stems: Vec<Stem>,
    parts: Vec<Part>,
    percussive: bool,
    /// Start, end, pitch, part and velocity.
    notes: Vec<(f64, f64, u8, usize, u8)>,
    /// Start, end and confidence.
    confidence: Vec<(f64, f64, f64)>,
    #[serde(default)]
    pitches: Vec<PitchLine>,
    pictures: Vec<Picture>,
    curves: Vec<Curve>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Stem {
    #[serde(flatten)]
    part: Part,
    spectrogram: String,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Part {
    name: String,
    colour: String,
}

/// A series of a trace, by iteration. A value that is not finite leaves a gap.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Curve {
    name: String,
    points: Vec<(usize, Option<f64>)>,
}

impl Take {
    /// This take under `name`, with its files in `folder`.
    pub fn placed(&self, name: &str, folder: &str) -> Self {
        Self { name: name.into(), folder: folder.into(), ..self.clone() }
    }

    /// Adds the series of another `trace`, with `prefix` before their names.
    pub fn add_curves(&mut self, prefix: &str, trace: &Trace) {
        self.curves.extend(curves(prefix, trace));
    }

    /// Writes the pictures and sound into the assets folder of `output`.
    pub(super) fn write(
        output: &dyn FileSink,
        stems: &[(String, Recording)],
        analysis: Option<&Analysis>,
        settings: &str,
    ) -> Result<Self> {
        let (names, sounds): (Vec<&str>, Vec<&Recording>) =
            stems.iter().map(|(name, sound)| (name.as_str(), sound)).unzip();
        let Some(first) = sounds.first().filter(|sound| sound.frames() > 0) else {
            return Err(Error::Mismatch("there is no sound to report on".into()));
        };
        let rate = first.rate();
        let duration = first.duration();
        let score = analysis.and_then(Analysis::notes);
        let notes = score.map_or(&[][..], Score::notes);
        let percussive = !notes.is_empty() && notes.iter().all(|note| note.is_percussive);

        let chunk_frames = sound::CHUNK_SECONDS * rate as usize;
        sound::write_chunks(output, &sounds, chunk_frames)?;
        let spectra = Spectra::of(stems, rate, percussive)?;
        let model = analysis.and_then(Analysis::model);
        let mut pictures =
            model.map_or(Ok(Vec::new()), |model| matrices::write_pictures(output, model))?;
        pictures.extend(spectra.write_masks(output, &names, &Axis::time(0.0, duration))?);

        let stem =
            |(index, spectrogram)| Stem { part: Part::new(names[index], index), spectrogram };
        let row = |note: &Note| {
            (rounded(note.start), rounded(note.end), note.pitch, note.part, note.velocity)
        };
        let passages = analysis.iter().flat_map(|analysis| analysis.confidence());
        Ok(Self {
            name: String::new(),
            folder: String::new(),
            settings: settings.into(),
            warnings: analysis.map(|analysis| analysis.warnings().to_vec()).unwrap_or_default(),
            rate,
            duration,
            chunk_frames,
            frequency: spectra.bands.axis(),
            stems: spectra.write_spectrograms(output)?.into_iter().enumerate().map(stem).collect(),
            parts: score.map(|score| parts(score, &names)).unwrap_or_default(),
            percussive,
            notes: notes.iter().filter(|note| note.start < duration).map(row).collect(),
            confidence: passages
                .map(|(span, value)| (rounded(span.start), rounded(span.end), *value))
                .collect(),
            pitches: analysis
                .iter()
                .flat_map(|analysis| analysis.pitches())
                .filter_map(PitchLine::new)
                .collect(),
            pictures,
            curves: model.map(model_curves).unwrap_or_default(),
        })
    }
}

impl Part {
    fn new(name: &str, colour: usize) -> Self {
        let [red, green, blue] = stem_colour(colour);
        Self { name: name.into(), colour: format!("#{red:02x}{green:02x}{blue:02x}") }
    }
}

/// A part has the colour of the stem of its name, or else one that no stem has.
fn parts(score: &Score, stems: &[&str]) -> Vec<Part> {
    let colour = |index, name: &str| {
        stems.iter().position(|&stem| stem == name).unwrap_or(stems.len() + index)
    };
    score
        .parts()
        .iter()
        .enumerate()
        .map(|(index, part)| Part::new(&part.name, colour(index, &part.name)))
        .collect()
}

pub(super) fn rounded(seconds: f64) -> f64 {
    (seconds * 1000.0).round() / 1000.0
}

/// Sound where no note may be, such as applause, adds a constant to the loss. If that is nearly all
/// of it, the rest is drawn instead, under a name that keeps it apart from whole losses.
fn model_curves(model: &FittedModel) -> Vec<Curve> {
    let mut curves = curves("", &model.trace);
    let last = model.trace.loss().last().copied().unwrap_or_default();
    let constant = model.constant_loss().filter(|&constant| constant > MOSTLY_CONSTANT * last);
    let loss = curves.iter_mut().find(|curve| curve.name == Trace::LOSS);
    if let Some((constant, loss)) = constant.zip(loss) {
        loss.name = "loss where notes may sound".into();
        let values = loss.points.iter_mut().filter_map(|(_, value)| value.as_mut());
        values.for_each(|value| *value -= constant);
    }
    curves
}

fn curves(prefix: &str, trace: &Trace) -> Vec<Curve> {
    let curve = |(name, values): (&str, &[f64])| {
        let stride = values.len().div_ceil(MAX_CURVE_POINTS);
        let points = (1..).zip(values).filter(|&(step, _)| step <= 100 || step % stride == 0);
        let point = |(step, &value): (usize, &f64)| (step, value.is_finite().then_some(value));
        Curve {
            name: prefix.to_owned() + &name.replace('_', " "),
            points: points.map(point).collect(),
        }
    };
    trace.series().filter(|(_, values)| values.len() > 1).map(curve).collect()
}
