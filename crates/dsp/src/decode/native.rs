//! Decoding with symphonia.

use std::io::ErrorKind;

use symphonia::core::codecs::audio::well_known::{
    CODEC_ID_AAC, CODEC_ID_ALAC, CODEC_ID_MP2, CODEC_ID_MP3,
};
use symphonia::core::codecs::audio::{AudioDecoder, AudioDecoderOptions};
use symphonia::core::errors::Error as Symphonia;
use symphonia::core::formats::probe::Hint;
use symphonia::core::formats::well_known::FORMAT_ID_FLAC;
use symphonia::core::formats::{FormatOptions, FormatReader, TrackType};
use symphonia::core::io::{MediaSource, MediaSourceStream};
use symphonia::core::meta::MetadataOptions;

use super::collector::Collector;
use super::{Extent, Failure};
use crate::{Audio, Recording, limits};

/// LAME's 576 samples and the decoder's 529; other encoders are within 2 ms of this.
const USUAL_MP3_DELAY: u32 = 1105;
/// The filter bank's.
const USUAL_MP2_DELAY: u32 = 481;
/// One frame, the least that any AAC encoder adds.
const USUAL_AAC_DELAY: u32 = 1024;
const ALAC_PACKET_FRAMES: u64 = 4096;

impl From<Symphonia> for Failure {
    fn from(error: Symphonia) -> Self {
        match error {
            Symphonia::IoError(error) => error.into(),
            Symphonia::LimitError(reason) => Self::OverLimit(reason.into()),
            // Some files that symphonia calls malformed are only unusual.
            other => Self::Unsupported(other.to_string()),
        }
    }
}

/// Decodes the first audio track. `stated` is its extent, where the caller has read that itself.
pub(super) fn decode(
    source: Box<dyn MediaSource>,
    stated: Option<Extent>,
) -> Result<Recording, Failure> {
    let stream = MediaSourceStream::new(source, Default::default());
    let mut format = symphonia::default::get_probe()
        .probe(&Hint::new(), stream, FormatOptions::default(), MetadataOptions::default())
        .map_err(|error| match error {
            Symphonia::IoError(_) | Symphonia::Unsupported(_) => {
                Failure::Unsupported("not a known audio format, or its header is cut short".into())
            }
            other => other.into(),
        })?;
    let no_track = || Failure::Unsupported("no audio track was found".into());
    let track = format.default_track(TrackType::Audio).ok_or_else(no_track)?;
    let codec = track.codec_params.as_ref().and_then(|codec| codec.audio()).ok_or_else(no_track)?;
    let rate = codec.sample_rate.ok_or_else(no_track)?;
    let channels = codec.channels.as_ref().map_or(1, |channels| channels.count());
    let seconds = |frames: u64| frames as f64 / f64::from(rate);

    // symphonia guesses the length of an MP3 without a header, and would cut it there.
    let usual_delay = match codec.codec {
        CODEC_ID_MP3 => Some(USUAL_MP3_DELAY),
        CODEC_ID_MP2 => Some(USUAL_MP2_DELAY),
        CODEC_ID_AAC => Some(USUAL_AAC_DELAY),
        _ => None,
    };
    let guessed = usual_delay.filter(|_| stated.is_none() && track.delay.is_none());
    let frames = track.num_frames.filter(|_| guessed.is_none() && stated.is_none());
    limits::check_shape(rate, channels, frames.unwrap_or(0)).map_err(Failure::OverLimit)?;
    let extent = stated.unwrap_or(Extent {
        delay: usual_delay.map_or(0.0, |usual| seconds(track.delay.unwrap_or(usual).into())),
        length: frames.filter(|&frames| frames > 0).map(seconds),
    });
    let mut options = AudioDecoderOptions::default();
    options.gapless = usual_delay.is_none();
    let mut decoder = symphonia::default::get_codecs().make_audio_decoder(codec, &options)?;

    // ffmpeg counts the last packet of ALAC in CAF as a full one.
    let overstated = if codec.codec == CODEC_ID_ALAC { seconds(ALAC_PACKET_FRAMES) } else { 0.0 };
    let (track, mut collector) = (track.id, Collector::new(extent, overstated));
    decode_packets(format.as_mut(), decoder.as_mut(), track, &mut collector)?;
    let mut recording = collector.finish()?;
    if let Some(delay) = guessed {
        let milliseconds = 1000.0 * seconds(delay.into());
        recording.warnings.push(format!(
            "the file does not state its encoder delay; the usual {milliseconds:.0} ms were removed"
        ));
    }
    Ok(recording)
}

fn decode_packets(
    format: &mut dyn FormatReader,
    decoder: &mut dyn AudioDecoder,
    track: u32,
    collector: &mut Collector,
) -> Result<(), Failure> {
    let mut block = Audio { rate: 0, channels: Vec::new() };
    // FLAC's reader skips a damaged frame, which shows only in the next one's sample number.
    let counts_samples = format.format_info().format == FORMAT_ID_FLAC;
    let mut expected = None;
    loop {
        let packet = match format.next_packet() {
            Ok(Some(packet)) if packet.track_id == track => packet,
            Ok(Some(_)) => continue,
            Ok(None) => return Ok(()),
            // The collector sees whether this is earlier than the header promised.
            Err(Symphonia::IoError(error)) if error.kind() == ErrorKind::UnexpectedEof => {
                return Ok(());
            }
            Err(Symphonia::DecodeError(_)) => {
                collector.mark_cut_short();
                return Ok(());
            }
            Err(Symphonia::ResetRequired) => {
                return Err(Failure::Unsupported("several streams are chained".into()));
            }
            Err(error) => return Err(error.into()),
        };
        let skipped = expected.map_or(0, |expected| packet.pts.get().saturating_sub(expected));
        if counts_samples && skipped > 0 {
            collector.replace_damaged(skipped as u64);
        }
        expected = Some(packet.pts.get().saturating_add_unsigned(packet.block_dur().get()));
        match decoder.decode(&packet) {
            Ok(samples) if samples.is_empty() => {}
            Ok(samples) => {
                block.rate = samples.spec().rate();
                samples.copy_to_vecs_planar(&mut block.channels);
                collector.push(&block)?;
            }
            Err(Symphonia::DecodeError(_) | Symphonia::IoError(_)) => {
                collector.replace_damaged(packet.block_dur().get());
            }
            Err(error) => return Err(error.into()),
        }
    }
}
