//! Bare streams of frames: MP3, MP2, and AAC in ADTS. They have no index and no timestamps, so
//! the time that damage cost is estimated from its bytes.

mod header;

use std::io;

use symphonia::core::audio::layouts::{CHANNEL_LAYOUT_MONO, CHANNEL_LAYOUT_STEREO};
use symphonia::core::formats::FormatReader;
use symphonia::core::io::MediaSourceStream;
use symphonia::default::formats::MpaReader;

use self::header::{Format, HEADER_BYTES, Header};
use super::tags;
use crate::decode::codec::{self, Decoder};
use crate::decode::source::Window;
use crate::decode::{Collector, Extent, Failure, Source};

/// Frames in a row that show a stream to begin or resume. Chance gives one header, rarely two.
const RUN: usize = 3;
/// The same, where unknown data come first.
const RUN_AFTER_JUNK: usize = 8;
/// How far into unknown data a stream is looked for.
const MAX_JUNK: u64 = 1 << 20;
/// No frame is longer, save ADTS with more than two channels.
const MAX_FRAME_BYTES: u64 = 2881;
/// A gap every few frames is no damage: it is the packet headers of an unknown container.
const MIN_FRAMES_PER_GAP: usize = 20;

/// Whether a stream begins at the very start of `source`.
pub(super) fn begins(source: &Source) -> io::Result<bool> {
    Ok(run_at(&mut Window::new(source), 0, RUN)?.is_some())
}

pub(super) fn read(source: &Source, collector: &mut Collector) -> Result<u64, Failure> {
    let mut window = Window::new(source);
    let found = match run_at(&mut window, 0, RUN)? {
        Some(header) => Some((0, header)),
        None => find_run(&mut window, 1..MAX_JUNK, RUN_AFTER_JUNK)?,
    };
    let unknown = || Failure::unsupported("not a known audio format, or its header is cut short");
    let (mut start, mut first) = found.ok_or_else(unknown)?;
    // A stream that is damaged in its first few frames still begins with the first.
    if let Some(header) = header_at(&mut window, 0)?.filter(|header| header.format == first.format)
    {
        start = 0;
        first = header;
    }
    let format = first.format;
    if !format.is_built_in {
        return Err(Failure::unsupported("it is AAC in surround, or of a profile other than LC"));
    }
    let mut parameters = codec::parameters(format.codec, format.rate, format.channels);
    let layout = if format.channels == 1 { CHANNEL_LAYOUT_MONO } else { CHANNEL_LAYOUT_STEREO };
    parameters.with_channels(layout);
    let mut decoder = Decoder::new(parameters)?;

    let junk = start;
    if !tags::is_padding(&source.slice(0..junk))? {
        collector.warn(format!("{junk} bytes before the first frame were skipped"));
    }
    let mut stated = (None, None);
    if header::is_summary(window.at(start, first.bytes)?) {
        stated = read_summary(&source.tail(start));
        start += first.bytes as u64;
    }
    let extent = extent(stated, &decoder, source, collector);
    collector.begin(extent);
    let end = decode_frames(&mut window, start, format, &mut decoder, collector)?;
    if junk > 0 && end - junk < source.len() / 2 && !begins(&source.tail(end))? {
        return Err(unknown());
    }
    decoder.finish()?;
    Ok(end)
}

/// The encoder delay and the length, in samples, that the summary at the start of `source` gives.
fn read_summary(source: &Source) -> (Option<u32>, Option<u64>) {
    let input = MediaSourceStream::new(Box::new(source.clone()), Default::default());
    let reader = MpaReader::try_new(input, Default::default());
    let track = reader.as_ref().ok().and_then(|reader| reader.tracks().first());
    track.map_or((None, None), |track| (track.delay.filter(|&delay| delay > 0), track.num_frames))
}

fn extent(
    (delay, frames): (Option<u32>, Option<u64>),
    decoder: &Decoder,
    source: &Source,
    collector: &mut Collector,
) -> Extent {
    let length = frames.filter(|&frames| frames > 0).map(|frames| frames as f64 / decoder.rate());
    match delay {
        Some(delay) => Extent { delay: f64::from(delay) / decoder.rate(), length, is_edit: false },
        // Encoders without a LAME tag differ on whether the summary counts as a frame.
        None => Extent { delay: decoder.delay(source, collector), ..Extent::default() },
    }
}

/// Decodes from `position` to the end of the stream, and returns the position of that end.
fn decode_frames(
    window: &mut Window,
    mut position: u64,
    format: Format,
    decoder: &mut Decoder,
    collector: &mut Collector,
) -> Result<u64, Failure> {
    let mut known = [0; 4];
    let mut frames = 0;
    let mut frame_bytes = 0;
    let mut gaps = 0;
    while position < window.len() {
        let header = header_at(window, position)?.filter(|header| header.format == format);
        let mut is_whole = false;
        if let Some(header) = header {
            let frame = window.at(position, header.bytes)?;
            if header::is_summary(frame) {
                break;
            }
            known.copy_from_slice(&frame[..4]);
            is_whole = is_boundary(window, position + header.bytes as u64, known)?;
        }
        let mut resumes = None;
        if !is_whole {
            resumes = find_run(window, position + u64::from(header.is_some())..u64::MAX, RUN)?;
        }
        match (header, resumes) {
            (Some(header), None) => {
                let frame = window.at(position, header.bytes)?;
                if frame.len() < header.bytes {
                    collector.mark_cut_short();
                    position = window.len();
                    break;
                }
                decoder.decode_into(&frame[header.packet_start..], collector)?;
                frames += 1;
                frame_bytes += header.bytes;
                position = tags::skip(window, position + header.bytes as u64)?;
            }
            (None, None) => break,
            (_, Some((next, resumed))) => {
                if resumed.format != format || header::is_summary(window.at(next, resumed.bytes)?) {
                    position = next;
                    break;
                }
                let gap = next - position;
                let is_one_frame =
                    gap <= MAX_FRAME_BYTES && header::resembles(known, window.at(position, 4)?);
                let mean_bytes = (frame_bytes + resumed.bytes) as f64 / (frames + 1) as f64;
                let lost = (gap as f64 / mean_bytes).round() as usize;
                let lost =
                    if is_one_frame { count_frames(window, position..next, known)? } else { lost };
                collector.mark_damage(lost.saturating_mul(format.frames));
                decoder.reset();
                gaps += 1;
                position = next;
            }
        }
    }
    if gaps > 2 && gaps * MIN_FRAMES_PER_GAP > frames {
        return Err(Failure::unsupported("its frames lie between other data"));
    }
    Ok(position)
}

/// The frames in a short `gap` that begins with a damaged header: that one, and any intact ones.
fn count_frames(
    window: &mut Window,
    gap: std::ops::Range<u64>,
    known: [u8; 4],
) -> io::Result<usize> {
    let bytes = window.at(gap.start + 1, (gap.end - gap.start) as usize)?;
    let is_header = |bytes: &&[u8]| bytes[..2] == known[..2] && (bytes[2] ^ known[2]) & 0x0C == 0;
    Ok(1 + bytes.windows(3).filter(is_header).count())
}

fn header_at(window: &mut Window, position: u64) -> io::Result<Option<Header>> {
    Ok(Header::parse(window.at(position, HEADER_BYTES)?))
}

/// Whether a frame with the header `known` may end at `position`.
fn is_boundary(window: &mut Window, position: u64, known: [u8; 4]) -> io::Result<bool> {
    Ok(position == window.len()
        || header_at(window, position)?.is_some()
        || header::resembles(known, window.at(position, 4)?)
        || tags::skip(window, position)? > position)
}

/// The header at `position`, if `length` frames of one format begin there, or fewer end the file.
fn run_at(window: &mut Window, mut position: u64, length: usize) -> io::Result<Option<Header>> {
    let Some(first) = header_at(window, position)? else { return Ok(None) };
    for _ in 0..length {
        match header_at(window, position)? {
            Some(header) if header.format == first.format => {
                position += header.bytes as u64;
                position = position.max(tags::skip(window, position)?);
            }
            _ => return Ok((position == window.len()).then_some(first)),
        }
    }
    Ok(Some(first))
}

fn find_run(
    window: &mut Window,
    within: std::ops::Range<u64>,
    length: usize,
) -> io::Result<Option<(u64, Header)>> {
    let mut position = within.start;
    while let Some(found) = window.find(&[0xFF], position)?.filter(|found| *found < within.end) {
        if let Some(header) = run_at(window, found, length)? {
            return Ok(Some((found, header)));
        }
        position = found + 1;
    }
    Ok(None)
}
