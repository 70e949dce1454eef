//! The fit of a score to a recording, segment by segment.

use unbraid_audio::Recording;
use unbraid_dsp::Audio;
use unbraid_score::Score;
use unbraid_transcribe::Hearing;

use super::kept_fit::{KeptScoreFit, KeptSegment};
use super::plan::Plan;
use super::segment_model::SegmentModel;
use super::selection;
use super::settings::SeparateSettings;
use super::sources::Sources;
use super::timing::Timing;
use crate::segments::{Joiner, Segment};
use crate::settings::Preset;
use crate::spectrogram::Spectrogram;
use crate::{Analysis, Progress, Result, StemSink, TrainedModel};

/// The share of a segment's work that is its fit; the rest makes its stems.
const FITTING: f64 = 0.8;

/// Splits `recording` into one stem per part of `score`, or the stems that `settings` choose, and
/// sends them to `sink`. This is [`ScoreFit::new`] and [`ScoreFit::write`] in one call.
pub fn separate(
    recording: &Recording,
    score: &Score,
    settings: &SeparateSettings,
    sink: &mut dyn StemSink,
    progress: &dyn Progress,
) -> Result<Analysis> {
    ScoreFit::new(recording, score, None, settings, progress)?.write(sink, progress)
}

/// A score aligned to a recording. Its segments are then fitted one by one, either to
/// [`write`](Self::write) their stems in bounded memory, or to [`keep`](Self::keep) them.
pub struct ScoreFit<'a> {
    plan: Plan,
    trained: Option<&'a TrainedModel>,
}

struct FittedSegment {
    segment: Segment,
    audio: Audio,
    spectrogram: Spectrogram,
    model: SegmentModel,
}

impl<'a> ScoreFit<'a> {
    /// Checks the settings and aligns `score`. It shares the samples of `recording`.
    ///
    /// A `trained` model takes the place of a new one. Begin then with
    /// [its settings](TrainedModel::settings), since those that it was built for cannot change.
    pub fn new(
        recording: &Recording,
        score: &Score,
        trained: Option<&'a TrainedModel>,
        settings: &SeparateSettings,
        progress: &dyn Progress,
    ) -> Result<Self> {
        Ok(Self { plan: Plan::make(recording, score, trained, settings, progress)?, trained })
    }

    /// For a `score` that was taken from the `hearing` of `recording`, and so needs no check.
    pub(crate) fn of_heard(
        recording: &Recording,
        score: &Score,
        hearing: &Hearing,
        settings: &SeparateSettings,
    ) -> Result<Self> {
        let settings = settings.rebased()?;
        settings.check()?;
        let recording = recording.normalised()?;
        let score = selection::group(score, &settings)?;
        let timing = Timing::of_heard(&recording, score, hearing, &settings)?;
        Ok(Self { plan: Plan::of_timing(recording, timing, None, settings)?, trained: None })
    }

    /// Sends the stems to `sink`. They have the recording's rate, channels and length, and add up
    /// to it.
    pub fn write(self, sink: &mut dyn StemSink, progress: &dyn Progress) -> Result<Analysis> {
        let Plan { recording, stft, settings, timing, stems, .. } = &self.plan;
        let mut joiner = Joiner::begin(sink, stems, recording)?;
        let sources = Sources::of_parts(timing.score.notes(), stems.len());
        let mut analysis = Analysis::default();
        let warnings = self.fit_segments(progress, |fitted, progress| {
            let FittedSegment { segment, audio, spectrogram, model } = fitted;
            if analysis.model.is_none() {
                analysis.model = model.view(spectrogram, settings)?;
            }
            if let SegmentModel::Harmonic(model) = &model {
                let seconds = |share| share * recording.duration();
                let own = seconds(segment.share.start)..seconds(segment.share.end);
                analysis.pitches.extend(model.pitches(own, timing));
            }
            let splitter =
                model.splitter(&audio, stft, &sources, settings.stereo_filter, settings)?;
            joiner.write(&segment, progress, |samples| Ok(splitter.split(samples)?))
        })?;
        let Timing { score, confidence, .. } = self.plan.timing;
        Ok(Analysis { notes: Some(score), confidence, warnings, ..analysis })
    }

    /// Keeps the fit, at a few megabytes for each minute, for stems of any notes and any stretch.
    pub fn keep(self, progress: &dyn Progress) -> Result<KeptScoreFit> {
        let Plan { stft, settings, timing, stems, .. } = &self.plan;
        let mut sources = Sources::of_parts(timing.score.notes(), stems.len());
        if stems.len() == 1 {
            // The phase filter is estimated only for several sources, and a choice will make some.
            sources.find_or_add((0, 1));
        }
        let is_stereo = settings.stereo_filter && stems.len() > 1;
        let mut segments = Vec::new();
        let warnings = self.fit_segments(progress, |fitted, _| {
            let FittedSegment { segment, audio, model, .. } = fitted;
            let filters =
                model.splitter(&audio, stft, &sources, is_stereo, settings)?.into_filters();
            segments.push((segment, KeptSegment { model, filters }));
            Ok(())
        })?;
        Ok(KeptScoreFit { plan: self.plan, segments, warnings })
    }

    /// Hands each segment to `consume` as soon as it is fitted, and returns all warnings.
    fn fit_segments(
        &self,
        progress: &dyn Progress,
        mut consume: impl FnMut(FittedSegment, &dyn Progress) -> Result<()>,
    ) -> Result<Vec<String>> {
        let Plan { recording, stft, settings, timing, .. } = &self.plan;
        let fitter = self.plan.fitter(self.trained);
        let mut warnings = timing.warnings.clone();
        for segment in self.plan.segments() {
            let progress: &dyn Progress = &progress.within(segment.share.clone());
            progress.checkpoint("fitting", 0.0)?;
            let audio = recording.read(segment.samples.clone())?;
            let spectrogram = Spectrogram::of(&audio, segment.samples.start, stft, &settings.stft)?;
            let model = fitter.fit(&spectrogram, &mut warnings, &progress.within(0.0..FITTING))?;
            let fitted = FittedSegment { segment, audio, spectrogram, model };
            consume(fitted, &progress.within(FITTING..1.0))?;
        }
        Ok(warnings)
    }
}
