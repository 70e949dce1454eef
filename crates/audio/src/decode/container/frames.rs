//! Bare streams of frames: MP3, MP2, and AAC in ADTS.
//!
//! symphonia passes over damage and into a joined file without a sign, so each frame that it gives
//! is checked to lie where the last one ended. There are no timestamps, so the time that damage
//! has cost is estimated from its bytes.

use std::io;
use std::ops::Range;

use symphonia::core::formats::FormatReader;
use symphonia::core::packet::Packet;
use symphonia::default::formats::{AdtsReader, MpaReader};

use super::stream::{self, Sound, Stream};
use super::tags;
use crate::decode::codec::decoder::Decoder;
use crate::decode::collector::{Collector, Extent};
use crate::decode::failure::Failure;
use crate::decode::fields::field;
use crate::decode::source::{Source, Window};

/// Frames in a row that show a stream to begin or resume. Chance gives one header, rarely two.
const RUN: usize = 3;
/// The same, where unknown data come first, and how far into those a stream is looked for.
const RUN_AFTER_JUNK: usize = 8;
const MAX_JUNK: u64 = 1 << 20;
/// No frame is longer, save ADTS with more than two channels.
const MAX_FRAME_BYTES: u64 = 2881;
/// A gap every few frames is no damage: it is the packet headers of an unknown container.
const MIN_FRAMES_PER_GAP: usize = 20;

/// The first bytes of a frame.
type Header = [u8; 4];

/// Whether a stream begins at the very start of `source`.
pub(super) fn begins(source: &Source) -> io::Result<bool> {
    Ok(find_run(source, 0..1, RUN)?.is_some())
}

pub(super) fn open(source: &Source) -> Result<Stream, Failure> {
    let found =
        if begins(source)? { Some(0) } else { find_run(source, 1..MAX_JUNK, RUN_AFTER_JUNK)? };
    let found = found.ok_or_else(unknown)?;
    let mut window = Window::new(source);
    let header = header_at(&mut window, found)?;
    // A stream that is damaged in its first few frames still begins with the first.
    let start = if format(header_at(&mut window, 0)?) == format(header) { 0 } else { found };
    if is_adts(header) && header[2] >> 6 != 1 {
        return Err(Failure::unsupported("it is AAC of a profile other than LC"));
    }
    let run = Run::at(source, start)?.or(Run::at(source, found)?).ok_or_else(unknown)?;
    let track = run.reader.tracks().first().ok_or_else(unknown)?;
    let parameters = stream::parameters(track, b"MPEG")?;
    let seconds = |frames: u64| frames as f64 / f64::from(parameters.sample_rate.unwrap_or(1));
    let length = track.num_frames.filter(|&frames| frames > 0).map(seconds);
    // Encoders without a LAME tag differ on whether the summary counts as a frame.
    let extent = track.delay.filter(|&delay| delay > 0).map(|delay| Extent {
        delay: seconds(delay.into()),
        length,
        ..Extent::default()
    });
    let has_junk = !tags::is_padding(&source.slice(0..start))?;
    let warning = has_junk.then(|| format!("{start} bytes before the first frame were skipped"));
    Ok(Stream {
        extent: extent.unwrap_or_default(),
        rough_length: length,
        lacks_delay: extent.is_none(),
        warnings: warning.into_iter().collect(),
        ..Stream::new(parameters, Sound::Frames(start, header), source.len())
    })
}

/// Decodes the frames like `known` from `start` on, and returns the position of their end.
pub(super) fn decode(
    source: &Source,
    start: u64,
    known: Header,
    decoder: &mut Decoder,
    collector: &mut Collector,
) -> Result<u64, Failure> {
    let mut window = Window::new(source);
    let mut position = start;
    let (mut frames, mut bytes, mut longest, mut gaps) = (0, 0, 0, 0);
    loop {
        // The last frame that was decoded. A summary counts as one, since it holds no sound.
        let mut last = position..position + u64::from(is_summary(&mut window, position)?);
        if let Some(mut run) = Run::at(source, position)? {
            while let Some((place, packet)) = run.next(known)? {
                decoder.decode_into(&packet.data, collector)?;
                let size = place.end - place.start;
                (frames, bytes, longest) = (frames + 1, bytes + size, longest.max(size));
                (position, last) = (place.end, place);
            }
        }
        let Some(next) = find_run(source, last.start + 1..u64::MAX, RUN)? else {
            let is_begun = known.starts_with(window.at(position, 2)?) && position < source.len();
            if is_begun && source.len() - position < MAX_FRAME_BYTES {
                collector.mark_cut_short();
                position = source.len();
            }
            break;
        };
        let after_tags = tags::skip(&mut window, position)?;
        if format(header_at(&mut window, next)?) != format(known) || is_summary(&mut window, next)?
        {
            position = position.min(next);
            break;
        }
        if next != after_tags {
            let is_one_header = (1..=MAX_FRAME_BYTES).contains(&next.saturating_sub(position))
                && resembles(header_at(&mut window, last.start)?, window.at(position, 4)?);
            let lost = if is_one_header {
                let gap = window.at(position + 1, (next - position) as usize)?;
                let headers =
                    gap.array_windows().filter(|&&header| format(header) == format(known));
                usize::from(last.end <= position) + headers.count()
            } else if next < position || 4 * (next - last.start) <= 5 * longest {
                // Only the last frame's length was wrong.
                0
            } else {
                let following = Run::at(source, next)?.and_then(|mut run| run.next(known).ok()?);
                let more = following.map_or(longest, |(place, _)| place.end - place.start);
                let mean = (bytes + more) as f64 / (frames + 1) as f64;
                let spanned = ((next - last.start) as f64 / mean).round() as usize;
                spanned.saturating_sub(usize::from(!last.is_empty()))
            };
            collector.mark_damage(lost.saturating_mul(decoder.packet_frames()));
            decoder.reset();
            gaps += 1;
        }
        position = next;
    }
    if gaps > 2 && gaps * MIN_FRAMES_PER_GAP > frames {
        return Err(Failure::unsupported("its frames lie between other data"));
    }
    if start > 0
        && position.saturating_sub(start) < source.len() / 2
        && !begins(&source.tail(position))?
    {
        return Err(unknown());
    }
    Ok(position)
}

fn unknown() -> Failure {
    Failure::unsupported("not a known audio format, or its header is cut short")
}

/// Frames that follow one another without a gap.
struct Run {
    reader: Box<dyn FormatReader>,
    window: Window,
    position: u64,
    is_at_summary: bool,
}

impl Run {
    fn at(source: &Source, position: u64) -> io::Result<Option<Self>> {
        let mut window = Window::new(source);
        let (input, options) = (source.tail(position).stream(), Default::default());
        let reader = if is_adts(header_at(&mut window, position)?) {
            AdtsReader::try_new(input, options).map(|reader| Box::new(reader) as _)
        } else {
            MpaReader::try_new(input, options).map(|reader| Box::new(reader) as _)
        };
        let is_at_summary = is_summary(&mut window, position)?;
        Ok(reader.ok().map(|reader| Self { reader, window, position, is_at_summary }))
    }

    /// The next frame and its place, if its header is like `known`.
    fn next(&mut self, known: Header) -> io::Result<Option<(Range<u64>, Packet)>> {
        let header = header_at(&mut self.window, self.position)?;
        let packet = (format(header) == format(known)).then(|| self.reader.next_packet());
        let Some(Ok(Some(packet))) = packet else { return Ok(None) };
        if std::mem::take(&mut self.is_at_summary) {
            let ahead =
                self.window.at(self.position, MAX_FRAME_BYTES as usize + packet.data.len())?;
            self.position += memchr::memmem::find(ahead, &packet.data).unwrap_or(0) as u64;
        }
        // A packet of ADTS lacks the header, which may end in a checksum.
        let start =
            self.position + if is_adts(header) { 9 - 2 * u64::from(header[1] & 1) } else { 0 };
        if *self.window.at(start, packet.data.len())? != *packet.data {
            return Ok(None);
        }
        let place = self.position..start + packet.data.len() as u64;
        self.position = place.end;
        Ok(Some((place, packet)))
    }
}

/// The first position `within` the range at which `length` frames begin, or fewer end the file.
fn find_run(source: &Source, within: Range<u64>, length: usize) -> io::Result<Option<u64>> {
    let mut window = Window::new(source);
    let mut position = within.start;
    while let Some(found) = window.find(&[0xFF], position)?.filter(|found| *found < within.end) {
        position = found + 1;
        let header = header_at(&mut window, found)?;
        let is_layer_2_or_3 =
            header[1] >= 0xE0 && matches!(header[1] & 6, 2 | 4) && header[2] < 0xF0;
        if !is_layer_2_or_3 && !is_adts(header) {
            continue;
        }
        let trial = source.slice(found..found + (length as u64 + 6) * MAX_FRAME_BYTES);
        let Some(mut run) = Run::at(&trial, 0)? else { continue };
        let count = std::iter::from_fn(|| run.next(header).ok()?).take(length).count();
        let end = found + run.position;
        if count == length || (count > 0 && tags::skip(&mut window, end)? == source.len()) {
            return Ok(Some(found));
        }
    }
    Ok(None)
}

fn header_at(window: &mut Window, position: u64) -> io::Result<Header> {
    Ok(window.at(position, 4)?.try_into().unwrap_or_default())
}

fn is_adts(header: Header) -> bool {
    header[0] == 0xFF && header[1] & 0xF6 == 0xF0
}

/// The bits that all the frames of a stream share: the codec, the rate and the number of channels.
fn format(header @ [first, second, third, fourth]: Header) -> Header {
    match is_adts(header) {
        true => [first, second & 0xFE, third & 0xFD, fourth >> 6],
        false => [first, second & 0xFE, third & 0x0C, u8::from(fourth >> 6 == 3)],
    }
}

/// Whether `other` differs from the header `known` in at most one of the bytes that seldom change.
fn resembles(known: Header, other: &[u8]) -> bool {
    const STEADY_BITS: Header = [0xFF, 0xFF, 0x0C, 0xCC];
    let bytes = known.iter().zip(other).zip(STEADY_BITS);
    bytes.filter(|&((known, other), steady)| (known ^ other) & steady == 0).count() >= 3
}

/// Whether the frame at `position` holds an MP3 encoder's summary of its stream, and not sound.
fn is_summary(window: &mut Window, position: u64) -> io::Result<bool> {
    let frame = window.at(position, 40)?;
    // The name follows the side information, which has three sizes and is all zeros.
    Ok([13, 21, 36].into_iter().any(|at| {
        matches!(field(frame, at, 4), b"Xing" | b"Info" | b"VBRI")
            && frame[6..at].iter().all(|&byte| byte == 0)
    }))
}
