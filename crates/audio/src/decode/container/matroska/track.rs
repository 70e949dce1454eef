//! From a Matroska track entry to its decoder.

use symphonia::core::codecs::audio::well_known as id;

use super::ebml;
use crate::decode::codec::pcm::{Pcm, Sample};
use crate::decode::codec::{self, Decoder};
use crate::decode::{Failure, field};

pub(super) fn decoder(entry: &[u8]) -> Result<Decoder, Failure> {
    if ebml::child(entry, ebml::CONTENT_ENCODINGS).is_some() {
        return Err(Failure::unsupported("its track is compressed or encrypted by Matroska"));
    }
    let audio = ebml::child(entry, ebml::AUDIO).unwrap_or_default();
    let rate = ebml::float(audio, ebml::SAMPLING_FREQUENCY).unwrap_or(8000.0).round() as u32;
    let channels = ebml::integer(audio, ebml::CHANNELS).unwrap_or(1).min(0xFFFF) as usize;
    let width = ebml::integer(audio, ebml::BIT_DEPTH).unwrap_or(0).min(0xFFFF).div_ceil(8) as usize;
    let pcm =
        |sample, is_big_endian| Pcm { sample, width, is_big_endian, rate, channels }.decoder();
    let integer = if width == 1 { Sample::Unsigned } else { Sample::Signed };
    let private = ebml::child(entry, ebml::CODEC_PRIVATE).unwrap_or_default();
    let name = String::from_utf8_lossy(ebml::child(entry, ebml::CODEC_ID).unwrap_or_default());
    let (codec, setup) = match name.trim_end_matches('\0') {
        "A_PCM/INT/LIT" => return pcm(integer, false),
        "A_PCM/INT/BIG" => return pcm(integer, true),
        "A_PCM/FLOAT/IEEE" => return pcm(Sample::Float, false),
        "A_OPUS" => (id::CODEC_ID_OPUS, private.to_vec()),
        "A_AAC" => (id::CODEC_ID_AAC, private.to_vec()),
        "A_ALAC" => (id::CODEC_ID_ALAC, private.to_vec()),
        "A_MPEG/L3" => (id::CODEC_ID_MP3, Vec::new()),
        "A_MPEG/L2" => (id::CODEC_ID_MP2, Vec::new()),
        // The stream info, without the magic and its block's header.
        "A_FLAC" => (id::CODEC_ID_FLAC, field(private, 8, 34).to_vec()),
        "A_VORBIS" => match ebml::unlace(private, ebml::XIPH_LACING).as_deref() {
            Some(&[identification, _, setup]) => {
                (id::CODEC_ID_VORBIS, [identification, setup].concat())
            }
            _ => return Err(Failure::unsupported("its Vorbis header is not understood")),
        },
        other => return Err(codec::not_built_in(other.as_bytes())),
    };
    Decoder::with_setup(codec, rate, channels, setup)
}
