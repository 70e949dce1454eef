//! What the coarse levels need in order to compare a recording with a score.

use std::ops::Range;

use unbraid_score::Note;

/// A recording and any score, as frames that can be compared.
pub(crate) trait View: Sync {
    type Recorded: Sync;
    type Written: Clone + Send + Sync;

    /// The search for the key has this many cells for each second of recording and score together,
    /// and frames of at least these seconds.
    const KEY_CELLS_PER_SECOND: f64;
    const KEY_FRAME_SECONDS: f64;
    /// The shortest frames in which the order of the score's passages is sought.
    const STRUCTURE_FRAME_SECONDS: f64;
    /// What it costs to stay on a frame of the score.
    const STAY_COST: f32;
    /// The similarity below which a path would rather be off the score, while the key is unknown.
    const OFF_SCORE_AT_FIRST: f32;
    /// Whether a wrong passage is similar by chance, so that being off the score must earn as much.
    const HAS_CHANCE: bool;

    /// The recording's length in seconds.
    fn duration(&self) -> f64;

    /// Frame `n` of the result covers the recording from `n · seconds` to `(n + 1) · seconds`.
    fn pooled(&self, seconds: f64) -> Vec<Self::Recorded>;

    /// What `notes` should give between each two `edges` (score times, rising), when such a frame
    /// lasts `seconds` in the recording.
    fn written(notes: &[Note], edges: &[f64], seconds: f64) -> Vec<Self::Written>;

    /// From 0 for silence or noise to 1 for clearly pitched sound.
    fn clarity(frame: &Self::Recorded) -> f32;

    /// Compares with the `written` frames, `semitones` higher.
    fn comparison(written: &[Self::Written], semitones: i32) -> impl Comparison<Self::Recorded>;

    /// A path's `similarity` in a key, raised for keys that are more likely.
    fn preferring(similarity: f32, semitones: i32) -> f32;
}

/// The frames of a score, ready to be compared with those of a recording.
pub(crate) trait Comparison<Recorded> {
    /// The similarity of `recorded` to each of the score's `frames`; at most 1.
    fn similarities(&mut self, recorded: &Recorded, frames: Range<usize>) -> &[f32];
}
