//! Numbers in headers.

/// The number that `bytes` hold, most significant first.
pub(super) fn big_endian(bytes: &[u8]) -> u64 {
    bytes.iter().fold(0, |value, &byte| value << 8 | u64::from(byte))
}

/// The number that `bytes` hold, least significant first.
pub(super) fn little_endian(bytes: &[u8]) -> u64 {
    bytes.iter().rev().fold(0, |value, &byte| value << 8 | u64::from(byte))
}

/// The position of `part` in `whole`, of which it is a slice.
pub(super) fn offset(whole: &[u8], part: &[u8]) -> u64 {
    (part.as_ptr().addr() - whole.as_ptr().addr()) as u64
}

/// The `width` bytes at `at`, or none if `bytes` ends before they do.
pub(super) fn field(bytes: &[u8], at: usize, width: usize) -> &[u8] {
    bytes.get(at..at + width).unwrap_or_default()
}
