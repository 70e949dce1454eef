//! Uncompressed sound in QuickTime and MP4 files, as cameras and field recorders write it.
//!
//! symphonia reads `in24` and `fl32` as little-endian, refuses more than two channels, does not know
//! `ipcm`, and makes a packet of every single frame.

use std::ops::Range;

use symphonia::core::codecs::audio::well_known as id;

use super::boxes::{Description, find, number};
use crate::decode::codec::pcm::Pcm;
use crate::decode::fields::big_endian;

/// The layout of the samples, if they are uncompressed.
pub(super) fn layout(description: &Description) -> Option<Pcm> {
    let &Description { code, fields, rate, channels, bits, .. } = description;
    let is_big = description.extension(b"enda").is_none_or(|is_little| big_endian(is_little) == 0);
    let (is_float, bits, is_big_endian) = match code {
        b"twos" | b"NONE" => (false, bits, is_big),
        b"sowt" => (false, bits, false),
        b"in24" => (false, 24, is_big),
        b"in32" => (false, 32, is_big),
        b"fl32" => (true, 32, is_big),
        b"fl64" => (true, 64, is_big),
        // Core Audio's flags: float, big-endian, signed. Padded samples are not understood.
        b"lpcm" if 8 * number(fields, 56, 4)? == bits.saturating_mul(channels) => {
            let flags = number(fields, 52, 4).filter(|flags| flags & 5 != 0)?;
            (flags & 1 != 0, bits, flags & 2 != 0)
        }
        // ISO/IEC 23003-5.
        b"ipcm" | b"fpcm" => {
            let &[flags, bits] = description.extension(b"pcmC")?.get(4..6)? else { return None };
            (code == b"fpcm", bits.into(), flags & 1 == 0)
        }
        b"raw " if bits == 8 => return Pcm::new(id::CODEC_ID_PCM_U8, rate, channels),
        b"alaw" => return Pcm::new(id::CODEC_ID_PCM_ALAW, rate, channels),
        b"ulaw" => return Pcm::new(id::CODEC_ID_PCM_MULAW, rate, channels),
        _ => return None,
    };
    let codec = match (is_float, bits) {
        (false, 8) => id::CODEC_ID_PCM_S8,
        (false, 16) => id::CODEC_ID_PCM_S16LE,
        (false, 24) => id::CODEC_ID_PCM_S24LE,
        (false, 32) => id::CODEC_ID_PCM_S32LE,
        (true, 32) => id::CODEC_ID_PCM_F32LE,
        (true, 64) => id::CODEC_ID_PCM_F64LE,
        _ => return None,
    };
    Some(Pcm::new(codec, rate, channels)?.big_endian_if(is_big_endian))
}

/// The byte range of each chunk of frames, by the sample table `table`.
pub(super) fn chunks(table: &[u8], frame_bytes: u64) -> Option<Vec<Range<u64>>> {
    // Old QuickTime files give a frame's size as 1.
    let size = number(find(table, &[b"stsz"])?, 4, 4)?;
    let size = Some(if size == 1 { frame_bytes } else { size });
    let size = size.filter(|&size| size > 0 && size % frame_bytes == 0)?;
    let offsets = find(table, &[b"stco"]).map(|offsets| (offsets, 4));
    let (offsets, width) = offsets.or_else(|| Some((find(table, &[b"co64"])?, 8)))?;
    // Each run gives the number of its first chunk and the frames in each of its chunks.
    let mut runs = find(table, &[b"stsc"])?.get(8..)?.chunks_exact(12).peekable();
    let mut count = 0;
    let ranges =
        (1..).zip(offsets.get(8..)?.chunks_exact(width).map(big_endian)).map(|(chunk, start)| {
            while let Some(run) = runs.next_if(|run| big_endian(&run[..4]) <= chunk) {
                count = big_endian(&run[4..8]);
            }
            start..start.saturating_add(count.saturating_mul(size))
        });
    // Chunks that overlap would make a small file long.
    Some(ranges.collect::<Vec<_>>()).filter(|ranges| ranges.is_sorted_by(|a, b| a.end <= b.start))
}
