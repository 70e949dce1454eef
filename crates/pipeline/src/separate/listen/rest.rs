//! What the recording holds beyond the score.

use unbraid_score::Note;
use unbraid_transcribe::{Eagerness, FRAME_SECONDS, Frame, Hearing};

use super::keys::Keys;
use super::{Comparison, lack, others};

/// The seconds for which drums, and talk or applause, must be heard. All these were set by
/// hand.
const DRUM_SECONDS: f64 = 4.0;
const NOISE_SECONDS: f64 = 2.0;
/// The seconds of either in a few excerpts that raise a doubt.
const DOUBTFUL_SECONDS: f64 = 0.6;
/// The time around a sung note that is still the singer's.
const BREATH_SECONDS: f64 = 0.3;
/// A frame counts with this probability, and from these dB above the mean on.
const SURE: f32 = 0.7;
const AUDIBLE_DECIBELS: f32 = -20.0;

pub(crate) struct Rest {
    /// Heard notes that the score lacks.
    pub(crate) notes: Vec<Note>,
    /// For each second, whether it lacks notes there.
    is_lacking: Vec<bool>,
    /// Whether it may hold more than its notes. Where the score has the drums, they are its own.
    pub(crate) may_be_unpitched: bool,
    has_drums: bool,
    has_noise: bool,
}

impl Rest {
    /// `None` if the `written` notes are complete. `ornaments` are unwritten ones that their parts may
    /// have played.
    pub(crate) fn find(hearing: &Hearing, written: &[Note], ornaments: &[Note]) -> Option<Self> {
        let lacks_drums = lacks_drums(written);
        let comparison = Comparison::new(hearing, written);
        let has_noise = noise_seconds(&comparison) > NOISE_SECONDS;
        let mut rest = Self {
            notes: Vec::new(),
            is_lacking: lack::by_second(
                &comparison,
                &hearing.notes(Eagerness::Balanced),
                ornaments,
            ),
            may_be_unpitched: lacks_drums || has_noise,
            has_drums: lacks_drums && drum_seconds(hearing) > DRUM_SECONDS,
            has_noise,
        };
        if rest.is_lacking.contains(&true) {
            let notes = others::notes(&comparison).into_iter();
            rest.notes = notes.filter(|note| rest.has_notes_at(note.start)).collect();
        }
        (!rest.notes.is_empty() || rest.has_drums || rest.has_noise).then_some(rest)
    }

    /// Whether the score lacks notes around `seconds`.
    pub(crate) fn has_notes_at(&self, seconds: f64) -> bool {
        self.is_lacking.get(seconds as usize).is_some_and(|&is_lacking| is_lacking)
    }

    /// A sentence for the user, who finds all this in `stem`.
    pub(crate) fn remark(&self, stem: &str) -> String {
        let kinds = [
            (!self.notes.is_empty(), "other notes"),
            (self.has_drums, "drums"),
            (self.has_noise, "talk or applause"),
        ];
        let heard: Vec<_> = kinds.iter().filter(|kind| kind.0).map(|kind| kind.1).collect();
        format!(
            "the recording holds more than the score ({}), which goes to `{stem}`; \
             `listen.complete = false` shares it among the parts",
            heard.join(", ")
        )
    }
}

/// Whether a few excerpts have drums that are not `written`, talk or applause.
pub(super) fn may_have_unpitched_sound(comparison: &Comparison, written: &[Note]) -> bool {
    noise_seconds(comparison) > DOUBTFUL_SECONDS
        || (lacks_drums(written) && drum_seconds(comparison.hearing) > DOUBTFUL_SECONDS)
}

fn lacks_drums(written: &[Note]) -> bool {
    !written.iter().any(|note| note.is_percussive)
}

fn drum_seconds(hearing: &Hearing) -> f64 {
    seconds_of(hearing.frames().iter(), |frame| frame.drums)
}

/// A singer's words can sound like talk, so nothing counts while one is written.
fn noise_seconds(comparison: &Comparison) -> f64 {
    let singers = comparison.notes.iter().filter(|note| note.is_sung());
    let sung = comparison.sounding_keys(singers, BREATH_SECONDS);
    let frames = comparison.hearing.frames().iter().enumerate();
    let unsung = frames.filter(|(index, _)| !sung.has(*index, Keys::MAX)).map(|(_, frame)| frame);
    seconds_of(unsung, |frame| frame.noise)
}

fn seconds_of<'a>(frames: impl Iterator<Item = &'a Frame>, probability: fn(&Frame) -> f32) -> f64 {
    let is_heard = |frame: &&Frame| probability(frame) > SURE && frame.loudness > AUDIBLE_DECIBELS;
    frames.filter(is_heard).count() as f64 * FRAME_SECONDS
}
