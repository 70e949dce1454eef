//! A recording with drums in, a stem per drum and a list of hits out.

mod beats;
mod curves;
mod plan;
mod problem;
mod settings;
mod stretch;
mod transcription;

use std::ops::Range;

use nalgebra::DMatrix;
use unbraid_dsp::{Audio, Recording, Splitter};
use unbraid_score::Score;

pub use self::beats::{BeatSettings, Beats, find_beats};
use self::curves::Curves;
use self::plan::Plan;
pub use self::settings::{
    Adaptation, Band, DrumModelSettings, DrumRecipe, DrumSettings, Envelope, HitSettings,
};
use self::stretch::Stretch;
pub use self::transcription::Transcription;
use crate::segments::Joiner;
use crate::settings::Preset;
use crate::spectrogram::Spectrogram;
use crate::{Analysis, Progress, Result, Start, StemSink};
use unbraid_drums::Kit;
use unbraid_drums::templates::Axes;

/// The stem for what is not drums.
const REST: &str = "rest";

/// Splits `recording` into one stem per drum, sends them to `sink`, and says what was played.
///
/// The stems are `kick`, `snare` and `hihat`, then any other drums that are struck, then `rest` if
/// other instruments play. They have the recording's rate, channels and length, and add up to it.
/// `kit` holds strokes on the same drums, and `known` the hits, as [`Score::read_onsets`] gives
/// them; neither is needed.
pub fn drums(
    recording: &Recording,
    kit: Option<&Kit>,
    known: Option<&Score>,
    settings: &DrumSettings,
    sink: &mut dyn StemSink,
    progress: &dyn Progress,
) -> Result<Transcription> {
    let settings = &*settings.rebased()?;
    settings.check()?;
    let recording = &recording.normalised()?;
    let (rate, stft) = (recording.rate(), settings.stft.plan(recording.rate())?);
    let lead = (settings.model.lead * f64::from(rate) / stft.hop() as f64).round() as usize;
    let axes = Axes { stft: &stft, rate, bins: settings.stft.bins(&stft, rate), lead };
    let plan = Plan::make(recording, kit, known, settings, &progress.within(0.0..0.3))?;
    let components = problem::components(&plan.drums, &axes, settings)?;
    let mut joiner = Joiner::begin(sink, &plan.stems, recording)?;

    let (mut view, mut curves) = (None, Curves::new(plan.drums.len(), axes.hop()));
    let progress: &dyn Progress = &progress.within(0.3..1.0);
    for (segment, has_band) in &plan.segments {
        let progress: &dyn Progress = &progress.within(segment.share.clone());
        // Silence in front lets a template begin before a hit at the very start.
        let silence = lead * stft.hop();
        let audio = delayed(&recording.read(segment.samples.clone())?, silence)?;
        let mut spectrogram =
            Spectrogram::of(&audio, segment.samples.start, &stft, &settings.stft)?;
        let origin = spectrogram.start;
        spectrogram.start -= lead as f64 * axes.hop();
        let share = plan.share.as_ref().filter(|_| *has_band);
        let Spectrogram { bin_hz, hop, start, .. } = spectrogram;
        let band =
            share.map(|share| share.take_out_band(&mut spectrogram.magnitude, bin_hz, hop, start));

        let start =
            problem::start(&components, &plan.drums, &plan.hits, &spectrogram, lead, settings)?;
        let v = &spectrogram.magnitude;
        let stretch = Stretch::fit(v, start, &components, settings, &progress.within(0.0..0.7))?;
        // A long template begins `lead` frames before its hit; a single spectrum sounds at once.
        let first = if settings.model.template_frames == 1 { spectrogram.start } else { origin };
        curves.append(first, v.ncols(), |drum| {
            stretch.as_ref().map_or(Vec::new(), |fit| fit.strength(drum))
        });
        let model = |frames| models(stretch.as_ref(), band.as_ref(), &plan, axes.bins, frames);
        let splitter =
            Splitter::new(&audio, &stft, plan.stems.len(), settings.mask_exponent, model)?
                .with_stereo_filter(settings.stereo_filter)?;
        joiner.write(segment, &progress.within(0.7..1.0), move |samples| {
            Ok(splitter.split(samples.start + silence..samples.end + silence)?)
        })?;
        view = view.or_else(|| stretch.map(|stretch| stretch.view(spectrogram)));
    }

    let Plan { drums, hits, warnings, .. } = plan;
    let mut hits = if settings.activations == Start::Random {
        curves.hits(&drums, &settings.hits)
    } else {
        hits
    };
    curves.set_velocities(&mut hits);
    let hits = Score::new(Vec::new(), drums.into_iter().map(|drum| drum.name))?.with_notes(hits);
    let analysis =
        Analysis { notes: Some(hits.clone()), model: view, warnings, ..Analysis::default() };
    Ok(Transcription { hits, curves, analysis })
}

fn delayed(audio: &Audio, samples: usize) -> Result<Audio> {
    let channels =
        audio.channels().iter().map(|channel| [&vec![0.0; samples][..], channel].concat());
    Ok(Audio::new(audio.rate(), channels.collect())?)
}

/// The magnitudes of every stem over `frames`.
fn models(
    stretch: Option<&Stretch>,
    band: Option<&DMatrix<f32>>,
    plan: &Plan,
    bins: usize,
    frames: Range<usize>,
) -> Vec<DMatrix<f32>> {
    let mut models = match stretch {
        Some(stretch) => stretch.decode(frames.clone(), plan.stems.len()),
        None => vec![DMatrix::zeros(bins, frames.len()); plan.stems.len()],
    };
    if let Some(rest) = models.get_mut(plan.drums.len()) {
        if let Some(band) = band {
            *rest += band.columns_range(frames);
        }
        // Whatever no drum accounts for goes here, however faint.
        rest.add_scalar_mut(1e-12);
    }
    models
}
