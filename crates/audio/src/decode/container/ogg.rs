//! Ogg (RFC 3533). symphonia drops a damaged page without a sign and puts the next one in its
//! place, and it reads joined files as one. So the runs of intact pages are found here.

use std::collections::HashMap;
use std::io;
use std::ops::Range;

use symphonia::core::checksum::Crc32;
use symphonia::core::formats::{Track, TrackType};
use symphonia::core::io::Monitor;
use symphonia::default::formats::OggReader;

use super::packets::MAX_LOST_START;
use super::stream::{self, Open, Packets, Piece, Sound, Stream};
use crate::decode::collector::Extent;
use crate::decode::failure::Failure;
use crate::decode::fields::{field, little_endian};
use crate::decode::source::{Source, Window};

const OPEN: Open = |bytes| Ok(Box::new(OggReader::try_new(bytes.stream(), Default::default())?));
const HEADER_BYTES: usize = 27;
/// Flags of the first and the last page of a track.
const FIRST: u8 = 2;
const LAST: u8 = 4;

pub(super) fn open(source: &Source) -> Result<Stream, Failure> {
    let Pages { serials, runs, last, next_stream } = Pages::scan(source)?;
    let (first_run, last_run) = runs.get(1).zip(runs.last()).ok_or_else(Failure::ends_in_header)?;
    let (header, opus_head) = hide_opus_mapping(source.slice(runs[0].clone()))?;
    let (is_start_lost, end) = (first_run.start > header.len(), last_run.end);
    let unknown = || Failure::unsupported("its codec is not built in, or its header is damaged");
    let mut reader = OPEN(header.then(&source.slice(first_run.clone()))).map_err(|_| unknown())?;
    let is_audio = |track: &&Track| track.track_type() == Some(TrackType::Audio);
    let mut tracks: Vec<_> = reader.tracks().iter().filter(is_audio).cloned().collect();
    tracks.sort_by_key(|track| serials.iter().position(|&serial| serial == track.id));
    let (_, warning) = stream::choose_track(&vec![false; tracks.len()]);
    let track = tracks.first().ok_or_else(unknown)?;

    let mut parameters = stream::parameters(track, b"Ogg")?;
    parameters.extra_data = opus_head.or(parameters.extra_data);

    let file = source.clone();
    let pieces = runs.into_iter().skip(1).enumerate().map(move |(index, run)| {
        Piece::new(header.then(&file.slice(run)), index > 0 || is_start_lost)
    });
    let packets = Packets { is_exact: false, ..Packets::new(OPEN, track, pieces) };
    let mut first_packets = std::iter::from_fn(|| reader.next_packet().ok().flatten());
    let first = first_packets.find(|packet| packet.track_id == track.id);
    let start = first.map_or(0.0, |first| first.pts.get() as f64 + first.trim_start.get() as f64);
    let start =
        Some(start * packets.tick).filter(|&start| !is_start_lost || start > MAX_LOST_START);
    let start = start.unwrap_or(0.0);
    // Sound before granule position zero and after that of the last page is to be dropped.
    let last = last.get(&track.id).filter(|page| page.flags & LAST != 0);
    let length = last
        .filter(|page| page.granule > 0)
        .map(|page| page.granule as f64 * packets.tick - start.max(0.0));
    let end = next_stream.unwrap_or(if last.is_some() { end } else { source.len() });
    Ok(Stream {
        // Some muxers let the positions run ahead of the sound.
        extent: Extent {
            delay: (-start).max(0.0),
            length,
            overstated: f64::INFINITY,
            is_edit: false,
        },
        lacks_delay: true,
        is_cut_short: last.is_none(),
        warnings: warning.into_iter().collect(),
        ..Stream::new(parameters, Sound::Packets(packets), end)
    })
}

/// symphonia refuses Opus whose channels belong to no speakers, such as ambisonics. It is shown a
/// `header` for mono, and the true `OpusHead` packet is returned beside that.
fn hide_opus_mapping(header: Source) -> io::Result<(Source, Option<Box<[u8]>>)> {
    const BODY: usize = HEADER_BYTES + 1;
    let size = little_endian(&header.peek(HEADER_BYTES as u64, 1)?);
    let mut page = header.peek(0, BODY as u64 + size)?;
    if field(&page, BODY, 8) != b"OpusHead" || !matches!(page.get(BODY + 18), Some(2..)) {
        return Ok((header, None));
    }
    let opus_head = page[BODY..].into();
    (page[BODY + 9], page[BODY + 18]) = (1, 0);
    let sum = checksum(&page).to_le_bytes();
    Ok((header.with(0, page).with(22, sum), Some(opus_head)))
}

fn checksum(page: &[u8]) -> u32 {
    let mut sum = Crc32::new(0);
    [&page[..22], &[0; 4], &page[26..]].iter().for_each(|part| sum.process_buf_bytes(part));
    sum.crc()
}

/// The intact pages of one file.
#[derive(Default)]
struct Pages {
    /// The tracks' serial numbers, in their order.
    serials: Vec<u32>,
    /// The header pages, and then each run of other pages from which none is missing.
    runs: Vec<Range<u64>>,
    /// The last page of each track.
    last: HashMap<u32, Page>,
    /// The position of a file that was joined on.
    next_stream: Option<u64>,
}

impl Pages {
    fn scan(source: &Source) -> io::Result<Self> {
        let mut window = Window::new(source);
        let mut pages = Self::default();
        let mut run = 0..0;
        let mut position = 0;
        while let Some(start) = window.find(b"OggS", position)? {
            position = start + 1;
            let Some(page) = Page::at(&mut window, start)? else { continue };
            let is_in_header = pages.runs.is_empty();
            if page.flags & FIRST != 0 {
                if !is_in_header {
                    pages.next_stream = Some(start);
                    break;
                }
                pages.serials.push(page.serial);
            }
            let before = pages.last.insert(page.serial, page);
            let is_next =
                before.is_none_or(|before| before.sequence.wrapping_add(1) == page.sequence);
            if if is_in_header { page.granule > 0 } else { start != run.end || !is_next } {
                pages.runs.push(std::mem::replace(&mut run, start..start));
            }
            (run.end, position) = (page.end, page.end);
        }
        pages.runs.push(run);
        Ok(pages)
    }
}

#[derive(Clone, Copy)]
struct Page {
    flags: u8,
    /// The frames decoded by its end: 0 in a header, and −1 if no packet ends in it.
    granule: i64,
    serial: u32,
    sequence: u32,
    end: u64,
}

impl Page {
    /// `None` if its checksum is wrong.
    fn at(window: &mut Window, position: u64) -> io::Result<Option<Self>> {
        let header = window.at(position, HEADER_BYTES + 255)?;
        let Some([count, lacing @ ..]) = header.get(HEADER_BYTES - 1..) else { return Ok(None) };
        let segments = lacing.iter().take(usize::from(*count));
        let bytes = HEADER_BYTES + segments.map(|&bytes| 1 + usize::from(bytes)).sum::<usize>();
        let page = window.at(position, bytes)?;
        Ok((u64::from(checksum(page)) == little_endian(&page[22..26])).then(|| Self {
            flags: page[5],
            granule: little_endian(&page[6..14]) as i64,
            serial: little_endian(&page[14..18]) as u32,
            sequence: little_endian(&page[18..22]) as u32,
            end: position + bytes as u64,
        }))
    }
}
