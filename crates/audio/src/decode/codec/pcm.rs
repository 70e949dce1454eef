//! Uncompressed samples, as WAV, AIFF, CAF, QuickTime and Matroska hold them.

use std::io::Read;

use symphonia::core::codecs::audio::AudioCodecId;
use symphonia::core::codecs::audio::well_known as id;

use super::{Decoder, parameters};
use crate::decode::{Collector, Extent, Failure, Source};
use crate::limits;

const BLOCK_FRAMES: usize = 4096;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::decode) enum Sample {
    Signed,
    Unsigned,
    Float,
    ALaw,
    MuLaw,
}

/// The layout of interleaved samples.
#[derive(Clone, Copy, Debug)]
pub(in crate::decode) struct Pcm {
    pub(in crate::decode) sample: Sample,
    /// Bytes per sample.
    pub(in crate::decode) width: usize,
    pub(in crate::decode) is_big_endian: bool,
    pub(in crate::decode) rate: u32,
    pub(in crate::decode) channels: usize,
}

impl Pcm {
    /// The sample type, width and byte order that a four-character code of AIFF-C or QuickTime
    /// stands for, where the header gives `bits` per sample.
    pub(in crate::decode) fn of_apple_code(
        code: &[u8],
        bits: usize,
        rate: u32,
        channels: usize,
    ) -> Option<Self> {
        let (sample, width, is_big_endian) = match code.to_ascii_lowercase().as_slice() {
            b"none" | b"twos" => (Sample::Signed, bits.div_ceil(8), true),
            b"sowt" => (Sample::Signed, bits.div_ceil(8), false),
            b"raw " if bits == 8 => (Sample::Unsigned, 1, true),
            b"in24" => (Sample::Signed, 3, true),
            b"42ni" => (Sample::Signed, 3, false),
            b"in32" => (Sample::Signed, 4, true),
            b"23ni" => (Sample::Signed, 4, false),
            b"fl32" => (Sample::Float, 4, true),
            b"fl64" => (Sample::Float, 8, true),
            b"alaw" => (Sample::ALaw, 1, true),
            b"ulaw" => (Sample::MuLaw, 1, true),
            _ => return None,
        };
        Some(Self { sample, width, is_big_endian, rate, channels })
    }

    pub(in crate::decode) fn frame_bytes(&self) -> u64 {
        self.width as u64 * self.channels as u64
    }

    pub(in crate::decode) fn decoder(&self) -> Result<Decoder, Failure> {
        let unknown = || Failure::Unsupported(format!("it has {}-bit samples", 8 * self.width));
        Decoder::new(parameters(self.codec().ok_or_else(unknown)?, self.rate, self.channels))
    }

    /// Reads `samples` as a stream of their own, whose header gives it `stated` bytes.
    pub(in crate::decode) fn read_stream(
        &self,
        samples: Source,
        stated: Option<u64>,
        collector: &mut Collector,
    ) -> Result<(), Failure> {
        let frames = |bytes: u64| bytes / self.frame_bytes().max(1);
        let seconds = |bytes: u64| frames(bytes) as f64 / f64::from(self.rate);
        let bytes = stated.unwrap_or(0).max(samples.len());
        limits::check_shape(self.rate, self.channels, frames(bytes)).map_err(Failure::OverLimit)?;
        collector.begin(Extent { length: Some(seconds(bytes)), ..Extent::default() });
        if let Some(stated) = stated.filter(|&stated| stated < bytes) {
            collector.warn_of_wrong_length(seconds(stated));
        }
        self.read(samples, collector)
    }

    /// Passes all the whole frames of `input` to `collector`.
    pub(in crate::decode) fn read(
        &self,
        mut input: impl Read,
        collector: &mut Collector,
    ) -> Result<(), Failure> {
        let mut decoder = self.decoder()?;
        let block_bytes = BLOCK_FRAMES as u64 * self.frame_bytes();
        let mut bytes = Vec::with_capacity(block_bytes as usize);
        while input.by_ref().take(block_bytes).read_to_end(&mut bytes)? > 0 {
            decoder.decode_into(&bytes, collector)?;
            bytes.clear();
        }
        Ok(())
    }

    fn codec(&self) -> Option<AudioCodecId> {
        let [little, big] = match (self.sample, self.width) {
            (Sample::Unsigned, 1) => [id::CODEC_ID_PCM_U8; 2],
            (Sample::Signed, 1) => [id::CODEC_ID_PCM_S8; 2],
            (Sample::Signed, 2) => [id::CODEC_ID_PCM_S16LE, id::CODEC_ID_PCM_S16BE],
            (Sample::Signed, 3) => [id::CODEC_ID_PCM_S24LE, id::CODEC_ID_PCM_S24BE],
            (Sample::Signed, 4) => [id::CODEC_ID_PCM_S32LE, id::CODEC_ID_PCM_S32BE],
            (Sample::Float, 4) => [id::CODEC_ID_PCM_F32LE, id::CODEC_ID_PCM_F32BE],
            (Sample::Float, 8) => [id::CODEC_ID_PCM_F64LE, id::CODEC_ID_PCM_F64BE],
            (Sample::ALaw, 1) => [id::CODEC_ID_PCM_ALAW; 2],
            (Sample::MuLaw, 1) => [id::CODEC_ID_PCM_MULAW; 2],
            _ => return None,
        };
        Some(if self.is_big_endian { big } else { little })
    }
}
