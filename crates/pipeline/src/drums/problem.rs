//! Drums and their hits as the initial factors of a factorisation.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use nalgebra::DMatrix;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use unbraid_drums::drum_set::{CYMBALS, Drum, HIHAT, TOMS};
use unbraid_drums::pooling::Pooling;
use unbraid_drums::templates::{Axes, interleave, stroke};
use unbraid_numeric::Factors;
use unbraid_score::Note;

use super::plan::{Plan, REST};
use super::{DrumSettings, Envelope};
use crate::spectrogram::{Spectrogram, check_size};
use crate::{Result, Start};

// Set by hand; six of Hydrogen's kits guided the model's design.
/// Seconds of a stroke that are averaged for a template of one frame.
const AVERAGED_SECONDS: f64 = 0.4;
/// Each further template of a drum starts with an extra decay of this time constant, in seconds.
const DAMPING_SECONDS: f64 = 0.2;
/// The initial activation of an impulse in the frames that only its tolerance allows.
const OFF_TIME: f32 = 0.1;
/// The initial activation of a ring component, relative to that of its hit.
const RING_LEVEL: f32 = 0.1;
/// Keys of one drum that get a template: General MIDI has six toms.
const MAX_ARTICULATIONS: usize = 6;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Kind {
    Stroke,
    /// The decay of a stroke beyond the end of its template.
    Ring,
    Free,
}

#[derive(Clone, Debug)]
pub(super) struct Component {
    /// Index into the drums, or one past them for `rest`.
    pub(super) stem: usize,
    pub(super) kind: Kind,
    /// The General MIDI key of the hits that it serves, if not all of the drum's.
    pub(super) key: Option<u8>,
    pub(super) label: String,
    /// From the kit or built in, bands × lags; a random start only takes its shape.
    pub(super) template: DMatrix<f32>,
}

/// The components of the drums, then the free ones.
pub(super) fn components(
    plan: &Plan,
    axes: &Axes,
    pooling: &Pooling,
    settings: &DrumSettings,
) -> Result<Vec<Component>> {
    let drums = &plan.drums;
    let model = &settings.model;
    let lags = model.template_frames;
    let count = |drum: &Drum| model.templates_per_drum.max(drum.groups());
    let keys_of =
        |drum| if model.articulations { articulations(&plan.hits, drum) } else { Vec::new() };
    let keys: Vec<_> = (0..drums.len()).map(keys_of).collect();
    let of_drums = drums.iter().zip(&keys).map(|(drum, keys)| count(drum) + keys.len() + 1);
    let rank = of_drums.sum::<usize>() + model.free_components;
    let frames =
        if lags == 1 { (AVERAGED_SECONDS / axes.hop()).ceil() as usize + axes.lead } else { lags };
    // The start, the fit and its working copies all have this size.
    check_size("the templates", 4 * axes.bins, rank * frames)?;
    let rings = model.ring
        && model.envelope == Envelope::Impulse
        && settings.activations == Start::Informed
        && lags > 3;

    let mut components = Vec::new();
    for (stem, drum) in drums.iter().enumerate() {
        let strokes = (0..drum.groups())
            .map(|group| stroke(drum, group, axes, frames).map(|w| pooling.pool(&w)));
        let strokes = strokes.collect::<Result<Vec<_>, _>>()?;
        for index in 0..count(drum) {
            let rate = (index / strokes.len()) as f64 * axes.hop() / DAMPING_SECONDS;
            let damped = shaped(&strokes[index % strokes.len()], |lag| {
                (-rate * lag as f64).exp().max(1e-4) as f32
            });
            let template = if lags == 1 { mean_spectrum(&damped, 0) } else { damped };
            let label = if count(drum) == 1 {
                drum.name.clone()
            } else {
                format!("{} {}", drum.name, index + 1)
            };
            components.push(Component { stem, kind: Kind::Stroke, key: None, label, template });
        }
        for &key in &keys[stem] {
            let template =
                if lags == 1 { mean_spectrum(&strokes[0], 0) } else { strokes[0].clone() };
            let label = format!("{} key {key}", drum.name);
            components.push(Component {
                stem,
                kind: Kind::Stroke,
                key: Some(key),
                label,
                template,
            });
        }
        if rings {
            // Triangles half a template apart add up to a smooth envelope.
            let late = mean_spectrum(&strokes[0], lags / 2);
            let held = DMatrix::from_fn(late.len(), lags, |band, _| late[band]);
            let template =
                shaped(&held, |lag| 1.0 - ((2 * lag + 1) as f32 / lags as f32 - 1.0).abs());
            components.push(Component {
                stem,
                kind: Kind::Ring,
                key: None,
                label: format!("{} ring", drum.name),
                template,
            });
        }
    }
    components.extend((1..=model.free_components).map(|number| Component {
        stem: drums.len(),
        kind: Kind::Free,
        key: None,
        label: format!("{REST} {number}"),
        template: DMatrix::zeros(pooling.bands().len(), lags),
    }));
    Ok(components)
}

/// The most played keys of `drum`, rising; none if it is always played in one way.
fn articulations(hits: &[Note], drum: usize) -> Vec<u8> {
    let mut counts = BTreeMap::new();
    for hit in hits.iter().filter(|hit| hit.part == drum) {
        *counts.entry(hit.pitch).or_insert(0usize) += 1;
    }
    let mut keys: Vec<u8> = counts.keys().copied().collect();
    keys.sort_by_key(|key| Reverse(counts[key]));
    keys.truncate(if keys.len() > 1 { MAX_ARTICULATIONS } else { 0 });
    keys.sort_unstable();
    keys
}

fn shaped(stroke: &DMatrix<f32>, gain: impl Fn(usize) -> f32) -> DMatrix<f32> {
    let mut shaped = stroke.clone();
    shaped.column_iter_mut().enumerate().for_each(|(lag, mut column)| column *= gain(lag));
    shaped
}

/// The mean of the frames of `stroke` from `first` on, as one column.
fn mean_spectrum(stroke: &DMatrix<f32>, first: usize) -> DMatrix<f32> {
    DMatrix::from_column_slice(
        stroke.nrows(),
        1,
        stroke.columns_range(first..).column_mean().as_slice(),
    )
}

/// The starting `W` and `H` for `spectrogram`, whose first `lead` frames precede its sound.
pub(super) fn start(
    components: &[Component],
    drums: &[Drum],
    hits: &[Note],
    spectrogram: &Spectrogram,
    lead: usize,
    settings: &DrumSettings,
) -> Result<Factors> {
    let frames = spectrogram.magnitude.ncols();
    check_size("the activations", components.len(), frames)?;
    let mut random = ChaCha8Rng::seed_from_u64(settings.seed);
    let mut uniform = || 1.0 - random.random::<f32>();
    // Scaling the templates up to the data gives the fit that scaling the data down would.
    let peak =
        settings.model.unit_peaks.then(|| spectrogram.magnitude.max()).filter(|&it| it > 0.0);
    let mut templates = Vec::new();
    let mut activations = DMatrix::zeros(components.len(), frames);
    for (index, component) in components.iter().enumerate() {
        let is_random = |start: Start| start == Start::Random || component.kind == Kind::Free;
        let template = &component.template;
        templates.push(if is_random(settings.templates) {
            template.map(|_| uniform() * peak.unwrap_or(1.0))
        } else if let Some(peak) = peak {
            template / template.max().max(f32::MIN_POSITIVE) * peak
        } else if settings.model.unit_templates {
            template / template.sum().max(f32::MIN_POSITIVE)
        } else {
            template.clone()
        });
        let mut row = Row { values: vec![0.0; frames], hop: spectrogram.hop, lead };
        if is_random(settings.activations) {
            row.values.fill_with(&mut uniform);
        } else {
            let own = hits.iter().filter(|hit| {
                hit.part == component.stem && component.key.is_none_or(|key| key == hit.pitch)
            });
            let onsets: Vec<f64> =
                own.map(|hit| (hit.start - spectrogram.start) / row.hop - lead as f64).collect();
            match component.kind {
                Kind::Ring => row.ring(
                    &onsets,
                    ring_seconds(&drums[component.stem]),
                    settings.model.template_frames,
                ),
                _ => onsets.iter().for_each(|&onset| row.strike(onset, settings)),
            }
        }
        activations.row_mut(index).copy_from_slice(&row.values);
    }
    Ok(Factors::convolutive(interleave(&templates), activations)?)
}

/// How long a drum may ring. Set by hand.
fn ring_seconds(drum: &Drum) -> f64 {
    match drum.class {
        Some(CYMBALS) => 6.0,
        Some(HIHAT | TOMS) | None => 2.0,
        Some(_) => 1.0,
    }
}

/// One component's activations. Onsets are the frames at which templates begin.
struct Row {
    values: Vec<f32>,
    hop: f64,
    lead: usize,
}

impl Row {
    fn strike(&mut self, onset: f64, settings: &DrumSettings) {
        let model = &settings.model;
        let hold = (model.hold / self.hop).max(1.0);
        let lead = self.lead as f64;
        match model.envelope {
            Envelope::Impulse => {
                let reach = (model.tolerance / self.hop).max(1.0);
                self.raise(onset - reach, onset + reach, |frame| {
                    (1.0 - (frame - onset).abs() as f32).max(OFF_TIME)
                });
            }
            Envelope::Binary => self.raise(onset - 0.5, onset - 0.5 + lead + hold, |_| 1.0),
            Envelope::Decaying => self.raise(onset - 0.5, onset - 0.5 + lead + hold, |frame| {
                0.01f64.powf((frame - onset - lead).max(0.0) / hold) as f32
            }),
        }
    }

    /// Lets each hit ring for `seconds`, or until the drum is struck again.
    fn ring(&mut self, onsets: &[f64], seconds: f64, lags: usize) {
        let step = (lags / 2) as f64;
        for (index, &onset) in onsets.iter().enumerate() {
            let next = onsets.get(index + 1).map_or(f64::INFINITY, |next| next - step);
            let end = next.min(onset + seconds / self.hop);
            for frame in (1..)
                .map(|count| (onset + step * f64::from(count)).round())
                .take_while(|&frame| frame < end)
            {
                self.raise(frame, frame + 0.5, |_| RING_LEVEL);
            }
        }
    }

    /// Lifts the frames from `first` up to `end` to at least `level(frame)`.
    fn raise(&mut self, first: f64, end: f64, level: impl Fn(f64) -> f32) {
        for frame in first.ceil() as usize..self.values.len().min(end.ceil() as usize) {
            self.values[frame] = self.values[frame].max(level(frame as f64));
        }
    }
}
