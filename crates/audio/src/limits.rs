//! The largest audio that is accepted; `docs/limits.md` lists it for users.

use unbraid_dsp::Audio;

/// Says what is wrong with a stream's shape, if anything.
pub(crate) fn check_shape(rate: u32, channels: usize, frames: u64) -> Result<(), String> {
    Audio::check_shape(rate, channels, frames).map_err(|error| error.to_string())
}
