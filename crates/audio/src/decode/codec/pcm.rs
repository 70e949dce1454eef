//! The kinds of uncompressed sample.

use symphonia::core::audio::Channels;
use symphonia::core::codecs::audio::well_known as id;
use symphonia::core::codecs::audio::{AudioCodecId, AudioCodecParameters};

/// Each kind in little-endian and in big-endian order, and its bytes.
const KINDS: [(AudioCodecId, AudioCodecId, u64); 9] = [
    (id::CODEC_ID_PCM_U8, id::CODEC_ID_PCM_U8, 1),
    (id::CODEC_ID_PCM_S8, id::CODEC_ID_PCM_S8, 1),
    (id::CODEC_ID_PCM_ALAW, id::CODEC_ID_PCM_ALAW, 1),
    (id::CODEC_ID_PCM_MULAW, id::CODEC_ID_PCM_MULAW, 1),
    (id::CODEC_ID_PCM_S16LE, id::CODEC_ID_PCM_S16BE, 2),
    (id::CODEC_ID_PCM_S24LE, id::CODEC_ID_PCM_S24BE, 3),
    (id::CODEC_ID_PCM_S32LE, id::CODEC_ID_PCM_S32BE, 4),
    (id::CODEC_ID_PCM_F32LE, id::CODEC_ID_PCM_F32BE, 4),
    (id::CODEC_ID_PCM_F64LE, id::CODEC_ID_PCM_F64BE, 8),
];

/// The layout of interleaved samples.
#[derive(Clone, Copy)]
pub(in crate::decode) struct Pcm {
    codec: AudioCodecId,
    pub(in crate::decode) rate: u32,
    channels: u16,
    pub(in crate::decode) frame_bytes: u64,
}

impl Pcm {
    /// `None` if the codec is compressed.
    pub(in crate::decode) fn of(parameters: &AudioCodecParameters) -> Option<Self> {
        let channels = parameters.channels.as_ref()?.count() as u64;
        Self::new(parameters.codec, parameters.sample_rate?, channels)
    }

    /// From a WAV file's format tag and its bytes per sample.
    pub(in crate::decode) fn of_wave(
        tag: u64,
        bytes: u64,
        rate: u32,
        channels: u64,
    ) -> Option<Self> {
        let codec = match (tag, bytes) {
            (1, 1) => id::CODEC_ID_PCM_U8,
            (1, 2) => id::CODEC_ID_PCM_S16LE,
            (1, 3) => id::CODEC_ID_PCM_S24LE,
            (1, 4) => id::CODEC_ID_PCM_S32LE,
            (3, 4) => id::CODEC_ID_PCM_F32LE,
            (3, 8) => id::CODEC_ID_PCM_F64LE,
            (6, 1) => id::CODEC_ID_PCM_ALAW,
            (7, 1) => id::CODEC_ID_PCM_MULAW,
            _ => return None,
        };
        Self::new(codec, rate, channels)
    }

    fn new(codec: AudioCodecId, rate: u32, channels: u64) -> Option<Self> {
        let (.., bytes) = KINDS.iter().find(|kind| [kind.0, kind.1].contains(&codec))?;
        let channels = u16::try_from(channels).ok().filter(|&channels| channels > 0)?;
        Some(Self { codec, rate, channels, frame_bytes: bytes * u64::from(channels) })
    }

    /// The same samples, in big-endian order if `is_big_endian`.
    pub(in crate::decode) fn big_endian_if(self, is_big_endian: bool) -> Self {
        let kind = KINDS.iter().find(|kind| is_big_endian && kind.0 == self.codec);
        Self { codec: kind.map_or(self.codec, |kind| kind.1), ..self }
    }

    pub(in crate::decode) fn parameters(self) -> AudioCodecParameters {
        let mut parameters = AudioCodecParameters::new();
        let channels = Channels::Discrete(self.channels);
        parameters.for_codec(self.codec).with_sample_rate(self.rate).with_channels(channels);
        parameters
    }
}
