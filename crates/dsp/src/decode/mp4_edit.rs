//! Finds an MP4 file's encoder delay and true length, which symphonia does not apply.

use std::io::{self, Read, Seek, SeekFrom};

use super::Extent;

/// An index larger than this is not searched; twelve hours of AAC need a tenth of it.
const MAX_INDEX_BYTES: u64 = 128 << 20;

/// The extent of the first sound track, from its edit list or else from Apple's `iTunSMPB` tag.
pub(super) fn read(file: &mut (impl Read + Seek)) -> io::Result<Option<Extent>> {
    Ok(read_index(file)?.and_then(|movie| {
        let is_sound = |track: &&[u8]| {
            find(track, &[b"mdia", b"hdlr"]).and_then(|handler| handler.get(8..12)) == Some(b"soun")
        };
        let track = children(&movie, b"trak").find(is_sound)?;
        let media_scale = timescale(find(track, &[b"mdia", b"mdhd"])?)?;
        // A muxer that was never told the delay writes an edit that starts at 0.
        let edit = edit_list(&movie, track, media_scale).filter(|edit| edit.delay > 0.0);
        edit.or_else(|| apple_tag(&movie, media_scale))
    }))
}

/// The body of the `moov` box.
fn read_index(file: &mut (impl Read + Seek)) -> io::Result<Option<Vec<u8>>> {
    let (mut position, end) = (0, file.seek(SeekFrom::End(0))?);
    while position < end {
        let mut header = Vec::new();
        file.seek(SeekFrom::Start(position))?;
        file.by_ref().take(16).read_to_end(&mut header)?;
        let Some((header_bytes, size)) = box_size(&header) else { break };
        if &header[4..8] == b"moov" && size <= MAX_INDEX_BYTES {
            let mut movie = Vec::new();
            file.seek(SeekFrom::Start(position + header_bytes))?;
            file.take(size - header_bytes).read_to_end(&mut movie)?;
            return Ok(Some(movie));
        }
        position = position.saturating_add(size);
    }
    Ok(None)
}

fn edit_list(movie: &[u8], track: &[u8], media_scale: f64) -> Option<Extent> {
    let list = find(track, &[b"edts", b"elst"])?;
    let width = if *list.first()? == 1 { 8 } else { 4 };
    // A media time of −1 marks a pause before the sound, not a part of it.
    let mut edits = list.get(8..)?.chunks_exact(2 * width + 4).filter(|edit| edit[width] < 0x80);
    let edit = edits.next()?;
    let duration = number(edit, 0, width)? as f64 / timescale(find(movie, &[b"mvhd"])?)?;
    Some(Extent {
        delay: number(edit, width, width)? as f64 / media_scale,
        length: (duration > 0.0 && edits.next().is_none()).then_some(duration),
    })
}

/// The tag's text is hexadecimal words: zero, the delay, the padding and the length, in samples.
fn apple_tag(movie: &[u8], rate: f64) -> Option<Extent> {
    let name = movie.windows(8).position(|window| window == b"iTunSMPB")?;
    let text = String::from_utf8_lossy(find(&movie[name + 8..], &[b"data"])?.get(8..)?);
    let word = |index| u64::from_str_radix(text.split_whitespace().nth(index)?, 16).ok();
    let length = word(3).filter(|&samples| samples > 0).map(|samples| samples as f64 / rate);
    Some(Extent { delay: word(1)? as f64 / rate, length })
}

/// Ticks per second, from an `mvhd` or `mdhd` box.
fn timescale(header: &[u8]) -> Option<f64> {
    let at = if *header.first()? == 1 { 20 } else { 12 };
    number(header, at, 4).filter(|&scale| scale > 0).map(|scale| scale as f64)
}

fn find<'a>(body: &'a [u8], path: &[&'static [u8; 4]]) -> Option<&'a [u8]> {
    path.iter().try_fold(body, |body, name| children(body, name).next())
}

/// The bodies of the boxes called `name` directly inside `body`.
fn children<'a>(mut body: &'a [u8], name: &'static [u8; 4]) -> impl Iterator<Item = &'a [u8]> {
    std::iter::from_fn(move || {
        loop {
            let (header_bytes, size) = box_size(body)?;
            let (child, rest) = body.split_at_checked(usize::try_from(size).ok()?)?;
            body = rest;
            if &child[4..8] == name {
                return Some(&child[header_bytes as usize..]);
            }
        }
    })
}

/// The lengths of a box's header and of the whole box.
fn box_size(bytes: &[u8]) -> Option<(u64, u64)> {
    bytes.get(..8)?;
    let (header, size) = match number(bytes, 0, 4)? {
        1 => (16, number(bytes, 8, 8)?),
        size => (8, size),
    };
    (size >= header).then_some((header, size))
}

fn number(bytes: &[u8], at: usize, width: usize) -> Option<u64> {
    Some(bytes.get(at..at + width)?.iter().fold(0, |value, &byte| value << 8 | u64::from(byte)))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn boxed(name: &[u8], body: &[u8]) -> Vec<u8> {
        [&(body.len() as u32 + 8).to_be_bytes(), name, body].concat()
    }

    fn words(values: &[u32]) -> Vec<u8> {
        values.iter().flat_map(|value| value.to_be_bytes()).collect()
    }

    fn extent(in_track: &[u8], in_movie: &[u8]) -> Option<Extent> {
        let media =
            [boxed(b"mdhd", &words(&[0, 0, 0, 48000])), boxed(b"hdlr", b"\0\0\0\0\0\0\0\0soun")];
        let track = boxed(b"trak", &[&boxed(b"mdia", &media.concat()), in_track].concat());
        let movie = [&boxed(b"mvhd", &words(&[0, 0, 0, 1000])), &track, in_movie].concat();
        let file = [boxed(b"ftyp", b"M4A "), boxed(b"moov", &movie)].concat();
        read(&mut io::Cursor::new(file)).unwrap()
    }

    #[test]
    fn an_edit_list_gives_delay_and_length() {
        let edits = boxed(b"edts", &boxed(b"elst", &words(&[0, 1, 2500, 1200, 1 << 16])));
        assert_eq!(extent(&edits, &[]), Some(Extent { delay: 0.025, length: Some(2.5) }));
    }

    #[test]
    fn the_apple_tag_serves_without_an_edit_list() {
        let text = b"\0\0\0\x01\0\0\0\0 00000000 00000840 000001C0 0000000000017700";
        let tag = boxed(b"udta", &[b"iTunSMPB".as_slice(), &boxed(b"data", text)].concat());
        assert_eq!(extent(&[], &tag), Some(Extent { delay: 0.044, length: Some(2.0) }));
        assert_eq!(extent(&[], &[]), None);
    }
}
