//! One call from a recording and its score to stems in memory.

use unbraid_audio::Recording;
use unbraid_dsp::Audio;
use unbraid_score::Score;

use crate::{Analysis, Progress, Result, SeparateSettings, StemBuffers, separate};

/// Stems, and what was found out on the way to them.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Separation {
    /// Each stem's name and sound. They add up to the recording.
    pub stems: Vec<(String, Audio)>,
    /// The aligned notes and the fitted model. Its warnings begin with those of the inputs.
    pub analysis: Analysis,
}

impl Separation {
    /// Runs [`separate()`] and keeps the stems in memory.
    pub fn of(
        recording: &Recording,
        score: &Score,
        settings: &SeparateSettings,
        progress: &dyn Progress,
    ) -> Result<Self> {
        let mut buffers = StemBuffers::default();
        let mut analysis = separate(recording, score, settings, &mut buffers, progress)?;
        analysis.warnings = [recording.warnings(), score.warnings(), &analysis.warnings].concat();
        Ok(Self { stems: buffers.finish()?, analysis })
    }

    /// The stem called `name`.
    pub fn stem(&self, name: &str) -> Option<&Audio> {
        self.stems.iter().find(|(own, _)| own == name).map(|(_, audio)| audio)
    }
}
