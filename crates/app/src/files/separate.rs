//! From two paths to stems.

use std::path::Path;

use unbraid_audio::Recording;
use unbraid_score::Score;

use crate::{Progress, Result, SeparateSettings, Separation};

/// Splits the audio file `recording` into the parts of the file `score`, and keeps them in memory.
pub fn separate_files(
    recording: impl AsRef<Path>,
    score: impl AsRef<Path>,
    settings: &SeparateSettings,
    progress: &dyn Progress,
) -> Result<Separation> {
    let score = Score::read(score)?;
    Separation::of(&Recording::open(recording)?, &score, settings, progress)
}
