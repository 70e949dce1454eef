#![doc = include_str!("../README.md")]

mod decode;
mod downmix;
mod encode;
mod error;
mod level;
mod normalisation;
mod recording;
mod shape;

use std::path::Path;

pub use decode::stated_shape;
pub use encode::{AudioWriter, Encoding};
pub use error::Error;
pub use recording::Recording;
pub use shape::Shape;
pub use unbraid_dsp::Audio;

/// The extensions by which audio and video files are told from other files in a folder. Decoding
/// goes by a file's content instead.
pub const EXTENSIONS: [&str; 34] = [
    "wav", "rf64", "bwf", "w64", "aif", "aiff", "aifc", "caf", "au", "flac", "wv", "ape", "mp3",
    "mp2", "aac", "ac3", "dts", "amr", "wma", "ogg", "oga", "opus", "m4a", "m4b", "mp4", "m4v",
    "mov", "3gp", "mka", "mkv", "webm", "avi", "mpg", "wmv",
];

/// Whether `path` has one of the [`EXTENSIONS`], in any case.
pub fn has_audio_extension(path: impl AsRef<Path>) -> bool {
    let extension = path.as_ref().extension().unwrap_or_default();
    EXTENSIONS.iter().any(|known| extension.eq_ignore_ascii_case(known))
}

/// Decodes a whole file. [`Recording`] does so in bounded memory, and keeps the warnings.
pub fn read(path: impl AsRef<Path>) -> Result<Audio, Error> {
    Recording::open(path)?.into_audio()
}

/// Writes `audio` as a 32-bit float WAV file.
pub fn write_wav(audio: &Audio, path: impl AsRef<Path>) -> Result<(), Error> {
    let mut writer = AudioWriter::create(path, Encoding::WavFloat, audio.into())?;
    writer.write(audio)?;
    writer.finish()
}
