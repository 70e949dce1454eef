//! Pitch tracks, as the page's scripts read them.

use serde::{Deserialize, Serialize};
use unbraid_pipeline::MeasuredPitch;

/// One note that is heard. Times are in seconds, and pitches in whole cents above `pitch`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct PitchLine {
    start: f64,
    end: f64,
    pitch: u8,
    part: usize,
    mean: i16,
    /// The time of the first of `cents`.
    first: f64,
    hop: f32,
    cents: Vec<i16>,
}

impl PitchLine {
    pub(super) fn new(MeasuredPitch { note, track, .. }: &MeasuredPitch) -> Option<Self> {
        Some(Self {
            start: rounded(track.start),
            end: rounded(track.end),
            pitch: note.pitch,
            part: note.part,
            mean: track.mean?.round() as i16,
            first: rounded(track.first_time),
            hop: track.hop as f32,
            cents: track.cents.iter().map(|cents| cents.round() as i16).collect(),
        })
    }
}

/// To the millisecond, which keeps the page short.
pub(super) fn rounded(seconds: f64) -> f64 {
    (seconds * 1000.0).round() / 1000.0
}
