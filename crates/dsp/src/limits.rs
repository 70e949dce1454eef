//! The largest audio that is accepted; `docs/limits.md` lists them for users.

use std::ops::RangeInclusive;

pub(crate) const RATES: RangeInclusive<u32> = 1_000..=768_000;
pub(crate) const MAX_CHANNELS: usize = 32;
pub(crate) const MAX_HOURS: u64 = 12;
pub(crate) const MAX_WINDOW: usize = 1 << 19;
/// Frames per window length: more overlap only multiplies the work.
pub(crate) const MAX_OVERLAP: usize = 64;

/// Says what is wrong with a stream's shape, if anything.
pub(crate) fn check_shape(rate: u32, channels: usize, frames: u64) -> Result<(), String> {
    if !RATES.contains(&rate) {
        let low = RATES.start();
        let high = RATES.end();
        return Err(format!("a sample rate of {rate} Hz is outside {low} to {high} Hz"));
    }
    if !(1..=MAX_CHANNELS).contains(&channels) {
        return Err(format!("{channels} channels is outside 1 to {MAX_CHANNELS}"));
    }
    if frames > MAX_HOURS * 3600 * u64::from(rate) {
        let hours = frames as f64 / f64::from(rate) / 3600.0;
        return Err(format!("a length of {hours:.1} hours is over the limit of {MAX_HOURS}"));
    }
    Ok(())
}
