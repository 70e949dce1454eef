//! The sample rate of a kit, and the limits on its size.

/// Strokes are kept at this rate, whatever they were recorded at.
pub(crate) const RATE: u32 = 44100;
pub(crate) const MAX_DRUMS: usize = 16;
/// Audio files in a kit.
pub(crate) const MAX_SOUNDS: usize = 128;
/// The length of one of them.
pub(crate) const MAX_SECONDS: f64 = 300.0;
/// Strokes that are taken from one file.
pub(super) const MAX_STROKES: usize = 8;
pub(super) const MAX_STROKE_SAMPLES: usize = RATE as usize * 3 / 4;
/// The size of a saved kit that is at every other limit.
pub const MAX_FILE_BYTES: u64 = 140 << 20;
