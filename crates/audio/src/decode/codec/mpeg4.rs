//! The elementary stream descriptor (ISO/IEC 14496-1), by which MP4 and CAF name AAC and MP3.

use symphonia::core::codecs::audio::AudioCodecId;
use symphonia::core::codecs::audio::well_known::{CODEC_ID_AAC, CODEC_ID_MP3};

const STREAM: u8 = 3;
const DECODER: u8 = 4;
const SETUP: u8 = 5;

/// The codec, and what its decoder must be told.
pub(in crate::decode) fn codec_and_setup(descriptor: &[u8]) -> Option<(AudioCodecId, Vec<u8>)> {
    let (&[_, _, flags], mut rest) = body(descriptor, STREAM)?.split_first_chunk()?;
    // The flags announce a stream that this one depends on, a URL, and a clock stream.
    for flag in [0x80, 0x40, 0x20].into_iter().filter(|flag| flags & flag != 0) {
        rest = rest.get(if flag == 0x40 { 1 + usize::from(*rest.first()?) } else { 2 }..)?;
    }
    let decoder = body(rest, DECODER)?;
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn optional_fields_and_padded_lengths_are_passed_over() {
        let decoder = [b"\x04\x80\x11\x40".as_slice(), &[0; 12], b"\x05\x02\x12\x10"].concat();
        for stream in [b"\x03\x17\0\0\0".as_slice(), b"\x03\x1C\0\0\x60\x02ab\0\0"] {
            let found = codec_and_setup(&[stream, &decoder].concat());
            assert_eq!(found, Some((CODEC_ID_AAC, vec![0x12, 0x10])));
        }
    }
}
