//! What the caller knows about the beat.

use unbraid_score::Metre;

/// What is known besides the sound.
#[derive(Clone, Copy, Debug, Default)]
pub struct Hints {
    /// The time signature.
    pub metre: Option<Metre>,
    /// Roughly the tempo, in beats per minute.
    pub tempo_near: Option<f64>,
    /// The time of a bar line, in seconds.
    pub downbeat: Option<f64>,
}
