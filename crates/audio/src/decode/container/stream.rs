//! What a container's header says about its sound.

use std::ops::Range;

use symphonia::core::codecs::audio::AudioCodecParameters;
use symphonia::core::codecs::audio::well_known::{
    CODEC_ID_OPUS, CODEC_ID_PCM_ALAW, CODEC_ID_PCM_MULAW,
};
use symphonia::core::formats::{FormatReader, Track};
use symphonia::core::io::{MediaSourceStream, ReadOnlySource};

use super::kind::Kind;
use crate::decode::codec::decoder::Decoder;
use crate::decode::codec::pcm::Pcm;
use crate::decode::collector::{Collector, Extent};
use crate::decode::failure::Failure;
use crate::decode::source::Source;
use crate::shape::CHANNEL_MASK_TAG;

/// Seconds. Ogg that starts this late has lost its first pages; later still, it is a broadcast.
const LOST_OGG_START: Range<f64> = 0.05..10.0;
/// The bytes that SoX states for AIFF when it cannot seek, give or take a frame.
const AIFF_PLACEHOLDER: u64 = 0x7F00_0000;

/// One track of one file.
pub(super) struct Stream {
    pub(super) parameters: AudioCodecParameters,
    pub(super) sound: Sound,
    /// Whether the codec's usual delay has yet to be taken off the start of `extent`.
    pub(super) lacks_delay: bool,
    pub(super) extent: Extent,
    /// Seconds that the header gives too roughly to trim by.
    pub(super) rough_length: Option<f64>,
    pub(super) channel_mask: Option<u32>,
    pub(super) warning: Option<String>,
}

pub(super) enum Sound {
    /// Uncompressed samples in this range of the file.
    Samples(Pcm, Range<u64>),
    Packets(Packets),
    /// MPEG audio or ADTS frames.
    Frames,
}

pub(super) struct Packets {
    pub(super) reader: Box<dyn FormatReader>,
    pub(super) track: Track,
}

impl Stream {
    pub(super) fn new(parameters: AudioCodecParameters, sound: Sound, extent: Extent) -> Self {
        let (rough_length, channel_mask, warning) = (None, None, None);
        Self { parameters, sound, lacks_delay: false, extent, rough_length, channel_mask, warning }
    }

    /// The part of the decoder's output to keep. A guessed delay is warned of.
    pub(super) fn extent(&self, decoder: &Decoder, file: &Source, to: &mut Collector) -> Extent {
        let more = if self.lacks_delay { decoder.delay(file, to) } else { 0.0 };
        let length = self.extent.length.map(|length| length - more);
        Extent { delay: self.extent.delay + more, length, ..self.extent }
    }
}

impl Packets {
    /// Of the track with the identifier `id`, or else of the only audio track.
    pub(super) fn open(kind: Kind, source: &Source, id: Option<u64>) -> Result<Self, Failure> {
        let input = match kind {
            // If they can seek, these refuse a file that is cut short or guess its length.
            Kind::Aiff | Kind::Bare => Box::new(ReadOnlySource::new(source.clone())) as _,
            _ => Box::new(source.clone()) as _,
        };
        let input = MediaSourceStream::new(input, Default::default());
        let (hint, format, metadata) = Default::default();
        let reader = symphonia::default::get_probe().probe(&hint, input, format, metadata)?;
        let mut tracks = reader.tracks().iter().filter(|track| match id {
            Some(id) => id == track.id.into(),
            None => track.codec_params.as_ref().is_some_and(|parameters| parameters.is_audio()),
        });
        match (tracks.next().cloned(), tracks.next()) {
            (Some(track), None) => Ok(Self { reader, track }),
            (None, _) => Err(no_track()),
            _ => Err(Failure::unsupported("it has several audio tracks")),
        }
    }

    pub(super) fn parameters(&self) -> AudioCodecParameters {
        let parameters = self.track.codec_params.as_ref().and_then(|parameters| parameters.audio());
        parameters.cloned().unwrap_or_default()
    }

    pub(super) fn seconds(&self, ticks: f64) -> f64 {
        let base = self.track.time_base;
        base.map_or(0.0, |base| ticks * f64::from(base.numer.get()) / f64::from(base.denom.get()))
    }

    /// As the header states it.
    pub(super) fn extent(&self) -> Extent {
        let length = self.track.num_frames.filter(|&frames| frames > 0);
        let length = length.map(|frames| self.seconds(frames as f64));
        let delay = self.seconds(self.track.delay.unwrap_or(0).into());
        Extent { delay, length, ..Extent::default() }
    }
}

/// AIFF, CAF, FLAC, Ogg and compressed WAV.
pub(super) fn open(kind: Kind, source: &Source) -> Result<Stream, Failure> {
    let (mut file, head) = (source.clone(), source.peek(0, 4096)?);
    // In a pipe, ffmpeg leaves AIFF's sizes at zero, which neither it nor symphonia can read.
    if head.starts_with(b"FORM\0\0\0\0")
        && let Some(sound) = memchr::memmem::find(&head, b"SSND\0\0\0\0")
    {
        file.patch(4, &u32::MAX.to_be_bytes());
        file.patch(sound as u64 + 4, &(AIFF_PLACEHOLDER as u32).to_be_bytes());
    }
    let mut packets = Packets::open(kind, &file, None)?;
    let (mut parameters, mut extent) = (packets.parameters(), packets.extent());
    let frames = packets.track.num_frames.unwrap_or(0);
    match kind {
        Kind::Aiff => {
            let bytes = Pcm::of(&parameters).map_or(0, |pcm| pcm.frame_bytes * frames);
            extent.length = extent.length.filter(|_| bytes.abs_diff(AIFF_PLACEHOLDER) > 256);
        }
        Kind::Caf => {
            // symphonia's decoder refuses the 8 bits that its reader states for these.
            if matches!(parameters.codec, CODEC_ID_PCM_ALAW | CODEC_ID_PCM_MULAW) {
                (parameters.bits_per_sample, parameters.bits_per_coded_sample) = (None, None);
            }
            // ffmpeg counts the last packet as a full one.
            extent.overstated = packets.seconds(parameters.frames_per_block.unwrap_or(0) as f64);
        }
        Kind::Ogg => {
            // The delay is Opus's pre-skip, or else a first packet that decodes to nothing.
            let empty = if parameters.codec == CODEC_ID_OPUS { 0.0 } else { extent.delay };
            let start = packets.seconds(packets.track.start_ts.get() as f64) + empty;
            if LOST_OGG_START.contains(&start) {
                return Err(Failure::Damaged);
            }
            let length = extent.length.map(|end| end - start.max(0.0));
            // The packet loop checks the length, with room for rounded positions.
            extent = Extent { delay: (-start).max(0.0), length, overstated: f64::MAX, ..extent };
        }
        _ => {}
    }
    let channel_mask = channel_mask(packets.reader.as_mut()).filter(|_| kind == Kind::Flac);
    let stream = Stream::new(parameters, Sound::Packets(packets), extent);
    Ok(Stream { lacks_delay: kind == Kind::Ogg, channel_mask, ..stream })
}

fn channel_mask(reader: &mut dyn FormatReader) -> Option<u32> {
    let (metadata, name) = (reader.metadata(), CHANNEL_MASK_TAG.trim_end_matches('='));
    let mut tags = metadata.current()?.media.tags.iter();
    let value = tags.find(|tag| tag.raw.key.eq_ignore_ascii_case(name))?.raw.value.to_string();
    u32::from_str_radix(value.get("0x".len()..)?, 16).ok()
}

/// The index of the audio track to read, given whether each is marked as a default one, and a
/// warning if there are others.
pub(in crate::decode) fn choose_track(is_default: &[bool]) -> (usize, Option<String>) {
    let index = is_default.iter().position(|&is_default| is_default).unwrap_or(0);
    let warning = format!(
        "the file has {} audio tracks, and only number {} was read; to use another, save it as a \
         file of its own",
        is_default.len(),
        index + 1
    );
    (index, (is_default.len() > 1).then_some(warning))
}

pub(super) fn no_track() -> Failure {
    Failure::unsupported("no audio track was found")
}
