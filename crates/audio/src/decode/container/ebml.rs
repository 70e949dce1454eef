//! The elements of a Matroska file (RFC 8794): an identifier, a size and a body.

use crate::decode::fields::big_endian;

/// The most that an identifier and a size take.
pub(super) const HEADER_BYTES: usize = 12;

/// The identifier of the element that `bytes` begin with, the length of its header, and the size of
/// its body unless that is left open.
pub(super) fn header(bytes: &[u8]) -> Option<(u64, usize, Option<u64>)> {
    let id_bytes = number(bytes)?.1;
    let (size, size_bytes) = number(&bytes[id_bytes..])?;
    let is_open = size.count_ones() as usize == 7 * size_bytes;
    Some((big_endian(&bytes[..id_bytes]), id_bytes + size_bytes, (!is_open).then_some(size)))
}

/// A number whose leading zeros tell its length, and that length.
pub(super) fn number(bytes: &[u8]) -> Option<(u64, usize)> {
    let length = bytes.first().filter(|&&first| first != 0)?.leading_zeros() as usize + 1;
    Some((big_endian(bytes.get(..length)?) ^ 1 << (7 * length), length))
}

/// The bodies of the elements with the identifier `wanted` directly inside `body`.
pub(super) fn children(mut body: &[u8], wanted: u64) -> impl Iterator<Item = &[u8]> {
    let all = std::iter::from_fn(move || {
        let (id, header_bytes, size) = header(body)?;
        let child;
        (child, body) = body[header_bytes..].split_at_checked(size?.try_into().ok()?)?;
        Some((id, child))
    });
    all.filter_map(move |(id, child)| (id == wanted).then_some(child))
}

pub(super) fn integer(body: &[u8], id: u64) -> Option<u64> {
    children(body, id).next().map(big_endian)
}
