//! The elementary stream descriptor (ISO/IEC 14496-1), by which MP4 and CAF name AAC and MP3.

use symphonia::core::codecs::audio::AudioCodecId;
use symphonia::core::codecs::audio::well_known::{CODEC_ID_AAC, CODEC_ID_MP3};

const STREAM: u8 = 3;
const DECODER: u8 = 4;
const SETUP: u8 = 5;

/// The codec, and what its decoder must be told.
pub(in crate::decode) fn codec_and_setup(descriptor: &[u8]) -> Option<(AudioCodecId, Vec<u8>)> {
    let (&[_, _, flags], rest) = body(descriptor, STREAM)?.split_first_chunk()?;
    // These flags announce a dependency, a URL or a clock, none of which a sound file has.
    let decoder = body(rest, DECODER).filter(|_| flags & 0xE0 == 0)?;
    match decoder.first()? {
        0x40 | 0x67 => Some((CODEC_ID_AAC, body(decoder.get(13..)?, SETUP)?.to_vec())),
        0x69 | 0x6B => Some((CODEC_ID_MP3, Vec::new())),
        _ => None,
    }
}

/// A number written seven bits to a byte, the high bit set in all bytes but the last. It is taken
/// off the front of `bytes`.
pub(in crate::decode) fn take_number(bytes: &mut &[u8]) -> Option<u64> {
    let width = bytes.iter().take(5).position(|byte| byte & 0x80 == 0)? + 1;
    Some(
        bytes.split_off(..width)?.iter().fold(0, |value, byte| value << 7 | u64::from(byte & 0x7F)),
    )
}

fn body(descriptor: &[u8], tag: u8) -> Option<&[u8]> {
    let mut rest = descriptor.strip_prefix(&[tag])?;
    let length = take_number(&mut rest)?;
    Some(&rest[..length.min(rest.len() as u64) as usize])
}
