//! The frame headers of MPEG audio (ISO/IEC 11172-3 and 13818-3) and of AAC in ADTS (13818-7).

use symphonia::core::codecs::audio::AudioCodecId;
use symphonia::core::codecs::audio::well_known::{CODEC_ID_AAC, CODEC_ID_MP2, CODEC_ID_MP3};

use crate::decode::{big_endian, field};

/// Enough for either kind of header.
pub(super) const HEADER_BYTES: usize = 7;

/// In kbit/s, for the indices 1 to 14.
const MPEG1_LAYER2: [usize; 14] = [32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384];
const MPEG1_LAYER3: [usize; 14] = [32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320];
const MPEG2: [usize; 14] = [8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160];
const MPEG1_RATES: [u32; 3] = [44_100, 48_000, 32_000];
const ADTS_RATES: [u32; 13] = [
    96_000, 88_200, 64_000, 48_000, 44_100, 32_000, 24_000, 22_050, 16_000, 12_000, 11_025, 8_000,
    7_350,
];

/// What all the frames of a stream share.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Format {
    pub(super) codec: AudioCodecId,
    pub(super) rate: u32,
    pub(super) channels: usize,
    /// Samples per channel in a frame.
    pub(super) frames: usize,
    /// False for surround AAC and profiles other than LC.
    pub(super) is_built_in: bool,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Header {
    pub(super) format: Format,
    /// The length of the whole frame.
    pub(super) bytes: usize,
    /// Where in it the decoder's packet starts.
    pub(super) packet_start: usize,
}

impl Header {
    pub(super) fn parse(bytes: &[u8]) -> Option<Self> {
        match *bytes {
            [0xFF, second, ..] if second & 0xF6 == 0xF0 => Self::parse_adts(bytes),
            [0xFF, second, third, fourth, ..] if second >= 0xE0 => {
                Self::parse_mpeg(second, third, fourth)
            }
            _ => None,
        }
    }

    fn parse_mpeg(second: u8, third: u8, fourth: u8) -> Option<Self> {
        // MPEG-2 halves the rates, and MPEG-2.5 halves them again.
        let halvings = [Some(2), None, Some(1), Some(0)][usize::from(second >> 3 & 3)]?;
        let (codec, frames, bit_rates) = match (second >> 1 & 3, halvings) {
            (1, 0) => (CODEC_ID_MP3, 1152, MPEG1_LAYER3),
            (1, _) => (CODEC_ID_MP3, 576, MPEG2),
            (2, 0) => (CODEC_ID_MP2, 1152, MPEG1_LAYER2),
            (2, _) => (CODEC_ID_MP2, 1152, MPEG2),
            _ => return None,
        };
        let kilobits = bit_rates.get(usize::from(third >> 4).checked_sub(1)?)?;
        let rate = MPEG1_RATES.get(usize::from(third >> 2 & 3))? >> halvings;
        let channels = if fourth >> 6 == 3 { 1 } else { 2 };
        Some(Self {
            format: Format { codec, rate, channels, frames, is_built_in: true },
            bytes: frames * 125 * kilobits / rate as usize + usize::from(third >> 1 & 1),
            packet_start: 0,
        })
    }

    fn parse_adts(bytes: &[u8]) -> Option<Self> {
        let header = big_endian(bytes.get(..HEADER_BYTES)?);
        let bits =
            |first: usize, count: usize| (header >> (56 - first - count)) as usize % (1 << count);
        let rate = *ADTS_RATES.get(bits(18, 4))?;
        let channels = bits(23, 3);
        let is_built_in = bits(16, 2) == 1 && (1..=2).contains(&channels) && bits(54, 2) == 0;
        let format = Format { codec: CODEC_ID_AAC, rate, channels, frames: 1024, is_built_in };
        // A checksum may follow the header.
        let packet_start = if bits(15, 1) == 1 { HEADER_BYTES } else { HEADER_BYTES + 2 };
        Some(Self { format, bytes: bits(30, 13), packet_start })
            .filter(|header| header.bytes > packet_start)
    }
}

/// Whether `other` differs from the header `known` in at most one of the bytes that seldom change.
pub(super) fn resembles(known: [u8; 4], other: &[u8]) -> bool {
    const STEADY_BITS: [u8; 4] = [0xFF, 0xFF, 0x0C, 0xCC];
    let bytes = known.iter().zip(other).zip(STEADY_BITS);
    bytes.filter(|&((known, other), steady)| (known ^ other) & steady == 0).count() >= 3
}

/// Whether `frame` holds an MP3 encoder's summary of its stream (Xing, Info or VBRI), not sound.
pub(super) fn is_summary(frame: &[u8]) -> bool {
    // The name follows the side information, which has three sizes and is all zeros.
    [13, 21, 36].into_iter().any(|at| {
        matches!(field(frame, at, 4), b"Xing" | b"Info" | b"VBRI")
            && frame[6..at].iter().all(|&byte| byte == 0)
    })
}
