//! Finds the header and the tracks of a Standard MIDI File.

use super::events::{Event, Track, big_endian, damaged};
use crate::limits::MAX_MIDI_EVENTS;
use crate::read::fault::{Fault, Result, within};
use crate::read::warnings::Warnings;

const TRACK: &[u8; 4] = b"MTrk";
const END_OF_TRACK: &[u8] = b"\xFF\x2F\0";
/// Bytes that a MacBinary wrapper puts before the file.
const MAC_BINARY_HEADER: usize = 128;

pub(super) struct File<'a> {
    pub(super) format: u16,
    pub(super) division: u16,
    pub(super) tracks: Vec<Track<'a>>,
    /// About the file as a whole.
    pub(super) warnings: Vec<String>,
}

impl File<'_> {
    /// All events with their ticks, track after track.
    pub(super) fn events(&self) -> impl Iterator<Item = (u64, Event)> {
        self.tracks.iter().flat_map(|track| track.events.iter().copied())
    }
}

/// The MIDI data in `bytes`, if that is what they are.
pub(in crate::read) fn find(bytes: &[u8]) -> Option<&[u8]> {
    if bytes.starts_with(b"RIFF") && bytes.get(8..12) == Some(b"RMID") {
        let start = position(bytes, b"MThd")?;
        let length = bytes.get(start.checked_sub(4)?..start)?.try_into().map(u32::from_le_bytes);
        let data = &bytes[start..];
        return Some(data.get(..length.ok()? as usize).unwrap_or(data));
    }
    let wrapped = bytes.get(MAC_BINARY_HEADER..).filter(|data| data.starts_with(b"MThd\0\0\0\x06"));
    bytes.starts_with(b"MThd").then_some(bytes).or(wrapped)
}

fn position(bytes: &[u8], mark: &[u8; 4]) -> Option<usize> {
    bytes.array_windows().position(|window| window == mark)
}

/// Damage inside the tracks goes to `warnings`, by tick.
pub(super) fn parse<'a>(bytes: &'a [u8], warnings: &mut Warnings) -> Result<File<'a>> {
    let header = bytes.get(8..14).ok_or_else(|| damaged("the header is cut short"))?;
    let [format, promised, division] = [0, 2, 4].map(|at| big_endian(&header[at..at + 2]) as u16);
    if format > 2 {
        let problem = format!("MIDI format {format} is unknown; export it as format 0 or 1");
        return Err(Fault::Unsupported(problem));
    }
    let mut file = File { format, division, tracks: vec![], warnings: vec![] };
    let mut chunks = Chunks { rest: &bytes[14..], was_repaired: false };
    let mut events = 0;
    let mut with_leftovers = 0;
    while let Some((body, is_whole)) = chunks.next_track() {
        let number = file.tracks.len() + 1;
        within(number, u16::MAX.into(), "tracks")?;
        let track = Track::read(body, number, is_whole, &mut events, warnings)?;
        within(events, MAX_MIDI_EVENTS, "MIDI events")?;
        with_leftovers += usize::from(track.has_leftovers);
        file.tracks.push(track);
    }
    if file.tracks.len() < promised.into() {
        let found = file.tracks.len();
        return Err(damaged(format!("only {found} of its {promised} tracks are there")));
    }
    if chunks.was_repaired {
        let warning = "the header of a track is damaged or out of place, so the track was found \
            by its start and end marks";
        file.warnings.push(warning.into());
    }
    if with_leftovers > 0 {
        file.warnings.push(format!(
            "{with_leftovers} of the tracks go on after their end mark; as in a player, what \
             follows the mark is left out"
        ));
    }
    Ok(file)
}

struct Chunks<'a> {
    rest: &'a [u8],
    was_repaired: bool,
}

impl<'a> Chunks<'a> {
    /// The next track's body, and whether it stops where the next chunk or the file's end is.
    fn next_track(&mut self) -> Option<(&'a [u8], bool)> {
        loop {
            let (header, after) = self.rest.split_at_checked(8)?;
            let (kind, length) = header.split_at(4);
            let body = after.get(..big_endian(length) as usize);
            let like_track = kind.iter().zip(TRACK).filter(|(a, b)| a == b).count();
            if like_track == 4 || like_track == 3 && body.is_some_and(|b| b.ends_with(END_OF_TRACK))
            {
                self.was_repaired |= like_track < 4;
                return Some(self.take_track(after, body));
            }
            match body.filter(|_| kind.iter().all(|&b| b.is_ascii_graphic() || b == b' ')) {
                Some(foreign) => self.rest = &after[foreign.len()..],
                None => {
                    let (padding, rest) = self.rest.split_at(position(self.rest, TRACK)?);
                    self.was_repaired |= padding.iter().any(|&byte| byte != 0);
                    self.rest = rest;
                }
            }
        }
    }

    /// `stated` is the start of `data` that the chunk's length covers, if the file is that long.
    fn take_track(&mut self, data: &'a [u8], stated: Option<&'a [u8]>) -> (&'a [u8], bool) {
        let to_next_track = &data[..position(data, TRACK).unwrap_or(data.len())];
        let is_plausible = |body: &&[u8]| {
            body.len() == to_next_track.len()
                || body.len() < to_next_track.len() && body.ends_with(END_OF_TRACK)
        };
        let body = match stated.filter(is_plausible) {
            None if to_next_track.ends_with(END_OF_TRACK) => {
                self.was_repaired = true;
                to_next_track
            }
            _ => stated.unwrap_or(data),
        };
        self.rest = &data[body.len()..];
        let ends_cleanly = self.rest.is_empty() || self.rest.starts_with(TRACK);
        (body, body.ends_with(END_OF_TRACK) || stated.is_some() && ends_cleanly)
    }
}
