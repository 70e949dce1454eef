//! The nested boxes of MP4 and QuickTime files (ISO/IEC 14496-12).

use crate::decode::big_endian;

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
pub(super) fn sizes(bytes: &[u8]) -> Option<(u64, u64)> {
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
