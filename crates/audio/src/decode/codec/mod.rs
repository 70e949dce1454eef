//! From a track's packets to blocks of samples, whatever the container.

mod delay;
pub(super) mod mpeg4;
mod opus;
pub(super) mod pcm;
mod sbr;

use std::panic::{AssertUnwindSafe, catch_unwind};

use symphonia::core::audio::Channels;
use symphonia::core::codecs::audio::well_known::{
    CODEC_ID_AAC, CODEC_ID_MP2, CODEC_ID_MP3, CODEC_ID_OPUS, CODEC_ID_VORBIS,
};
use symphonia::core::codecs::audio::{
    AudioCodecId, AudioCodecParameters, AudioDecoder, AudioDecoderOptions,
};
use symphonia::core::packet::PacketRef;
use symphonia::core::units::{Duration, Timestamp};
use unbraid_numeric::parallel_map;

pub(super) use self::delay::Codec;
use self::opus::Opus;
use self::sbr::SbrDetector;
use super::{Collector, Failure, Source};
use crate::decode::block::Block;
use crate::limits;

/// A track of `channels` channels with no speaker positions.
pub(super) fn parameters(codec: AudioCodecId, rate: u32, channels: usize) -> AudioCodecParameters {
    let mut parameters = AudioCodecParameters::new();
    let channels = Channels::Discrete(u16::try_from(channels).unwrap_or(u16::MAX));
    parameters.for_codec(codec).with_sample_rate(rate).with_channels(channels);
    parameters
}

/// The refusal of a codec that its container calls `name`.
pub(super) fn not_built_in(name: &[u8]) -> Failure {
    Failure::Unsupported(format!("its codec is `{}`", name[..name.len().min(32)].escape_ascii()))
}

pub(super) struct Decoder {
    parameters: AudioCodecParameters,
    engine: Engine,
    /// The last packet's samples.
    block: Block,
    sbr: Option<SbrDetector>,
    decoded_packets: usize,
    failed_packets: usize,
}

enum Engine {
    Symphonia(Box<dyn AudioDecoder>),
    Opus(Opus),
}

impl Engine {
    fn new(parameters: &AudioCodecParameters) -> Result<Self, Failure> {
        if parameters.codec == CODEC_ID_OPUS {
            return Opus::new(parameters.extra_data.as_deref().unwrap_or_default()).map(Self::Opus);
        }
        let channels = parameters.channels.as_ref().map_or(1, Channels::count);
        limits::check_shape(parameters.sample_rate.unwrap_or(0), channels, 0)
            .map_err(Failure::OverLimit)?;
        // symphonia 0.6 decodes the coupled channels of 5.1 Vorbis to other sound than libvorbis.
        let setup = parameters.extra_data.as_deref().unwrap_or_default();
        if parameters.codec == CODEC_ID_VORBIS && setup.get(11) == Some(&6) {
            return Err(Failure::unsupported("it is Vorbis in 5.1 surround"));
        }
        let options = AudioDecoderOptions::default();
        let codecs = symphonia::default::get_codecs();
        Ok(Self::Symphonia(codecs.make_audio_decoder(parameters, &options)?))
    }

    /// Fills `block`, or returns `false` if `packet` is damaged.
    fn decode(&mut self, packet: &[u8], block: &mut Block) -> bool {
        match self {
            Self::Opus(opus) => opus.decode(packet, block),
            Self::Symphonia(decoder) => {
                // Only ADPCM needs to be told a packet's length.
                let frames = Duration::new(decoder.codec_params().frames_per_block.unwrap_or(0));
                let packet = PacketRef::new(0, Timestamp::ZERO, frames, packet);
                let Ok(samples) = decoder.decode_ref(&packet) else { return false };
                block.rate = samples.spec().rate();
                samples.copy_to_vecs_planar(&mut block.channels);
                true
            }
        }
    }
}

impl Decoder {
    pub(super) fn new(parameters: AudioCodecParameters) -> Result<Self, Failure> {
        Ok(Self {
            engine: Engine::new(&parameters)?,
            block: Block { rate: 0, channels: Vec::new() },
            sbr: (parameters.codec == CODEC_ID_AAC).then(SbrDetector::default),
            parameters,
            decoded_packets: 0,
            failed_packets: 0,
        })
    }

    /// `setup` is the codec's own header, which overrides `rate` and `channels`.
    pub(super) fn with_setup(
        codec: AudioCodecId,
        rate: u32,
        channels: usize,
        setup: Vec<u8>,
    ) -> Result<Self, Failure> {
        let mut parameters = parameters(codec, rate, channels);
        parameters.with_extra_data(setup.into());
        Self::new(parameters)
    }

    pub(super) fn is_opus(&self) -> bool {
        matches!(self.engine, Engine::Opus(_))
    }

    /// Samples per second.
    pub(super) fn rate(&self) -> f64 {
        match &self.engine {
            Engine::Opus(_) => f64::from(opus::RATE),
            Engine::Symphonia(decoder) => {
                f64::from(decoder.codec_params().sample_rate.unwrap_or(1))
            }
        }
    }

    /// The encoder delay in seconds, for a container that states none. A guess is warned of.
    pub(super) fn delay(&self, source: &Source, collector: &mut Collector) -> f64 {
        let codec = match (&self.engine, self.parameters.codec) {
            (Engine::Opus(opus), _) => return f64::from(opus.pre_skip) / self.rate(),
            (_, CODEC_ID_MP3) => Codec::Mp3,
            (_, CODEC_ID_MP2) => Codec::Mp2,
            (_, CODEC_ID_AAC) => Codec::Aac,
            _ => return 0.0,
        };
        let delay = f64::from(codec.usual_delay(source)) / self.rate();
        collector.warn_of_guessed_delay(delay);
        delay
    }

    /// Frames in the last packet that was decoded, or before that in a usual one.
    pub(super) fn packet_frames(&self) -> usize {
        let usual = match self.parameters.codec {
            CODEC_ID_AAC => 1024,
            CODEC_ID_MP3 if self.rate() < 32_000.0 => 576,
            CODEC_ID_MP3 | CODEC_ID_MP2 => 1152,
            _ => 0,
        };
        self.block.channels.first().map_or(usual, Vec::len)
    }

    /// The samples of `packet`, or `None` if it is damaged.
    pub(super) fn decode(&mut self, packet: &[u8]) -> Result<Option<&Block>, Failure> {
        if let Some(sbr) = &mut self.sbr {
            sbr.count(packet);
            // The rest would be decoded only to be thrown away.
            if sbr.has_seen_enough() {
                self.refuse_he_aac()?;
            }
        }
        let decode = AssertUnwindSafe(|| self.engine.decode(packet, &mut self.block));
        match catch_unwind(decode) {
            Ok(true) => {
                self.decoded_packets += 1;
                return Ok(Some(&self.block));
            }
            Ok(false) => {}
            // A third-party decoder that panicked is in no known state.
            Err(_) => self.engine = Engine::new(&self.parameters)?,
        }
        self.failed_packets += 1;
        Ok(None)
    }

    /// Passes the samples of `packet` to `collector`, or silence if it is damaged.
    pub(super) fn decode_into(
        &mut self,
        packet: &[u8],
        collector: &mut Collector,
    ) -> Result<(), Failure> {
        match self.decode(packet)? {
            Some(block) => collector.push(block),
            None => {
                collector.mark_damage(self.packet_frames());
                Ok(())
            }
        }
    }

    /// The same as [`decode`](Self::decode) for each of `packets`, in parallel. Only for a codec
    /// whose packets do not depend on each other.
    pub(super) fn decode_apart(
        &mut self,
        packets: &[&[u8]],
    ) -> Result<Vec<Option<Block>>, Failure> {
        /// Enough to repay making a decoder.
        const RUN: usize = 8;
        let decode_run = |run: &[&[u8]]| {
            let mut decoder = Self::new(self.parameters.clone())?;
            run.iter().map(|packet| Ok(decoder.decode(packet)?.cloned())).collect()
        };
        let mut blocks = Vec::with_capacity(packets.len());
        for run in parallel_map::<_, Result<Vec<_>, Failure>>(packets.chunks(RUN), decode_run) {
            blocks.extend(run?);
        }
        let decoded = blocks.iter().flatten().count();
        self.decoded_packets += decoded;
        self.failed_packets += blocks.len() - decoded;
        Ok(blocks)
    }

    /// Forgets earlier packets, after a gap.
    pub(super) fn reset(&mut self) {
        if let Engine::Symphonia(decoder) = &mut self.engine {
            decoder.reset();
        }
    }

    /// Refuses a track that was not understood: it decoded in part, or most of it not at all.
    pub(super) fn finish(self) -> Result<(), Failure> {
        if self.failed_packets > self.decoded_packets {
            return Err(Failure::unsupported("most of its packets cannot be decoded"));
        }
        self.refuse_he_aac()
    }

    fn refuse_he_aac(&self) -> Result<(), Failure> {
        match &self.sbr {
            Some(sbr) if sbr.is_he_aac() => Err(Failure::unsupported("it is HE-AAC")),
            _ => Ok(()),
        }
    }
}
