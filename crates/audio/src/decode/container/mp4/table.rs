//! Where a track's samples lie, by its sample table. A "sample" is a packet, or a frame of PCM.

use std::ops::Range;

use super::boxes::{find, number};
use crate::decode::big_endian;

/// The byte range of each packet.
pub(super) fn packets(table: &[u8]) -> Option<impl Iterator<Item = Range<u64>>> {
    let list = find(table, &[b"stsz"])?;
    let common_size = number(list, 4, 4)?;
    let mut sizes = list.get(12..)?.chunks_exact(4).map(big_endian);
    let starts = chunks(table)?
        .flat_map(|(start, count)| (0..count).map(move |n| (n == 0).then_some(start)));
    let mut end = 0;
    Some(starts.take(number(list, 8, 4)? as usize).map_while(move |chunk_start| {
        let start = chunk_start.unwrap_or(end);
        end = start.saturating_add(if common_size == 0 { sizes.next()? } else { common_size });
        Some(start..end)
    }))
}

/// The byte range of each chunk of uncompressed frames.
pub(super) fn pcm_chunks(table: &[u8], frame_bytes: u64) -> Option<Vec<Range<u64>>> {
    // Old QuickTime files give a frame's size as 1.
    let size = number(find(table, &[b"stsz"])?, 4, 4)?;
    let size = if size == 1 { frame_bytes } else { size };
    if size == 0 || size.checked_rem(frame_bytes) != Some(0) {
        return None;
    }
    let range =
        |(start, count): (u64, u64)| start..start.saturating_add(count.saturating_mul(size));
    let ranges: Vec<_> = chunks(table)?.map(range).collect();
    // Chunks that overlap would make a small file long.
    ranges.is_sorted_by(|earlier, later| earlier.end <= later.start).then_some(ranges)
}

/// The sum of the samples' durations, in the track's ticks.
pub(super) fn duration(table: &[u8]) -> Option<f64> {
    let runs = find(table, &[b"stts"])?.get(8..)?.chunks_exact(8);
    Some(runs.map(|run| big_endian(&run[..4]) as f64 * big_endian(&run[4..]) as f64).sum())
}

/// The position of each chunk, and the number of its samples.
fn chunks(table: &[u8]) -> Option<impl Iterator<Item = (u64, u64)>> {
    let (offsets, width) = match find(table, &[b"stco"]) {
        Some(offsets) => (offsets, 4),
        None => (find(table, &[b"co64"])?, 8),
    };
    // Each run gives the number of its first chunk and the samples in each of its chunks.
    let mut runs = find(table, &[b"stsc"])?.get(8..)?.chunks_exact(12).peekable();
    let mut count = 0;
    Some((1..).zip(offsets.get(8..)?.chunks_exact(width)).map(move |(chunk, offset)| {
        while let Some(run) = runs.next_if(|run| big_endian(&run[..4]) <= chunk) {
            count = big_endian(&run[4..8]);
        }
        (big_endian(offset), count)
    }))
}
