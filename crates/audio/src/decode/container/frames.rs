//! Bare streams of frames: MP3, MP2, and AAC in ADTS.
//!
//! symphonia passes over damage without a sign, and reads on into the tags and the sound of a joined
//! file. So each frame that it gives is looked up in the file. There are no timestamps, so the time
//! that damage has cost is estimated from its bytes.

use std::ops::Range;

use symphonia::core::errors::Error as Symphonia;

use super::kind::Kind;
use super::stream::{Packets, Sound, Stream};
use super::tags;
use crate::decode::codec::decoder::Decoder;
use crate::decode::collector::{Collector, Extent};
use crate::decode::failure::Failure;
use crate::decode::fields::field;
use crate::decode::source::{Source, Window};

/// No frame is longer, save ADTS with more than two channels.
const MAX_FRAME_BYTES: u64 = 2881;
/// The frames in a gap are taken to be between the mean size of this many and that of the next.
const RECENT_FRAMES: u64 = 8;
/// A gap every few frames is no damage: it is the packet headers of an unknown container.
const MIN_FRAMES_PER_GAP: u64 = 20;

pub(super) fn open(source: &Source) -> Result<Stream, Failure> {
    let packets = Frames::at(source, 0)?.packets;
    // symphonia takes any profile of ADTS for LC.
    if let [0xFF, 0xF0 | 0xF1 | 0xF8 | 0xF9, ..0x40 | 0x80..] = source.peek(0, 3)?[..] {
        return Err(Failure::unsupported("it is AAC of a profile other than LC"));
    }
    let stated = packets.extent();
    // Encoders without a LAME tag differ on whether the summary counts as a frame.
    let lacks_delay = stated.delay == 0.0;
    let extent = if lacks_delay { Extent::default() } else { stated };
    let stream = Stream::new(packets.parameters(), Sound::Frames, extent);
    Ok(Stream { lacks_delay, rough_length: stated.length, ..stream })
}

/// Whether a summary, or three frames in a row, begin `source`. Chance gives one, rarely two.
pub(super) fn begins(source: &Source) -> bool {
    let head = source.slice(0..4 * MAX_FRAME_BYTES);
    let Ok(frames) = Frames::at(&head, 0) else { return false };
    let places = frames.take(3).map(|(place, ..)| place);
    let run = places
        .scan(0, |end, place| (std::mem::replace(end, place.end) == place.start).then_some(()));
    run.count() == 3 || head.peek(0, 40).is_ok_and(|frame| is_summary(&frame))
}

/// Decodes the first stream of `source`, and returns the position of its end.
pub(super) fn decode(
    source: &Source,
    decoder: &mut Decoder,
    collector: &mut Collector,
) -> Result<u64, Failure> {
    let mut window = Window::new(source);
    let mut frames = Frames::at(source, 0)?;
    let (mut known, mut last, mut count, mut bytes, mut gaps) = (None, 0..0, 0, 0, 0);
    // Some taggers leave their padding out of the tag's size.
    let start = tags::skip_zeros(&mut window, 0)?;
    let start = start + if is_summary(window.at(start, 40)?) { MAX_FRAME_BYTES } else { 0 };
    let (mut has_junk, mut recent_bytes) = (false, 0.0);
    let mut stopped = None;
    while let Some((place, format, packet)) = frames.next().or_else(|| {
        // A damaged length may lead past the end of the file.
        let is_new = stopped.replace(last.end) != Some(last.end);
        frames = is_new.then(|| Frames::at(source, last.end + 1))?.ok()?;
        frames.next()
    }) {
        // Damaged bytes may look like a frame of another kind.
        if format != *known.get_or_insert(format) {
            continue;
        }
        let size = (place.end - place.start) as f64;
        if count == 0 && place.start > start {
            has_junk = true;
            collector.warn(format!("{} bytes before the first frame were skipped", place.start));
        } else if count > 0 && place.start > last.end {
            if begins(&source.tail(last.end)) {
                break;
            }
            // From the last frame's start, since its own length may be what is damaged.
            let usual = if recent_bytes > 0.0 { (recent_bytes + size) / 2.0 } else { size };
            let spanned = (place.start - last.start) as f64 / usual;
            let lost = (spanned.round() as usize).saturating_sub(1);
            collector.mark_damage(lost.saturating_mul(decoder.packet_frames()));
            decoder.reset();
            gaps += 1;
        } else if count > 0 {
            let weight = count.min(RECENT_FRAMES) as f64;
            recent_bytes += ((last.end - last.start) as f64 - recent_bytes) / weight;
        }
        decoder.decode_into(&packet, collector)?;
        (count, bytes, last) = (count + 1, bytes + place.end - place.start, place);
        let next = tags::skip(&mut window, last.end)?;
        if is_summary(window.at(next, 40)?) || (next > last.end && !begins(&source.tail(next))) {
            break;
        } else if next > last.end {
            // A broadcast has tags between its frames.
            (frames, last) = (Frames::at(source, next)?, last.start + next - last.end..next);
        }
    }
    let rest = tags::after(&source.tail(last.end))?;
    if gaps > 2 && gaps * MIN_FRAMES_PER_GAP > count {
        return Err(Failure::unsupported("its frames lie between other data"));
    } else if count == 0 || (has_junk && 2 * bytes < source.len() && !begins(&rest)) {
        return Err(unknown());
    } else if rest.len() < MAX_FRAME_BYTES && rest.peek(0, 1)? == [0xFF] && !begins(&rest) {
        collector.mark_cut_short();
    }
    Ok(last.end)
}

fn unknown() -> Failure {
    Failure::unsupported("not a known audio format, or its header is cut short")
}

/// Gives each frame's place, the bits of its header that a stream's frames share, and its packet.
struct Frames {
    packets: Packets,
    window: Window,
    position: u64,
}

impl Frames {
    fn at(source: &Source, position: u64) -> Result<Self, Failure> {
        let packets = Packets::open(Kind::Bare, &source.tail(position), None).ok();
        let name = |packets: &Packets| packets.reader.format_info().short_name;
        let packets = packets.filter(|packets| matches!(name(packets), "mp2" | "mp3" | "aac"));
        Ok(Self { packets: packets.ok_or_else(unknown)?, window: Window::new(source), position })
    }
}

impl Iterator for Frames {
    type Item = (Range<u64>, [u8; 3], Box<[u8]>);

    fn next(&mut self) -> Option<Self::Item> {
        let packet = loop {
            match self.packets.reader.next_packet() {
                Err(Symphonia::DecodeError(_) | Symphonia::Unsupported(_)) => {}
                packet => break packet.ok()??.data,
            }
        };
        // A packet of ADTS lacks the header, which may end in a checksum.
        let is_adts = self.packets.reader.format_info().short_name == "aac";
        let header = if is_adts { 7 } else { 0 };
        let found = self.window.find(&packet, self.position + header).ok()??;
        let has_checksum = is_adts && self.window.at(found - header, 1).ok()? != [0xFF];
        let start = found.saturating_sub(header + 2 * u64::from(has_checksum));
        self.position = found + packet.len() as u64;
        // The codec, the rate and the number of channels.
        let format = match *self.window.at(start, 4).ok()? {
            [_, codec, rate, mode] if is_adts => [codec & 0xFE, rate & 0xFD, mode >> 6],
            [_, codec, rate, mode] => [codec & 0xFE, rate & 0x0C, u8::from(mode >> 6 == 3)],
            _ => return None,
        };
        Some((start..self.position, format, packet))
    }
}

/// Whether `frame` holds an MP3 encoder's summary of its stream, and not sound.
fn is_summary(frame: &[u8]) -> bool {
    // The name follows the side information, which has three sizes and is all zeros.
    [13, 21, 36].into_iter().any(|at| {
        matches!(field(frame, at, 4), b"Xing" | b"Info" | b"VBRI")
            && frame[6..at].iter().all(|&byte| byte == 0)
    })
}
