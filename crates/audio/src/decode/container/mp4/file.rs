//! The top-level boxes of an MP4 or QuickTime file.

use std::io;
use std::ops::Range;

use super::boxes::{self, find};
use crate::decode::container::choose_track;
use crate::decode::source::Window;
use crate::decode::{Collector, Source, field};

/// An index larger than this is not read; twelve hours of AAC need a tenth of it.
const MAX_INDEX_BYTES: u64 = 128 << 20;

#[derive(Default)]
pub(super) struct File {
    /// The body of the `moov` box, which is the index.
    pub(super) movie: Vec<u8>,
    pub(super) fragments: Vec<FragmentPlace>,
    /// The position after the last box.
    pub(super) end: u64,
}

#[derive(Default)]
pub(super) struct FragmentPlace {
    /// The position of the `moof` box, and the range of its body, which is empty if it was lost.
    pub(super) position: u64,
    pub(super) body: Range<u64>,
    /// The size of the `mdat` boxes that follow.
    pub(super) data_bytes: u64,
}

impl File {
    pub(super) fn scan(source: &Source) -> io::Result<Self> {
        let mut window = Window::new(source);
        let mut file = Self::default();
        while file.end < source.len() {
            let position = file.end;
            let rest = source.len() - position;
            let header = window.at(position, 16)?.to_vec();
            let name = field(&header, 4, 4);
            let is_name = name.iter().all(|byte| byte.is_ascii_graphic() || *byte == b' ');
            // A size of zero means up to the end.
            let to_the_end = (header.starts_with(&[0; 4]) && rest >= 8).then_some((8, rest));
            let sizes = boxes::sizes(&header).or(to_the_end).filter(|_| is_name);
            let is_damaged = sizes.is_none_or(|(_, size)| size > rest);
            if is_damaged
                && file.is_fragmented()
                && let Some(next) = window.find(b"moof\0\0\0\x10mfhd", position + 8)?
            {
                file.fragments.push(FragmentPlace { data_bytes: 1, ..Default::default() });
                file.end = next - 4;
                continue;
            }
            let Some((header_bytes, size)) = sizes else {
                // Samples may lie outside any box.
                if !file.is_fragmented() {
                    file.end = source.len();
                }
                break;
            };
            let body = position + header_bytes..position.saturating_add(size);
            match name {
                b"ftyp" if !file.movie.is_empty() => break,
                b"moov" if size <= MAX_INDEX_BYTES && file.movie.is_empty() => {
                    file.movie = source.peek(body.start, size - header_bytes)?;
                }
                b"moof" if size <= MAX_INDEX_BYTES => {
                    file.fragments.push(FragmentPlace {
                        position,
                        body: body.clone(),
                        data_bytes: 0,
                    });
                }
                b"mdat" => {
                    if let Some(last) = file.fragments.last_mut() {
                        last.data_bytes = last.data_bytes.saturating_add(size - header_bytes);
                    }
                }
                _ => {}
            }
            file.end = body.end.min(source.len());
        }
        Ok(file)
    }

    pub(super) fn is_fragmented(&self) -> bool {
        find(&self.movie, &[b"mvex"]).is_some()
    }

    /// The body of the sound track to read: the first that is enabled.
    pub(super) fn sound_track(&self, collector: &mut Collector) -> Option<&[u8]> {
        let is_sound = |track: &&[u8]| {
            find(track, &[b"mdia", b"hdlr"]).is_some_and(|handler| field(handler, 8, 4) == b"soun")
        };
        let is_enabled = |track: &&[u8]| {
            find(track, &[b"tkhd"])
                .and_then(|header| header.get(3))
                .is_some_and(|flags| flags & 1 == 1)
        };
        let tracks: Vec<_> = boxes::children(&self.movie, b"trak").filter(is_sound).collect();
        let enabled: Vec<_> = tracks.iter().map(is_enabled).collect();
        tracks.get(choose_track(&enabled, collector)).copied()
    }
}
