//! Decoding with symphonia.

use std::io::ErrorKind;

use symphonia::core::codecs::audio::well_known::{
    CODEC_ID_AAC, CODEC_ID_ALAC, CODEC_ID_MP2, CODEC_ID_MP3,
};
use symphonia::core::codecs::audio::{AudioDecoder, AudioDecoderOptions};
use symphonia::core::errors::Error as Symphonia;
use symphonia::core::formats::probe::Hint;
use symphonia::core::formats::well_known::{FORMAT_ID_FLAC, FORMAT_ID_ISOMP4};
use symphonia::core::formats::{FormatOptions, FormatReader, TrackType};
use symphonia::core::io::{MediaSource, MediaSourceStream};
use symphonia::core::meta::MetadataOptions;

use super::collector::Collector;
use super::delay::{Clues, Codec, guess_warning};
use super::sbr::SbrVote;
use super::{Extent, Failure, Source};
use crate::{Audio, Recording, limits};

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

/// Decodes the first audio track.
pub(super) fn decode(source: Box<dyn MediaSource>, clues: Clues) -> Result<Recording, Failure> {
    let stream = MediaSourceStream::new(source, Default::default());
    let mut format = symphonia::default::get_probe()
        .probe(&Hint::new(), stream, FormatOptions::default(), MetadataOptions::default())
        .map_err(|error| match error {
            Symphonia::IoError(_) | Symphonia::Unsupported(_) => {
                Failure::Unsupported("not a known audio format, or its header is cut short".into())
            }
            other => other.into(),
        })?;
    let is_mp4 = format.format_info().format == FORMAT_ID_ISOMP4;
    let no_track = || Failure::Unsupported("no audio track was found".into());
    let track = format.default_track(TrackType::Audio).ok_or_else(no_track)?;
    let codec = track.codec_params.as_ref().and_then(|codec| codec.audio()).ok_or_else(no_track)?;
    let rate = codec.sample_rate.ok_or_else(no_track)?;
    let channels = codec.channels.as_ref().map_or(1, |channels| channels.count());
    let seconds = |frames: u64| frames as f64 / f64::from(rate);

    let delaying = match codec.codec {
        CODEC_ID_MP3 => Some(Codec::Mp3),
        CODEC_ID_MP2 => Some(Codec::Mp2),
        CODEC_ID_AAC => Some(Codec::Aac),
        _ => None,
    };
    let guessed = delaying
        .filter(|_| clues.stated.is_none() && track.delay.is_none())
        .map(|codec| clues.usual_delay(codec));
    let frames = track.num_frames.filter(|_| clues.stated.is_none());
    let frames = match guessed {
        None => frames,
        Some(delay) if is_mp4 => frames.map(|frames| frames.saturating_sub(delay.into())),
        // symphonia estimates the length of a raw stream, and would cut it there.
        Some(_) => None,
    };
    limits::check_shape(rate, channels, frames.unwrap_or(0)).map_err(Failure::OverLimit)?;
    let delay = guessed.or(delaying.and(track.delay)).unwrap_or(0);
    let extent = clues.stated.unwrap_or(Extent {
        delay: seconds(delay.into()),
        length: frames.filter(|&frames| frames > 0).map(seconds),
    });
    let mut options = AudioDecoderOptions::default();
    options.gapless = delaying.is_none();
    let mut decoder = symphonia::default::get_codecs().make_audio_decoder(codec, &options)?;

    // ffmpeg counts the last packet of ALAC in CAF as a full one.
    let overstated = if codec.codec == CODEC_ID_ALAC { seconds(ALAC_PACKET_FRAMES) } else { 0.0 };
    let track = track.id;
    let in_memory = clues.source.is_some_and(Source::is_in_memory);
    let mut collector = Collector::new(extent, overstated, in_memory);
    let mut sbr = (delaying == Some(Codec::Aac)).then(SbrVote::default);
    decode_packets(format.as_mut(), decoder.as_mut(), track, &mut collector, sbr.as_mut())?;
    if sbr.is_some_and(|vote| vote.is_carried()) {
        return Err(Failure::Unsupported("it is HE-AAC".into()));
    }
    let mut recording = collector.finish()?;
    recording.warnings.extend(guessed.map(|_| guess_warning(extent.delay)));
    Ok(recording)
}

fn decode_packets(
    format: &mut dyn FormatReader,
    decoder: &mut dyn AudioDecoder,
    track: u32,
    collector: &mut Collector,
    mut sbr: Option<&mut SbrVote>,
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
        if let Some(vote) = &mut sbr {
            vote.count(&packet.data);
            // The rest would be decoded only to be thrown away.
            if vote.is_closed() && vote.is_carried() {
                return Ok(());
            }
        }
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
