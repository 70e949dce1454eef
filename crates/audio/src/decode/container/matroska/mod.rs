//! Matroska and WebM. Timestamps are used only to measure what damage cost: browsers write them
//! with jitter.

mod ebml;
mod track;

use std::io;
use std::ops::Range;

use self::ebml::Element;
use super::{choose_track, no_track};
use crate::decode::codec::Decoder;
use crate::decode::source::Window;
use crate::decode::{Collector, Extent, Failure, Source, big_endian};

const AUDIO_TRACK: u64 = 2;
const NANOSECOND: f64 = 1e-9;
/// More than the list of tracks or an audio block needs.
const MAX_ELEMENT_BYTES: u64 = 1 << 24;
/// Elements in a row that show where the clusters resume after damage.
const RUN: usize = 3;

pub(super) fn read(source: &Source, collector: &mut Collector) -> Result<u64, Failure> {
    let mut window = Window::new(source);
    let header = Header::read(&mut window)?;
    let entries: Vec<_> = ebml::children(&header.tracks, ebml::TRACK_ENTRY).collect();
    let is_audio = |entry: &&[u8]| ebml::integer(entry, ebml::TRACK_TYPE) == Some(AUDIO_TRACK);
    let audio: Vec<_> = entries.iter().copied().filter(is_audio).collect();
    let is_default = |entry: &&[u8]| ebml::integer(entry, ebml::FLAG_DEFAULT) != Some(0);
    let chosen = choose_track(&audio.iter().map(is_default).collect::<Vec<_>>(), collector);
    let entry = audio.get(chosen).ok_or_else(no_track)?;
    let decoder = track::decoder(entry)?;
    let delay = match ebml::integer(entry, ebml::CODEC_DELAY) {
        // Opus has its own header for this, and ffmpeg 5 gets this one wrong for low input rates.
        Some(delay @ 1..) if !decoder.is_opus() => delay as f64 * NANOSECOND,
        _ => decoder.delay(source, collector),
    };
    collector.begin(Extent { delay, ..Extent::default() });
    let number = |entry: &&[u8]| ebml::integer(entry, ebml::TRACK_NUMBER);
    let mut reader = Reader {
        window,
        track: number(entry).ok_or_else(no_track)?,
        tracks: entries.iter().filter_map(number).collect(),
        segment_end: header.segment_end,
        tick: header.tick,
        cluster_time: 0.0,
        last_block: None,
        packet_frames: 0,
        is_damaged: false,
        decoder,
    };
    let end = reader.read_clusters(header.end, collector)?;
    reader.decoder.finish()?;
    Ok(end)
}

/// What precedes the first cluster.
#[derive(Default)]
struct Header {
    /// The body of the list of tracks.
    tracks: Vec<u8>,
    /// The timestamps' unit in seconds.
    tick: f64,
    segment_end: Option<u64>,
    end: u64,
}

impl Header {
    fn read(window: &mut Window) -> Result<Self, Failure> {
        let mut header = Self { tick: 0.001, ..Self::default() };
        while let Some(element) = Element::parse(window.at(header.end, ebml::HEADER_BYTES)?) {
            let start = header.end + element.header_bytes as u64;
            let size = element.size.unwrap_or(0);
            let kept = size.min(MAX_ELEMENT_BYTES) as usize;
            match element.id {
                ebml::CLUSTER => return Ok(header),
                ebml::SEGMENT => header.segment_end = element.size.map(|size| start + size),
                ebml::TRACKS => header.tracks = window.at(start, kept)?.to_vec(),
                ebml::INFO => {
                    let scale = ebml::integer(window.at(start, kept)?, ebml::TIMESTAMP_SCALE);
                    header.tick = scale.map_or(header.tick, |scale| scale as f64 * NANOSECOND);
                }
                _ => {}
            }
            header.end = if element.id == ebml::SEGMENT { start } else { start + size };
        }
        Err(Failure::unsupported("its Matroska header is damaged or cut short"))
    }
}

struct Reader {
    window: Window,
    /// The number of the chosen track, and those of all.
    track: u64,
    tracks: Vec<u64>,
    segment_end: Option<u64>,
    tick: f64,
    cluster_time: f64,
    /// The time of the last block before any damage, and the collector's position before it.
    last_block: Option<(f64, usize)>,
    /// Frames in the packet before that block.
    packet_frames: usize,
    is_damaged: bool,
    decoder: Decoder,
}

impl Reader {
    /// Decodes from `position` on, and returns the position of the stream's end.
    fn read_clusters(
        &mut self,
        mut position: u64,
        collector: &mut Collector,
    ) -> Result<u64, Failure> {
        while position < self.window.len() {
            let Some((id, body)) = self.element_at(position)? else {
                if self.segment_end == Some(position) {
                    break;
                }
                let Some(resumed) = self.find_run(position + 1)? else {
                    collector.mark_cut_short();
                    return Ok(self.window.len());
                };
                collector.mark_damage(0);
                self.is_damaged = true;
                position = resumed;
                continue;
            };
            if id == ebml::EBML {
                break;
            }
            // A damaged size shows in that nothing well-formed follows.
            let is_last = body.end == self.window.len() || Some(body.end) == self.segment_end;
            let next = Element::parse(self.window.at(body.end, ebml::HEADER_BYTES)?);
            if !is_last
                && !next.is_some_and(|next| is_known(next.id))
                && let Some(resumed) = self.find_run(position + 1)?.filter(|&at| at != body.end)
            {
                collector.mark_damage(0);
                self.is_damaged = true;
                position = resumed;
                continue;
            }
            match id {
                ebml::TIMESTAMP => {
                    let ticks =
                        self.window.at(body.start, (body.end - body.start).min(8) as usize)?;
                    self.cluster_time = big_endian(ticks) as f64 * self.tick;
                }
                ebml::SIMPLE_BLOCK | ebml::BLOCK_GROUP => self.read_block(id, &body, collector)?,
                _ => {}
            }
            position = body.end;
        }
        if self.segment_end.is_some_and(|end| end > self.window.len()) {
            collector.mark_cut_short();
        }
        Ok(position)
    }

    /// The identifier and the body of a known element at `position`. That of a cluster counts as
    /// empty, so that its children are met in turn.
    fn element_at(&mut self, position: u64) -> io::Result<Option<(u64, Range<u64>)>> {
        let element = Element::parse(self.window.at(position, ebml::HEADER_BYTES)?);
        Ok(element.filter(|element| is_known(element.id)).and_then(|element| {
            let start = position + element.header_bytes as u64;
            let end = if element.id == ebml::CLUSTER { start } else { start + element.size? };
            (end <= self.window.len()).then_some((element.id, start..end))
        }))
    }

    /// The first position from `start` on at which well-formed elements follow one another.
    fn find_run(&mut self, start: u64) -> io::Result<Option<u64>> {
        'candidates: for candidate in start..self.window.len() {
            if !matches!(self.window.at(candidate, 1)?, [0x1F | 0xE7 | 0xA3 | 0xA0]) {
                continue;
            }
            let mut position = candidate;
            for _ in 0..RUN {
                let Some((id, body)) = self.element_at(position)? else { continue 'candidates };
                let track = ebml::variable_integer(self.window.at(body.start, 8)?);
                let is_plausible = match id {
                    ebml::SIMPLE_BLOCK => {
                        track.is_some_and(|(track, _)| self.tracks.contains(&track))
                    }
                    ebml::BLOCK_GROUP => self.window.at(body.start, 1)? == [ebml::BLOCK as u8],
                    ebml::TIMESTAMP => body.end - body.start <= 8,
                    _ => true,
                };
                if !is_plausible {
                    continue 'candidates;
                }
                position = body.end;
                if position == self.window.len() {
                    break;
                }
            }
            return Ok(Some(candidate));
        }
        Ok(None)
    }

    fn read_block(
        &mut self,
        id: u64,
        body: &Range<u64>,
        collector: &mut Collector,
    ) -> Result<(), Failure> {
        // Another track's block, which may be a large picture, is not read.
        let track = ebml::variable_integer(self.window.at(body.start, 8)?).map(|(track, _)| track);
        let is_other = |track: u64| track != self.track && self.tracks.contains(&track);
        if id == ebml::SIMPLE_BLOCK && track.is_some_and(is_other) {
            return Ok(());
        }
        let size = (body.end - body.start).min(MAX_ELEMENT_BYTES) as usize;
        let bytes = self.window.at(body.start, size)?.to_vec();
        let (block, padding) = match id {
            ebml::SIMPLE_BLOCK => (Some(bytes.as_slice()), None),
            _ => (ebml::child(&bytes, ebml::BLOCK), ebml::child(&bytes, ebml::DISCARD_PADDING)),
        };
        let block = match block.and_then(Block::parse) {
            Some(block) if block.track == self.track => block,
            Some(block) if is_other(block.track) => return Ok(()),
            _ => {
                collector.mark_damage(0);
                self.is_damaged = true;
                return Ok(());
            }
        };
        self.keep_time(self.cluster_time + f64::from(block.ticks) * self.tick, collector);
        // A negative padding would lie at the start, and no encoder writes one.
        let padding = padding.filter(|bytes| bytes.first().is_some_and(|&first| first < 0x80));
        let padding = padding.map_or(0.0, |bytes| big_endian(bytes) as f64 * NANOSECOND);
        let padding = (padding * self.decoder.rate()).round() as usize;
        for (index, packet) in block.packets.iter().enumerate() {
            let padding = if index + 1 == block.packets.len() { padding } else { 0 };
            match self.decoder.decode(packet)? {
                Some(sound) if padding > 0 => {
                    collector.push(&sound.excerpt(0..sound.frames().saturating_sub(padding)))?;
                }
                Some(sound) => collector.push(sound)?,
                None => {
                    collector.mark_damage(0);
                    self.is_damaged = true;
                }
            }
        }
        Ok(())
    }

    /// Fills what damage has cost before the block at `time`.
    fn keep_time(&mut self, time: f64, collector: &mut Collector) {
        let (last_time, last_position) = self.last_block.unwrap_or((0.0, 0));
        let decoded = collector.position().saturating_sub(last_position) as f64;
        let lost = (time - last_time) * self.decoder.rate() - decoded;
        let rounding = 2.0 * self.tick * self.decoder.rate();
        // An Opus packet states its own length, so damage there shows only against the timestamps.
        let usual = std::mem::replace(&mut self.packet_frames, self.decoder.packet_frames());
        let is_odd = self.decoder.is_opus() && usual > 0 && usual != self.packet_frames;
        if is_odd && !self.is_damaged && (lost + decoded - usual as f64).abs() < rounding {
            collector.mark_damage(usual.saturating_sub(self.packet_frames));
            self.packet_frames = usual;
        }
        if self.is_damaged {
            // Time runs backwards if the cluster's timestamp was lost; the next cluster has one.
            if lost < -rounding {
                return;
            }
            let packet = self.decoder.packet_frames().max(1) as f64;
            let whole_packets = (lost / packet).round() * packet;
            let lost = if (lost - whole_packets).abs() < rounding { whole_packets } else { lost };
            collector.mark_damage(lost as usize);
            self.is_damaged = false;
        }
        self.last_block = Some((time, collector.position()));
    }
}

struct Block<'a> {
    track: u64,
    /// From the cluster's timestamp.
    ticks: i16,
    packets: Vec<&'a [u8]>,
}

impl<'a> Block<'a> {
    fn parse(bytes: &'a [u8]) -> Option<Self> {
        let (track, width) = ebml::variable_integer(bytes)?;
        let (&[high, low, flags], rest) = bytes[width..].split_first_chunk()?;
        let packets = ebml::unlace(rest, flags >> 1 & 3)?;
        Some(Self { track, ticks: i16::from_be_bytes([high, low]), packets })
    }
}

fn is_known(id: u64) -> bool {
    use ebml::{BLOCK_GROUP, CLUSTER, EBML, INFO, SIMPLE_BLOCK, TIMESTAMP, TRACKS};
    matches!(id, CLUSTER | TIMESTAMP | SIMPLE_BLOCK | BLOCK_GROUP | EBML | INFO | TRACKS)
        || ebml::PASSED_OVER.contains(&id)
}
