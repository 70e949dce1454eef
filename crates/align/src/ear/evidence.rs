//! What the heard keys say about a written note.
//!
//! The constants were chosen on single lines of the ensembles and songs in `docs/evaluation.md`.

use unbraid_score::{Note, Sound};
use unbraid_transcribe::{FRAME_SECONDS, Hearing};

/// What a decaying note's probability counts for a sustained one.
const OTHER_KIND: f32 = 0.4;
/// What the keys beside a singer's count for it, since she may be out of tune.
const OUT_OF_TUNE: f32 = 0.6;

pub(super) fn frame_at(hearing: &Hearing, seconds: f64) -> usize {
    ((seconds / FRAME_SECONDS).round() as usize).min(hearing.frames().len().saturating_sub(1))
}

/// The probability that a note with this written `sound` sounds. One that is written to decay may
/// be of any kind, since the piano is a score's default.
pub(super) fn sounding(hearing: &Hearing, frame: usize, pitch: u8, sound: Sound) -> f32 {
    let key = hearing.key(frame, pitch);
    let held = (key.sustained() + OTHER_KIND * key.decaying()).min(1.0);
    let beside = |pitch: u8| OUT_OF_TUNE * hearing.key(frame, pitch).sustained();
    match sound {
        Sound::Decaying => key.sounding(),
        Sound::Played => held,
        Sound::Sung => (held + beside(pitch.wrapping_sub(1)).max(beside(pitch + 1))).min(1.0),
    }
}

/// How well `note` is heard at its times, from 0 to 1: half by its sound and half by its onset.
pub(crate) fn support(hearing: &Hearing, note: &Note) -> f32 {
    let first = frame_at(hearing, note.start);
    let frames = first..=frame_at(hearing, note.end.min(note.start + 1.0)).max(first);
    let sound = frames.clone().map(|frame| hearing.key(frame, note.pitch).sounding());
    let near = first.saturating_sub(2)..first + 3;
    let onset = near.map(|frame| hearing.key(frame, note.pitch).onset()).fold(0.0, f32::max);
    0.5 * (sound.sum::<f32>() / frames.count() as f32 + onset)
}
