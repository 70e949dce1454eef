//! The nested boxes of MP4 and QuickTime files (ISO/IEC 14496-12).

use std::ops::Range;

use crate::decode::fields::big_endian;
use crate::decode::source::Source;

/// The name and the body of each box of a file.
pub(super) fn top_level(source: &Source) -> impl Iterator<Item = ([u8; 4], Range<u64>)> {
    let mut end = 0u64;
    std::iter::from_fn(move || {
        let header = source.peek(end, 16).ok()?;
        let (header_bytes, size) = sizes(&header)?;
        let start = end + header_bytes;
        end = end.checked_add(size)?;
        Some((header[4..8].try_into().ok()?, start..end))
    })
}

/// The body of the box at `path` below `body`.
pub(super) fn find<'a>(body: &'a [u8], path: &[&'static [u8; 4]]) -> Option<&'a [u8]> {
    path.iter().try_fold(body, |body, name| children(body, name).next())
}

/// The bodies of the boxes called `name` directly inside `body`.
pub(super) fn children<'a>(
    mut body: &'a [u8],
    name: &'static [u8; 4],
) -> impl Iterator<Item = &'a [u8]> {
    std::iter::from_fn(move || {
        loop {
            let (header_bytes, size) = sizes(body)?;
            let (child, rest) = body.split_at_checked(usize::try_from(size).ok()?)?;
            body = rest;
            if &child[4..8] == name {
                return Some(&child[header_bytes as usize..]);
            }
        }
    })
}

/// The lengths of a box's header and of the whole box.
fn sizes(bytes: &[u8]) -> Option<(u64, u64)> {
    bytes.get(..8)?;
    let (header, size) = match number(bytes, 0, 4)? {
        1 => (16, number(bytes, 8, 8)?),
        size => (8, size),
    };
    (size >= header).then_some((header, size))
}

pub(super) fn number(bytes: &[u8], at: usize, width: usize) -> Option<u64> {
    bytes.get(at..at + width).map(big_endian)
}

/// The field after the two dates of a header box: the timescale in `mvhd` and `mdhd`, and the
/// track's identifier in `tkhd`.
pub(super) fn after_dates(header: &[u8]) -> Option<u64> {
    number(header, if *header.first()? == 1 { 20 } else { 12 }, 4)
}
