//! A solo piano in, its hands out, without a score.

use unbraid_audio::Recording;
use unbraid_transcribe::Eagerness;

use crate::heard_notes::{by_hand, listen};
use crate::settings::Preset;
use crate::{Analysis, MismatchError, Progress, Result, ScoreFit, SeparateSettings, StemSink};

/// The share of the work that is listening.
const LISTENING: f64 = 0.6;

/// Splits a solo piano into `left` and `right`, or the stems that `settings` choose, by the notes that
/// are heard in it. The stems go to `sink`, as those of [`separate`](crate::separate()) do.
///
/// # Errors
/// [`MismatchError::NotSoloPiano`] if other instruments, voices or drums are heard, unless
/// `settings.align.force` is set, and [`MismatchError::NothingHeard`] for silence.
pub fn separate_piano(
    recording: &Recording,
    settings: &SeparateSettings,
    sink: &mut dyn StemSink,
    progress: &dyn Progress,
) -> Result<Analysis> {
    settings.rebased()?.check()?;
    let hearing = listen(recording, &progress.within(0.0..LISTENING))?;
    let (heard, notes) = (hearing.contents(), hearing.notes(Eagerness::Balanced));
    if heard.has_music() && !heard.is_solo_piano() && !settings.align.force {
        return Err(MismatchError::NotSoloPiano { heard }.into());
    }
    if !heard.has_music() || notes.is_empty() {
        return Err(MismatchError::NothingHeard.into());
    }
    let progress = progress.within(LISTENING..1.0);
    ScoreFit::of_heard(recording, &by_hand(&notes)?, &hearing, settings)?.write(sink, &progress)
}
