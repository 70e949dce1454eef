//! What is settled before any segment is fitted.

use unbraid_align::PitchDrift;
use unbraid_audio::Recording;
use unbraid_dsp::Stft;
use unbraid_score::{Note, Score};

use super::segment_model::Fitter;
use super::{SeparateSettings, Timing, harmonic, selection};
use crate::segments::{self, Segment};
use crate::settings::Preset;
use crate::{Progress, Result, TrainedModel};

/// For what a rest holds beside its notes, such as drums and talk. Chosen on the songs of
/// `docs/evaluation.md`.
const FREE_COMPONENTS: usize = 64;

pub(super) struct Plan {
    pub(super) settings: SeparateSettings,
    /// Normalised.
    pub(super) recording: Recording,
    pub(super) stft: Stft,
    /// Its score's parts are the stems.
    pub(super) timing: Timing,
    /// Those parts' names, and that of any rest.
    pub(super) stems: Vec<String>,
    /// `None` unless the pitch of some notes is followed.
    drift: Option<PitchDrift>,
}

impl Plan {
    pub(super) fn make(
        recording: &Recording,
        score: &Score,
        model: Option<&TrainedModel>,
        settings: &SeparateSettings,
        progress: &dyn Progress,
    ) -> Result<Self> {
        let settings =
            if model.is_some() { settings.for_training()? } else { settings.rebased()? };
        model.iter().try_for_each(|model| model.check_usable(&settings))?;
        settings.check()?;
        let recording = recording.normalised()?;
        let score = selection::group(score, &settings)?;
        // A window that does not suit the recording is refused before any work.
        settings.stft.plan(recording.rate())?;
        let timing = Timing::find(&recording, &score, &settings, progress)?;
        Self::of_timing(recording, timing, model, settings)
    }

    /// `recording` is normalised, and the `settings` are checked.
    pub(super) fn of_timing(
        recording: Recording,
        mut timing: Timing,
        model: Option<&TrainedModel>,
        mut settings: SeparateSettings,
    ) -> Result<Self> {
        if let Some(model) = model {
            let warnings = model.check_coverage(&timing.score, recording.duration(), &settings)?;
            timing.warnings.extend(warnings);
        }
        timing.score = selection::choose(timing.score, timing.rest.as_ref(), &settings)?;
        let stems = selection::stem_names(&timing, &settings);
        if let (Some(rest), Some(stem)) = (&timing.rest, stems.last()) {
            timing.warnings.push(rest.remark(stem));
            if rest.may_be_unpitched && model.is_none() && settings.model.rest_components == 0 {
                settings.model.rest_components = FREE_COMPONENTS;
            }
        }
        let notes = timing.score.notes();
        let stft = harmonic::stft_for(notes, &settings).plan(recording.rate())?;
        let follows = settings.follows_pitch() && notes.iter().any(Note::has_moving_pitch);
        let drift = follows.then(|| timing.drift(&recording)).transpose()?;
        Ok(Self { settings, recording, stft, timing, stems, drift })
    }

    pub(super) fn segments(&self) -> Vec<Segment> {
        let hop = self.stft.hop() as f64 / f64::from(self.recording.rate());
        let seconds = harmonic::longest_segment(&self.timing, hop, &self.settings);
        segments::plan(&self.recording, seconds, self.timing.score.notes(), &[])
    }

    pub(super) fn fitter<'a>(&'a self, trained: Option<&'a TrainedModel>) -> Fitter<'a> {
        let Self { timing, drift, settings, .. } = self;
        Fitter { timing, drift: drift.as_ref(), trained, settings }
    }
}
