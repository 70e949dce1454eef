//! The top-level boxes of an MP4 file. symphonia stops at a damaged fragment, takes no notice of a
//! missing one, and gives nothing of a file that is cut short.

use std::io;
use std::ops::Range;

use super::boxes::{self, children, find, number};
use crate::decode::container::stream::choose_track;
use crate::decode::fields::{big_endian, field};
use crate::decode::source::{Source, Window};

/// An index larger than this is not read; twelve hours of AAC need a tenth of it.
const MAX_INDEX_BYTES: u64 = 128 << 20;

pub(super) struct File {
    /// The whole file, with the last box's size put right.
    pub(super) bytes: Source,
    /// The body of the `moov` box, which is the index, and its position.
    pub(super) movie: Vec<u8>,
    pub(super) movie_start: u64,
    pub(super) fragments: Vec<Fragment>,
    pub(super) is_cut_short: bool,
}

pub(super) struct Fragment {
    /// From the `moof` box to the end of its data.
    pub(super) place: Range<u64>,
    /// Each track's identifier, and the time of its first packet in its own ticks.
    pub(super) times: Vec<(u64, i64)>,
    pub(super) follows_damage: bool,
}

impl File {
    pub(super) fn scan(source: &Source) -> io::Result<Self> {
        let mut window = Window::new(source);
        let (mut bytes, mut movie, mut movie_start) = (source.clone(), Vec::new(), 0);
        let mut fragments: Vec<Fragment> = Vec::new();
        let (mut position, mut is_damaged, mut is_cut_short) = (0, false, false);
        while position < source.len() {
            let rest = source.len() - position;
            let header = window.at(position, 16)?.to_vec();
            let name = field(&header, 4, 4);
            let is_name = name.iter().all(|byte| byte.is_ascii_graphic() || *byte == b' ');
            // A size of zero means up to the end.
            let to_the_end = (header.starts_with(&[0; 4]) && rest >= 8).then_some((8, rest));
            let sizes = boxes::sizes(&header).or(to_the_end).filter(|_| is_name);
            if sizes.is_none_or(|(_, size)| size > rest)
                && find(&movie, &[b"mvex"]).is_some()
                && let Some(next) = window.find(b"moof\0\0\0\x10mfhd", position + 8)?
            {
                (position, is_damaged) = (next - 4, true);
                continue;
            }
            let Some((header_bytes, size)) = sizes else {
                // Samples may lie outside any box.
                position = if fragments.is_empty() { source.len() } else { position };
                break;
            };
            let body = position + header_bytes..position + size.min(rest);
            let read = || source.slice(body.clone()).peek(0, MAX_INDEX_BYTES);
            match name {
                b"ftyp" if !movie.is_empty() => break,
                b"moov" if size <= MAX_INDEX_BYTES && movie.is_empty() => {
                    (movie, movie_start) = (read()?, body.start);
                }
                b"moof" => fragments.push(Fragment {
                    place: position..body.end,
                    times: children(&read()?, b"traf").filter_map(time).collect(),
                    follows_damage: std::mem::take(&mut is_damaged),
                }),
                b"mdat" => {
                    fragments.last_mut().into_iter().for_each(|last| last.place.end = body.end);
                    if body.end == source.len() && (header_bytes == 16 || rest >> 32 == 0) {
                        let (at, width) = if header_bytes == 16 { (8, 8) } else { (0, 4) };
                        bytes = bytes.with(position + at, &rest.to_be_bytes()[8 - width..]);
                    }
                }
                _ => {}
            }
            is_cut_short = name == b"moof" || (name == b"mdat" && size > rest);
            position = body.end;
        }
        Ok(Self { bytes: bytes.slice(0..position), movie, movie_start, fragments, is_cut_short })
    }

    /// The body of the first sound track that is enabled, and a warning if there are others.
    /// symphonia does not tell which are.
    pub(super) fn sound_track(&self) -> Option<(&[u8], Option<String>)> {
        let is_sound = |track: &&[u8]| {
            find(track, &[b"mdia", b"hdlr"]).is_some_and(|handler| field(handler, 8, 4) == b"soun")
        };
        let flags = |track| find(track, &[b"tkhd"]).and_then(|header| number(header, 0, 4));
        let tracks: Vec<_> = children(&self.movie, b"trak").filter(is_sound).collect();
        let enabled: Vec<_> =
            tracks.iter().map(|track| flags(track).unwrap_or(0) & 1 == 1).collect();
        let (chosen, warning) = choose_track(&enabled);
        Some((tracks.get(chosen)?, warning))
    }
}

/// From the body of a `traf` box.
fn time(part: &[u8]) -> Option<(u64, i64)> {
    let track = number(find(part, &[b"tfhd"])?, 4, 4)?;
    Some((track, big_endian(find(part, &[b"tfdt"])?.get(4..)?) as i64))
}
