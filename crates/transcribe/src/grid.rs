//! The frames and keys on which the network works.

/// Samples per second of the sound that is analysed, and samples from one frame to the next.
pub(crate) const RATE: u32 = 16_000;
pub(crate) const HOP: usize = 320;

/// The time from one frame to the next, in seconds. Frame `n` is centred on `n` times this.
pub const FRAME_SECONDS: f64 = HOP as f64 / RATE as f64;
/// The number of keys, which are those of a piano.
pub const KEYS: usize = 88;
/// The MIDI pitch of the first key, A0.
pub const LOWEST_KEY: u8 = 21;
