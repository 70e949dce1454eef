//! A recording with drums in, a stem per drum and a list of hits out.

mod beats;
mod curves;
mod fit;
mod plan;
mod problem;
mod settings;
mod stems;
mod transcription;

use unbraid_drums::pooling::Pooling;
use unbraid_drums::templates::Axes;
use unbraid_drums::{Kit, accompaniment};
use unbraid_dsp::{Audio, Recording, Splitter};
use unbraid_score::Score;

pub use self::beats::{BeatSettings, Beats, find_beats};
use self::curves::Curves;
use self::fit::SegmentFit;
use self::plan::Plan;
pub use self::settings::{
    Adaptation, Band, DrumModelSettings, DrumRecipe, DrumSettings, Envelope, HitSettings,
};
use self::stems::StemModels;
pub use self::transcription::Transcription;
use crate::segments::Joiner;
use crate::settings::Preset;
use crate::spectrogram::Spectrogram;
use crate::{Analysis, Progress, Result, Start, StemSink};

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
    let rate = recording.rate();
    let stft = settings.stft.plan(recording.rate())?;
    let lead = (settings.model.lead * f64::from(rate) / stft.hop() as f64).round() as usize;
    let axes = Axes { stft: &stft, rate, bins: settings.stft.bins(&stft, rate), lead };
    let plan = Plan::make(recording, kit, known, settings, &progress.within(0.0..0.3))?;
    let pooling = Pooling::new(axes.bins, settings.model.bands_per_octave);
    let components = problem::components(&plan, &axes, &pooling, settings)?;
    let mut joiner = Joiner::begin(sink, &plan.stems, recording)?;

    let mut view = None;
    let mut curves = Curves::new(plan.drums.len(), axes.hop());
    let progress: &dyn Progress = &progress.within(0.3..1.0);
    for (segment, has_band) in &plan.segments {
        let progress: &dyn Progress = &progress.within(segment.share.clone());
        // Silence in front lets a template begin before a hit at the very start.
        let silence = lead * stft.hop();
        let mut audio = delayed(&recording.read(segment.samples.clone())?, silence)?;
        let mut spectrogram =
            Spectrogram::of(&audio, segment.samples.start, &stft, &settings.stft)?;
        let origin = spectrogram.start;
        spectrogram.start -= lead as f64 * axes.hop();
        let share = plan.share.as_ref().filter(|_| *has_band);
        let Spectrogram { bin_hz, hop, start, .. } = spectrogram;
        let accompaniment = share.map(|share| {
            let others = share.take_out_band(&mut spectrogram.magnitude, bin_hz, hop, start);
            accompaniment::magnitudes(&spectrogram.magnitude, others, hop)
        });

        let start =
            problem::start(&components, &plan.drums, &plan.hits, &spectrogram, lead, settings)?;
        let v = pooling.pool(&spectrogram.magnitude);
        let fit = SegmentFit::new(&v, start, &components, settings, &progress.within(0.0..0.35))?;
        // A long template begins `lead` frames before its hit; a single spectrum sounds at once.
        let first = if settings.model.template_frames == 1 { spectrogram.start } else { origin };
        curves.append(first, v.ncols(), |drum| {
            fit.as_ref().map_or(Vec::new(), |fit| fit.strength(drum, &pooling))
        });
        drop(v);

        let mut models = StemModels::new(&plan, &pooling, fit.as_ref(), accompaniment);
        let passes = settings.model.waveform_passes;
        let subtracting = progress.within(0.35..0.7);
        models.subtract_waveforms(&mut audio, &spectrogram, &axes, passes, &subtracting)?;
        let magnitudes = |frames| models.magnitudes(frames);
        let splitter =
            Splitter::new(&audio, &stft, plan.stems.len(), settings.mask_exponent, magnitudes)?
                .with_stereo_filter(settings.stereo_filter)?;
        joiner.write(segment, &progress.within(0.7..1.0), |samples| {
            let first = samples.start + silence;
            Ok(models.restore_waveforms(splitter.split(first..samples.end + silence)?, first))
        })?;
        if let (None, Some(fit)) = (&view, &fit) {
            view = Some(fit.view(spectrogram, &pooling)?);
        }
    }

    let Plan { drums, hits, warnings, .. } = plan;
    let mut hits = if settings.activations == Start::Random {
        curves.hits(&drums, &settings.hits)
    } else {
        hits
    };
    // A list of hits without velocities is read with one for all.
    let has_velocities = known.is_some() && hits.iter().any(|hit| hit.velocity != hits[0].velocity);
    if !has_velocities {
        curves.set_velocities(&mut hits);
    }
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
