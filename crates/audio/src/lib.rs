//! Audio files and bytes to a [`Recording`], and back.

mod decode;
mod downmix;
mod encode;
mod error;
mod level;
mod limits;
mod recording;

use std::path::Path;

pub use encode::{AudioWriter, Encoding};
pub use error::Error;
pub use recording::Recording;
pub use unbraid_dsp::Audio;

/// Decodes a whole file. [`Recording`] does so in bounded memory, and keeps the warnings.
pub fn read(path: impl AsRef<Path>) -> Result<Audio, Error> {
    Recording::open(path)?.into_audio()
}

/// Writes `audio` as a 32-bit float WAV file.
pub fn write_wav(audio: &Audio, path: impl AsRef<Path>) -> Result<(), Error> {
    let (rate, channels) = (audio.rate(), audio.channels().len());
    let mut writer = AudioWriter::create(path, Encoding::WavFloat, rate, channels, audio.frames())?;
    writer.write(audio)?;
    writer.finish()
}
