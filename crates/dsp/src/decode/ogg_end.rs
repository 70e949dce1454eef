//! An Ogg file states no length, so only its last page shows whether it was cut short.

use std::io::{self, Read, Seek, SeekFrom};

/// Twice the largest page, so that the tail holds a whole one.
const TAIL_BYTES: u64 = 1 << 17;
const HEADER_BYTES: usize = 27;
const END_OF_STREAM: u8 = 0x04;

/// Whether `file` is Ogg, and its last whole page does not end a stream.
pub(super) fn is_cut_short(mut file: impl Read + Seek) -> io::Result<bool> {
    let mut magic = [0; 4];
    file.read_exact(&mut magic)?;
    if &magic != b"OggS" {
        return Ok(false);
    }
    let (size, mut tail) = (file.seek(SeekFrom::End(0))?, Vec::new());
    file.seek(SeekFrom::Start(size.saturating_sub(TAIL_BYTES)))?;
    file.read_to_end(&mut tail)?;
    let flags = (0..tail.len()).rev().find_map(|start| flags_of_whole_page(&tail[start..]));
    Ok(flags.is_none_or(|flags| flags & END_OF_STREAM == 0))
}

fn flags_of_whole_page(bytes: &[u8]) -> Option<u8> {
    let (header, rest) =
        bytes.split_at_checked(HEADER_BYTES).filter(|_| bytes.starts_with(b"OggS\0"))?;
    let (segments, body) = rest.split_at_checked(header[HEADER_BYTES - 1].into())?;
    let body_bytes: usize = segments.iter().copied().map(usize::from).sum();
    (body.len() >= body_bytes).then_some(header[5])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_whole_closing_page_ends_the_file() {
        let page = |flags: u8| [b"OggS\0".as_slice(), &[flags], &[0; 20], &[1, 3], b"abc"].concat();
        let whole = [page(2), page(0), page(END_OF_STREAM)].concat();
        let is_cut = |bytes: &[u8]| is_cut_short(io::Cursor::new(bytes)).unwrap();
        assert!(!is_cut(&whole) && !is_cut(b"fLaC"));
        assert!(is_cut(&whole[..whole.len() - 1]) && is_cut(&whole[..62]));
    }
}
