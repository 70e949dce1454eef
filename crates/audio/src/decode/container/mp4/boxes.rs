//! The nested boxes of MP4 and QuickTime files (ISO/IEC 14496-12).

use crate::decode::fields::big_endian;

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

/// A sound track's sample description.
pub(super) struct Description<'a> {
    /// Names the codec.
    pub(super) code: &'a [u8],
    pub(super) fields: &'a [u8],
    /// The boxes after the fields.
    extensions: &'a [u8],
    pub(super) rate: u32,
    pub(super) channels: u64,
    pub(super) bits: u64,
}

impl<'a> Description<'a> {
    /// The only description in the sample table `table`. `timescale` is the track's, which is its
    /// rate where the description's own field is too small.
    pub(super) fn of(table: &'a [u8], timescale: f64) -> Option<Self> {
        let list = find(table, &[b"stsd"]).filter(|list| number(list, 4, 4) == Some(1))?;
        let fields = list.get(16..)?;
        let at = |at, width| number(fields, at, width);
        // QuickTime's versions 1 and 2 have more fields, but not ISO's version 1.
        let version = at(8, 2)?;
        let length = if list[0] == 1 { 28 } else { *[28, 44, 64].get(version as usize)? };
        let (rate, channels, bits) = match version {
            2 => (f64::from_bits(at(32, 8)?), at(40, 4)?, at(48, 4)?),
            _ => (at(24, 2)? as f64, at(16, 2)?, at(18, 2)?),
        };
        let is_cut_off = version < 2 && (rate <= 1.0 || timescale % 65_536.0 == rate);
        let rate = if is_cut_off { timescale } else { rate }.round() as u32;
        let extensions = fields.get(length..)?;
        Some(Self { code: &list[12..16], fields, extensions, rate, channels, bits })
    }

    /// QuickTime nests these boxes in one more.
    pub(super) fn extension(&self, name: &'static [u8; 4]) -> Option<&'a [u8]> {
        find(self.extensions, &[name]).or_else(|| find(self.extensions, &[b"wave", name]))
    }
}
