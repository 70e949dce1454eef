//! Opening the user's files, so that no command can drop what their readers warn of.

use std::path::Path;

use unbraid::Result;
use unbraid::dsp::Recording;
use unbraid::score::Score;

use super::console::Console;

pub(super) fn open_recording(path: &Path, console: &Console) -> Result<Recording> {
    let recording = Recording::open(path)?;
    console.warn(recording.warnings());
    Ok(recording)
}

pub(super) fn read_score(path: &Path, console: &Console) -> Result<Score> {
    let score = Score::read(path)?;
    console.warn(score.warnings());
    Ok(score)
}
