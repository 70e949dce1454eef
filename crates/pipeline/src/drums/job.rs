//! The steps that each segment of a recording with drums goes through.

use std::ops::Range;

use nalgebra::DMatrix;
use unbraid_audio::Recording;
use unbraid_drums::pooling::Pooling;
use unbraid_drums::templates::Axes;
use unbraid_drums::{Kit, accompaniment};
use unbraid_dsp::{Audio, Splitter, Stft};
use unbraid_score::Score;

use super::DrumSettings;
use super::curves::Curves;
use super::fit::SegmentFit;
use super::plan::Plan;
use super::problem::{self, Component};
use super::stems::StemModels;
use crate::segments::Segment;
use crate::settings::Preset;
use crate::spectrogram::Spectrogram;
use crate::{Progress, Result};

/// What is the same for every segment.
pub(super) struct Job<'a> {
    pub(super) settings: DrumSettings,
    /// Normalised.
    pub(super) recording: Recording,
    pub(super) stft: Stft,
    pub(super) plan: Plan<'a>,
    pub(super) pooling: Pooling,
    components: Vec<Component>,
}

/// The sound of one segment. Silence in front lets a template begin before a hit at its very start.
pub(super) struct Observed {
    audio: Audio,
    /// Of the drums alone.
    pub(super) spectrogram: Spectrogram,
    /// The other instruments' magnitudes, if any play.
    accompaniment: Option<DMatrix<f32>>,
}

/// Gives all stems for a range of samples counted from the segment's start.
pub(super) type Render<'a> = &'a dyn Fn(Range<usize>) -> Result<Vec<Audio>>;

impl<'a> Job<'a> {
    /// Finds the hits, unless they are `known`.
    pub(super) fn new(
        recording: &Recording,
        kit: Option<&'a Kit>,
        known: Option<&Score>,
        settings: &DrumSettings,
        progress: &dyn Progress,
    ) -> Result<Self> {
        let settings = settings.rebased()?;
        settings.check()?;
        let recording = recording.normalised()?;
        let stft = settings.stft.plan(recording.rate())?;
        let axes = axes(&stft, recording.rate(), &settings);
        let plan = Plan::make(&recording, kit, known, &settings, progress)?;
        let pooling = Pooling::new(axes.bins, settings.model.bands_per_octave);
        let components = problem::components(&plan, &axes, &pooling, &settings)?;
        Ok(Self { settings, recording, stft, plan, pooling, components })
    }

    pub(super) fn axes(&self) -> Axes<'_> {
        axes(&self.stft, self.recording.rate(), &self.settings)
    }

    pub(super) fn observe(&self, segment: &Segment, has_band: bool) -> Result<Observed> {
        let Self { settings, recording, stft, .. } = self;
        let axes = self.axes();
        let audio = delayed(&recording.read(segment.samples.clone())?, axes.lead * stft.hop())?;
        let mut spectrogram = Spectrogram::of(&audio, segment.samples.start, stft, &settings.stft)?;
        spectrogram.start -= axes.lead as f64 * axes.hop();
        let Spectrogram { bin_hz, hop, start, .. } = spectrogram;
        let accompaniment = self.plan.share.as_ref().filter(|_| has_band).map(|share| {
            let others = share.take_out_band(&mut spectrogram.magnitude, bin_hz, hop, start);
            accompaniment::magnitudes(&spectrogram.magnitude, others, hop)
        });
        Ok(Observed { audio, spectrogram, accompaniment })
    }

    /// Fits `segment`, and adds each drum's strength in it to `curves`.
    pub(super) fn fit(
        &self,
        segment: &Segment,
        Observed { spectrogram, .. }: &Observed,
        curves: &mut Curves,
        progress: &dyn Progress,
    ) -> Result<Option<SegmentFit>> {
        let Self { settings, plan, pooling, components, .. } = self;
        let lead = self.axes().lead;
        let start =
            problem::start(components, &plan.drums, &plan.hits, spectrogram, lead, settings)?;
        let v = pooling.pool(&spectrogram.magnitude);
        let fit = SegmentFit::new(&v, start, components, settings, progress)?;
        // A long template begins `lead` frames before its hit; a single spectrum sounds at once.
        let origin = segment.samples.start as f64 / f64::from(self.recording.rate());
        let first = if settings.model.template_frames == 1 { spectrogram.start } else { origin };
        curves.append(first, v.ncols(), |drum| {
            fit.as_ref().map_or(Vec::new(), |fit| fit.strength(drum, pooling))
        });
        Ok(fit)
    }

    /// Lets `write` take the segment's stems, and gives its spectrogram back.
    pub(super) fn split(
        &self,
        Observed { mut audio, spectrogram, accompaniment }: Observed,
        fit: Option<&SegmentFit>,
        progress: &dyn Progress,
        write: impl FnOnce(Render) -> Result<()>,
    ) -> Result<Spectrogram> {
        let Self { settings, stft, plan, .. } = self;
        let axes = self.axes();
        let mut models = StemModels::new(plan, &self.pooling, fit, accompaniment);
        let passes = settings.model.waveform_passes;
        models.subtract_waveforms(&mut audio, &spectrogram, &axes, passes, progress)?;
        let magnitudes = |frames| models.magnitudes(frames);
        let splitter =
            Splitter::new(&audio, stft, plan.stems.len(), settings.mask_exponent, magnitudes)?
                .with_stereo_filter(settings.stereo_filter)?;
        let silence = axes.lead * stft.hop();
        write(&|samples| {
            let first = samples.start + silence;
            Ok(models.restore_waveforms(splitter.split(first..samples.end + silence)?, first))
        })?;
        Ok(spectrogram)
    }
}

fn axes<'a>(stft: &'a Stft, rate: u32, settings: &DrumSettings) -> Axes<'a> {
    let lead = (settings.model.lead * f64::from(rate) / stft.hop() as f64).round() as usize;
    Axes { stft, rate, bins: settings.stft.bins(stft, rate), lead }
}

fn delayed(audio: &Audio, samples: usize) -> Result<Audio> {
    let channels =
        audio.channels().iter().map(|channel| [&vec![0.0; samples][..], channel].concat());
    Ok(Audio::new(audio.rate(), channels.collect())?)
}
