//! Writing WAV and FLAC files a block at a time.

mod flac;
mod wav;

use std::fs::File;
use std::io::{self, BufWriter};
use std::path::{Path, PathBuf};

use self::flac::FlacWriter;
use self::wav::WavWriter;
use crate::error::Error;
use crate::shape::Shape;
use unbraid_dsp::Audio;

/// For 1 to 8 channels: centre, stereo, 3.0, quadraphonic, 5.0, 5.1, 6.1 and 7.1, as in FLAC.
const USUAL_CHANNEL_MASKS: [u32; 8] = [0x4, 0x3, 0x7, 0x33, 0x37, 0x3F, 0x70F, 0x63F];

/// A file format and its kind of sample.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Encoding {
    /// WAV with 32-bit float samples, which cannot clip.
    #[default]
    WavFloat,
    /// WAV with 16-bit samples.
    Wav16,
    /// WAV with 24-bit samples.
    Wav24,
    /// FLAC with 16-bit samples.
    Flac16,
    /// FLAC with 24-bit samples.
    Flac24,
}

impl Encoding {
    /// The file name extension, without its dot.
    pub fn extension(self) -> &'static str {
        if self.is_flac() { "flac" } else { "wav" }
    }

    fn is_flac(self) -> bool {
        matches!(self, Self::Flac16 | Self::Flac24)
    }

    fn bits(self) -> u16 {
        match self {
            Self::WavFloat => 32,
            Self::Wav24 | Self::Flac24 => 24,
            Self::Wav16 | Self::Flac16 => 16,
        }
    }

    /// Refuses a `shape` that the format cannot hold, such as a WAV file over 4 GiB. `path` is only
    /// named in the error.
    pub fn check(self, path: impl AsRef<Path>, shape: Shape) -> Result<(), Error> {
        const MAX_WAV_BYTES: u64 = u32::MAX as u64 - 512;
        let Shape { rate, channels, frames, .. } = shape;
        Audio::check_shape(rate, channels, frames as u64)?;
        let bytes = frames as u64 * channels as u64 * u64::from(self.bits() / 8);
        let (reason, mend) = if self.is_flac() && (rate > 96_000 || channels > 8) {
            ("FLAC is written for at most 96 kHz and 8 channels".into(), "Write WAV instead")
        } else if !self.is_flac() && bytes > MAX_WAV_BYTES {
            let reason =
                format!("{:.1} GiB is more than WAV's 4 GiB", bytes as f64 / 2f64.powi(30));
            (reason, "Write FLAC or fewer bits, or cut the recording into pieces")
        } else {
            return Ok(());
        };
        Err(Error::OverLimit { path: path.as_ref().to_owned(), reason, mend })
    }
}

/// Writes one audio file from consecutive blocks. Integer samples are rounded, and clipped at ±1.
pub struct AudioWriter {
    path: PathBuf,
    encoding: Encoding,
    channels: usize,
    frames_left: usize,
    container: Container,
}

enum Container {
    Wav(WavWriter),
    Flac(Box<FlacWriter>),
}

impl AudioWriter {
    /// Creates `path` for sound of `shape`, or a shorter one. What the format
    /// [cannot hold](Encoding::check) is refused before the file is made.
    pub fn create(path: impl AsRef<Path>, encoding: Encoding, shape: Shape) -> Result<Self, Error> {
        let path = path.as_ref().to_owned();
        encoding.check(&path, shape)?;
        let Shape { rate, channels, frames, channel_mask } = shape;
        match Container::create(&path, encoding, rate, channels, channel_mask) {
            Ok(container) => Ok(Self { path, encoding, channels, frames_left: frames, container }),
            Err(source) => Err(Error::Write { path, source }),
        }
    }

    /// Adds `block` at the end.
    pub fn write(&mut self, block: &Audio) -> Result<(), Error> {
        if block.channels().len() != self.channels || block.frames() > self.frames_left {
            return Err(Error::Invalid(
                "the block has other channels or more frames than announced".into(),
            ));
        }
        self.frames_left -= block.frames();
        let samples = block.interleaved();
        let scale = 2f32.powi(i32::from(self.encoding.bits()) - 1);
        let quantise = |sample: f32| (sample * scale).round().clamp(-scale, scale - 1.0) as i32;
        let written = match &mut self.container {
            Container::Wav(wav) => match self.encoding.bits() {
                16 => wav.write_short(samples.iter().copied().map(quantise)),
                24 => wav.write(samples.iter().copied().map(quantise)),
                _ => wav.write(samples.iter().copied()),
            },
            Container::Flac(flac) => flac.write(samples.iter().copied().map(quantise)),
        };
        written.map_err(|source| Error::Write { path: self.path.clone(), source })
    }

    /// Completes the header. Without this call the file is not valid.
    pub fn finish(self) -> Result<(), Error> {
        let finished = match self.container {
            Container::Wav(wav) => wav.finish(),
            Container::Flac(flac) => flac.finish(),
        };
        finished.map_err(|source| Error::Write { path: self.path, source })
    }
}

impl Container {
    fn create(
        path: &Path,
        encoding: Encoding,
        rate: u32,
        channels: usize,
        mask: Option<u32>,
    ) -> io::Result<Self> {
        let usual_mask = USUAL_CHANNEL_MASKS.get(channels - 1).copied().unwrap_or(0);
        let file = BufWriter::with_capacity(1 << 16, File::create(path)?);
        if encoding.is_flac() {
            let flac = FlacWriter::new(
                file,
                rate,
                channels,
                encoding.bits(),
                mask.filter(|&mask| mask != usual_mask),
            )?;
            return Ok(Self::Flac(Box::new(flac)));
        }
        let mask = mask.unwrap_or(usual_mask);
        WavWriter::new(file, rate, channels as u16, encoding.bits(), mask).map(Self::Wav)
    }
}
