//! One track's decoder: symphonia's, or `opus-rs` for Opus.

use std::io::Read;
use std::panic::{AssertUnwindSafe, catch_unwind};

use symphonia::core::audio::Channels;
use symphonia::core::codecs::audio::well_known::{
    CODEC_ID_AAC, CODEC_ID_ALAC, CODEC_ID_FLAC, CODEC_ID_MP2, CODEC_ID_MP3, CODEC_ID_OPUS,
    CODEC_ID_VORBIS,
};
use symphonia::core::codecs::audio::{AudioCodecParameters, AudioDecoder};
use symphonia::core::packet::{Packet, PacketRef};
use symphonia::core::units::{Duration, Timestamp};
use symphonia::default::get_codecs;
use unbraid_dsp::Audio;
use unbraid_numeric::parallel_map;

use super::delay::Codec;
use super::opus::{self, Opus};
use super::pcm::Pcm;
use super::sbr::SbrDetector;
use crate::decode::collector::Collector;
use crate::decode::failure::{Failure, check_shape};
use crate::decode::source::Source;

/// No codec has more. symphonia sets aside room for as many as a header states.
const MAX_PACKET_FRAMES: u64 = 1 << 17;

pub(in crate::decode) struct Decoder {
    parameters: AudioCodecParameters,
    engine: Engine,
    /// Frames in the last packet that was decoded.
    last_frames: Option<usize>,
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
        if get_codecs().get_audio_decoder(parameters.codec).is_none() {
            return Err(Failure::unsupported("its codec is not built in"));
        }
        let channels = parameters.channels.as_ref().map_or(1, Channels::count);
        check_shape(parameters.sample_rate.unwrap_or(0), channels, 0)?;
        if parameters.max_frames_per_packet.is_some_and(|frames| frames > MAX_PACKET_FRAMES) {
            return Err(Failure::Damaged);
        }
        // symphonia 0.6 decodes the coupled channels of 5.1 Vorbis to other sound than libvorbis.
        let setup = parameters.extra_data.as_deref().unwrap_or_default();
        if parameters.codec == CODEC_ID_VORBIS && setup.get(11) == Some(&6) {
            return Err(Failure::unsupported("it is Vorbis in 5.1 surround"));
        }
        match get_codecs().make_audio_decoder(parameters, &Default::default()) {
            Err(_) if parameters.codec == CODEC_ID_AAC => {
                Err(Failure::unsupported("it is AAC in surround, or of a profile other than LC"))
            }
            decoder => Ok(Self::Symphonia(decoder?)),
        }
    }

    /// The rate and the samples of each channel, or `None` if `packet` is damaged.
    fn decode(&mut self, packet: &[u8], length: Duration) -> Option<(u32, Vec<Vec<f32>>)> {
        match self {
            Self::Opus(opus) => Some((opus::RATE, opus.decode(packet)?)),
            Self::Symphonia(decoder) => {
                let samples =
                    decoder.decode_ref(&PacketRef::new(0, Timestamp::ZERO, length, packet)).ok()?;
                let mut channels = Vec::new();
                samples.copy_to_vecs_planar(&mut channels);
                Some((samples.spec().rate(), channels))
            }
        }
    }
}

impl Decoder {
    pub(in crate::decode) fn new(parameters: AudioCodecParameters) -> Result<Self, Failure> {
        Ok(Self {
            engine: Engine::new(&parameters)?,
            last_frames: None,
            sbr: (parameters.codec == CODEC_ID_AAC).then(SbrDetector::default),
            parameters,
            decoded_packets: 0,
            failed_packets: 0,
        })
    }

    /// The bytes in each frame, if the samples are uncompressed.
    pub(in crate::decode) fn frame_bytes(&self) -> Option<u64> {
        Pcm::of(&self.parameters).map(|pcm| pcm.frame_bytes)
    }

    /// The number of channels, if the header gives it.
    pub(in crate::decode) fn channels(&self) -> Option<usize> {
        match &self.engine {
            Engine::Opus(opus) => Some(opus.channels),
            Engine::Symphonia(decoder) => {
                decoder.codec_params().channels.as_ref().map(Channels::count)
            }
        }
    }

    /// Samples per second.
    pub(in crate::decode) fn rate(&self) -> f64 {
        match &self.engine {
            Engine::Opus(_) => f64::from(opus::RATE),
            Engine::Symphonia(decoder) => {
                f64::from(decoder.codec_params().sample_rate.unwrap_or(1))
            }
        }
    }

    /// The encoder delay in seconds, for a container that states none. A guess is warned of.
    pub(in crate::decode) fn delay(&self, source: &Source, collector: &mut Collector) -> f64 {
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
    pub(in crate::decode) fn packet_frames(&self) -> usize {
        let usual = match self.parameters.codec {
            CODEC_ID_AAC => 1024,
            CODEC_ID_MP3 if self.rate() < 32_000.0 => 576,
            CODEC_ID_MP3 | CODEC_ID_MP2 => 1152,
            _ => 0,
        };
        self.last_frames.unwrap_or(usual)
    }

    /// The samples of `packet`, or `None` if it is damaged. Only ADPCM needs its `length`.
    fn decode(&mut self, packet: &[u8], length: Duration) -> Result<Option<Audio>, Failure> {
        if let Some(sbr) = &mut self.sbr {
            sbr.count(packet);
            // The rest would be decoded only to be thrown away.
            if sbr.has_seen_enough() {
                self.refuse_he_aac()?;
            }
        }
        let decode = AssertUnwindSafe(|| self.engine.decode(packet, length));
        match catch_unwind(decode) {
            Ok(Some((rate, channels))) => {
                let block = Audio::new(rate, channels)?;
                self.decoded_packets += 1;
                self.last_frames = Some(block.frames());
                return Ok(Some(block));
            }
            Ok(None) => {}
            // A third-party decoder that panicked is in no known state.
            Err(_) => self.engine = Engine::new(&self.parameters)?,
        }
        self.failed_packets += 1;
        Ok(None)
    }

    /// Passes the samples of `packet` to `collector`, or silence if it is damaged.
    pub(in crate::decode) fn decode_into(
        &mut self,
        packet: &[u8],
        collector: &mut Collector,
    ) -> Result<(), Failure> {
        match self.decode(packet, Duration::ZERO)? {
            Some(block) => collector.push(block),
            None => {
                collector.mark_damage(self.packet_frames());
                Ok(())
            }
        }
    }

    /// Passes all the whole frames of uncompressed `samples` to `collector`.
    pub(in crate::decode) fn decode_samples(
        &mut self,
        mut samples: impl Read,
        frame_bytes: u64,
        collector: &mut Collector,
    ) -> Result<(), Failure> {
        const BLOCK_FRAMES: u64 = 4096;
        let mut bytes = Vec::with_capacity((BLOCK_FRAMES * frame_bytes) as usize);
        while samples.by_ref().take(BLOCK_FRAMES * frame_bytes).read_to_end(&mut bytes)? > 0 {
            self.decode_into(&bytes, collector)?;
            bytes.clear();
        }
        Ok(())
    }

    /// The samples of each of `packets`, or `None` for a damaged one. Those of a lossless codec do
    /// not depend on each other, and are decoded in parallel.
    pub(in crate::decode) fn decode_all(
        &mut self,
        packets: &[Packet],
    ) -> Result<Vec<Option<Audio>>, Failure> {
        /// Enough to repay making a decoder.
        const RUN: usize = 8;
        let in_turn = |decoder: &mut Self, packets: &[Packet]| {
            packets.iter().map(|packet| decoder.decode(&packet.data, packet.dur)).collect()
        };
        if !matches!(self.parameters.codec, CODEC_ID_FLAC | CODEC_ID_ALAC) {
            return in_turn(self, packets);
        }
        let decode_run = |run: &[Packet]| in_turn(&mut Self::new(self.parameters.clone())?, run);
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
    pub(in crate::decode) fn reset(&mut self) {
        if let Engine::Symphonia(decoder) = &mut self.engine {
            decoder.reset();
        }
    }

    /// Refuses a track that was not understood: it decoded in part, or most of it not at all.
    pub(in crate::decode) fn finish(self) -> Result<(), Failure> {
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
