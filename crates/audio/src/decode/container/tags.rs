//! ID3 and APE tags and padding, which taggers put before, between and after streams.
//! symphonia looks for them only at the ends of a file, and loses a FLAC file's last frame to one.

use std::io;

use crate::decode::fields::{field, little_endian};
use crate::decode::source::{Source, Window};

const ID3V1_BYTES: u64 = 128;
const APE_HEADER_BYTES: u64 = 32;

/// The position after any tags at `position`.
pub(super) fn skip(window: &mut Window, mut position: u64) -> io::Result<u64> {
    loop {
        let head = window.at(position, APE_HEADER_BYTES as usize)?;
        position += match head {
            [b'I', b'D', b'3', 2..=4, _, flags, size @ ..] if size.len() >= 4 => {
                let body = size[..4].iter().fold(0, |sum, byte| sum << 7 | u64::from(byte & 0x7F));
                let footer = if flags & 0x10 == 0 { 0 } else { 10 };
                10 + body + footer
            }
            [b'T', b'A', b'G', ..] => ID3V1_BYTES,
            _ if head.starts_with(b"APETAGEX") => {
                let is_header = little_endian(field(head, 20, 4)) & 1 << 29 != 0;
                APE_HEADER_BYTES + if is_header { little_endian(field(head, 12, 4)) } else { 0 }
            }
            _ => return Ok(position.min(window.len())),
        };
    }
}

/// `source` without the tags that begin it.
pub(super) fn after(source: &Source) -> io::Result<Source> {
    Ok(source.tail(skip(&mut Window::new(source), 0)?))
}

/// `source` without the tags that end it.
pub(super) fn before(source: &Source) -> io::Result<Source> {
    let mut end = source.len();
    if end > ID3V1_BYTES && source.peek(end - ID3V1_BYTES, 3)? == b"TAG" {
        end -= ID3V1_BYTES;
    }
    let footer = source.peek(end.saturating_sub(APE_HEADER_BYTES), APE_HEADER_BYTES)?;
    if footer.starts_with(b"APETAGEX") {
        let has_header = little_endian(field(&footer, 20, 4)) & 1 << 31 != 0;
        let header = if has_header { APE_HEADER_BYTES } else { 0 };
        end = end.checked_sub(little_endian(field(&footer, 12, 4)) + header).unwrap_or(end);
    }
    Ok(source.slice(0..end))
}

/// Whether `source` holds nothing but zeros and closing tags.
pub(super) fn is_padding(source: &Source) -> io::Result<bool> {
    Ok(skip_zeros(&mut Window::new(source), 0)? >= before(source)?.len())
}

pub(super) fn skip_zeros(window: &mut Window, mut position: u64) -> io::Result<u64> {
    loop {
        let bytes = window.at(position, 4096)?;
        match bytes.iter().position(|&byte| byte != 0) {
            Some(offset) => return Ok(position + offset as u64),
            None if bytes.is_empty() => return Ok(position),
            None => position += bytes.len() as u64,
        }
    }
}
