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
        let stft = harmonic::stft_for(score.notes(), &settings).plan(recording.rate())?;
        let mut timing = Timing::find(&recording, &score, &settings, progress)?;
        timing.score = selection::choose(timing.score, &settings)?;
        if let Some(model) = model {
            let warnings = model.check_coverage(&timing.score, recording.duration(), &settings)?;
            timing.warnings.extend(warnings);
        }
        let stems = selection::stem_names(&timing.score, &settings);
        let follows =
            settings.follows_pitch() && timing.score.notes().iter().any(Note::has_moving_pitch);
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
