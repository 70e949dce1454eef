//! The elements of Matroska (RFC 9559) that audio needs, and their framing (RFC 8794).

use crate::decode::big_endian;

pub(super) const EBML: u64 = 0x1A45_DFA3;
pub(super) const SEGMENT: u64 = 0x1853_8067;
pub(super) const INFO: u64 = 0x1549_A966;
pub(super) const TIMESTAMP_SCALE: u64 = 0x2A_D7B1;
pub(super) const TRACKS: u64 = 0x1654_AE6B;
pub(super) const TRACK_ENTRY: u64 = 0xAE;
pub(super) const TRACK_NUMBER: u64 = 0xD7;
pub(super) const TRACK_TYPE: u64 = 0x83;
pub(super) const FLAG_DEFAULT: u64 = 0x88;
pub(super) const CODEC_ID: u64 = 0x86;
pub(super) const CODEC_PRIVATE: u64 = 0x63A2;
pub(super) const CODEC_DELAY: u64 = 0x56AA;
pub(super) const CONTENT_ENCODINGS: u64 = 0x6D80;
pub(super) const AUDIO: u64 = 0xE1;
pub(super) const SAMPLING_FREQUENCY: u64 = 0xB5;
pub(super) const CHANNELS: u64 = 0x9F;
pub(super) const BIT_DEPTH: u64 = 0x6264;
pub(super) const CLUSTER: u64 = 0x1F43_B675;
pub(super) const TIMESTAMP: u64 = 0xE7;
pub(super) const SIMPLE_BLOCK: u64 = 0xA3;
pub(super) const BLOCK_GROUP: u64 = 0xA0;
pub(super) const BLOCK: u64 = 0xA1;
pub(super) const DISCARD_PADDING: u64 = 0x75A2;
/// What else may lie among the clusters: Void, CRC-32, Position, PrevSize, SilentTracks, SeekHead,
/// Cues, Tags, Chapters and Attachments.
pub(super) const PASSED_OVER: [u64; 10] = [
    0xEC,
    0xBF,
    0xA7,
    0xAB,
    0x5854,
    0x114D_9B74,
    0x1C53_BB6B,
    0x1254_C367,
    0x1043_A770,
    0x1941_A469,
];
/// The most bytes of an element's identifier and size.
pub(super) const HEADER_BYTES: usize = 12;

#[derive(Clone, Copy)]
pub(super) struct Element {
    pub(super) id: u64,
    pub(super) header_bytes: usize,
    /// Bytes in its body; `None` where a live stream leaves that open.
    pub(super) size: Option<u64>,
}

impl Element {
    pub(super) fn parse(bytes: &[u8]) -> Option<Self> {
        let (_, id_bytes) = variable_integer(bytes).filter(|&(_, width)| width <= 4)?;
        let (size, size_bytes) = variable_integer(&bytes[id_bytes..])?;
        let size = Some(size).filter(|&size| size + 1 < 1 << (7 * size_bytes));
        Some(Self { id: big_endian(&bytes[..id_bytes]), header_bytes: id_bytes + size_bytes, size })
    }
}

/// The value at the start of `bytes`, and its width, which its leading zeros give.
pub(super) fn variable_integer(bytes: &[u8]) -> Option<(u64, usize)> {
    let width = bytes.first().filter(|&&first| first != 0)?.leading_zeros() as usize + 1;
    Some((big_endian(bytes.get(..width)?) ^ 1 << (7 * width), width))
}

/// The bodies of the elements `id` directly inside `body`.
pub(super) fn children(mut body: &[u8], id: u64) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        loop {
            let element = Element::parse(body)?;
            let size = usize::try_from(element.size?).ok()?;
            let (child, rest) = body[element.header_bytes..].split_at_checked(size)?;
            body = rest;
            if element.id == id {
                return Some(child);
            }
        }
    })
}

pub(super) fn child(body: &[u8], id: u64) -> Option<&[u8]> {
    children(body, id).next()
}

pub(super) fn integer(body: &[u8], id: u64) -> Option<u64> {
    child(body, id).map(big_endian)
}

pub(super) fn float(body: &[u8], id: u64) -> Option<f64> {
    child(body, id).map(|bytes| match bytes.len() {
        4 => f32::from_bits(big_endian(bytes) as u32).into(),
        _ => f64::from_bits(big_endian(bytes)),
    })
}

/// The ways in which a block holds its packets, as its flags number them.
pub(super) const NO_LACING: u8 = 0;
pub(super) const XIPH_LACING: u8 = 1;
const FIXED_LACING: u8 = 2;

/// The packets in `bytes`.
pub(super) fn unlace(bytes: &[u8], lacing: u8) -> Option<Vec<&[u8]>> {
    if lacing == NO_LACING {
        return Some(vec![bytes]);
    }
    // The sizes of all but the last packet come first.
    let (&count, mut rest) = bytes.split_first()?;
    let mut sizes: Vec<u64> = Vec::new();
    for _ in 0..count {
        let (size, width) = match lacing {
            FIXED_LACING => (rest.len() as u64 / (u64::from(count) + 1), 0),
            XIPH_LACING => {
                let full = rest.iter().position(|&byte| byte < u8::MAX)?;
                (255 * full as u64 + u64::from(rest[full]), full + 1)
            }
            _ => {
                // After the first, each is a difference, with half its range added.
                let (value, width) = variable_integer(rest)?;
                let bias = (1 << (7 * width - 1)) - 1;
                let size =
                    sizes.last().map_or(Some(value), |last| (last + value).checked_sub(bias));
                (size?, width)
            }
        };
        sizes.push(size);
        rest = &rest[width..];
    }
    let mut packets = Vec::new();
    for size in sizes {
        packets.push(rest.split_off(..usize::try_from(size).ok()?)?);
    }
    packets.push(rest);
    Some(packets)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_lacing_gives_the_packets() {
        let packets = Some(vec![b"abc".as_slice(), b"d", b"ef"]);
        assert_eq!(unlace(b"\x02\x03\x01abcdef", XIPH_LACING), packets);
        assert_eq!(unlace(b"\x02\x83\xBDabcdef", 3), packets);
        assert_eq!(unlace(b"\x01abcdef", FIXED_LACING), Some(vec![b"abc".as_slice(), b"def"]));
        assert_eq!(unlace(b"\x01\x09abc", XIPH_LACING), None);
    }
}
