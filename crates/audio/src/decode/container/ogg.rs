//! Ogg with Vorbis, Opus or FLAC (RFC 3533). A page that fails its checksum is still decoded,
//! since it holds a second of sound, and the next intact page puts the timing right.

use std::io;

use symphonia::core::checksum::Crc32;
use symphonia::core::codecs::audio::well_known::{CODEC_ID_FLAC, CODEC_ID_OPUS, CODEC_ID_VORBIS};
use symphonia::core::io::Monitor;

use super::{choose_track, no_track};
use crate::decode::block::Block;
use crate::decode::codec::Decoder;
use crate::decode::source::Window;
use crate::decode::{Collector, Extent, Failure, Source, big_endian, field, little_endian};

const HEADER_BYTES: usize = 27;
const CONTINUED: u8 = 1;
const FIRST: u8 = 2;
const LAST: u8 = 4;
/// How the first packet of each audio codec begins. Speex is not built in.
const SIGNATURES: [&[u8]; 4] = [b"\x01vorbis", b"OpusHead", b"\x7FFLAC", b"Speex   "];
/// Far more than any encoder puts into one page.
const MAX_PAGE_SAMPLES: usize = 1 << 25;
/// Seconds. A first page that ends later than this belongs to a broadcast joined part-way.
const MAX_LOST_START: f64 = 10.0;

struct Page {
    flags: u8,
    /// The frames decoded by its end, unless no packet ends in it or it is damaged.
    granule: Option<i64>,
    serial: u64,
    sequence: u64,
    lacing: Vec<u8>,
    body: Vec<u8>,
    is_intact: bool,
    /// The position after it.
    end: u64,
}

impl Page {
    /// The first page from `position` on whose length can be trusted.
    fn next(window: &mut Window, mut position: u64) -> io::Result<Option<Self>> {
        // Where a page is due, one with a damaged capture pattern counts too.
        loop {
            if let Some(page) = Self::at(window, position)?
                && (page.is_intact || matches!(window.at(page.end, 4)?, b"OggS" | []))
            {
                return Ok(Some(page));
            }
            let Some(found) = window.find(b"OggS", position + 1)? else { return Ok(None) };
            position = found;
        }
    }

    fn at(window: &mut Window, position: u64) -> io::Result<Option<Self>> {
        let mut header = window.at(position, HEADER_BYTES)?.to_vec();
        let Some(&segments) = header.get(HEADER_BYTES - 1) else { return Ok(None) };
        if header.iter().zip(b"OggS").filter(|(found, right)| found == right).count() < 3 {
            return Ok(None);
        }
        let lacing = window.at(position + HEADER_BYTES as u64, segments.into())?.to_vec();
        let body_start = position + HEADER_BYTES as u64 + u64::from(segments);
        let body_bytes = lacing.iter().copied().map(usize::from).sum();
        let end = body_start + body_bytes as u64;
        if end > window.len() {
            return Ok(None);
        }
        let body = window.at(body_start, body_bytes)?.to_vec();
        let checksum = little_endian(&header[22..26]);
        header[22..26].fill(0);
        let mut crc = Crc32::new(0);
        [&header, &lacing, &body].iter().for_each(|bytes| crc.process_buf_bytes(bytes));
        let is_intact = u64::from(crc.crc()) == checksum;
        let granule = little_endian(&header[6..14]) as i64;
        Ok(Some(Self {
            flags: header[5],
            granule: Some(granule).filter(|granule| is_intact && (0..1 << 62).contains(granule)),
            serial: little_endian(&header[14..18]),
            sequence: little_endian(&header[18..22]),
            lacing,
            body,
            is_intact,
            end,
        }))
    }

    fn has(&self, flag: u8) -> bool {
        self.is_intact && self.flags & flag != 0
    }

    /// The packets that end in this page. `partial` carries one over from page to page, and is
    /// `None` if its beginning was lost.
    fn packets(&self, partial: &mut Option<Vec<u8>>) -> Vec<Vec<u8>> {
        if (self.is_intact || partial.is_none()) && self.flags & CONTINUED == 0 {
            *partial = Some(Vec::new());
        }
        let mut packets = Vec::new();
        let mut body = self.body.as_slice();
        for &length in &self.lacing {
            let (segment, rest) = body.split_at(length.into());
            body = rest;
            partial.iter_mut().for_each(|packet| packet.extend_from_slice(segment));
            if length < u8::MAX {
                packets.extend(partial.replace(Vec::new()));
            }
        }
        packets
    }
}

pub(super) fn read(source: &Source, collector: &mut Collector) -> Result<u64, Failure> {
    let mut window = Window::new(source);
    let mut position = 0;
    let mut tracks = Vec::new();
    while let Some(page) = Page::next(&mut window, position)?.filter(|page| page.flags & FIRST != 0)
    {
        position = page.end;
        if SIGNATURES.iter().any(|signature| page.body.starts_with(signature)) {
            tracks.push(page);
        }
    }
    let first = tracks.get(choose_track(&vec![false; tracks.len()], collector));
    let first = first.ok_or_else(no_track)?;
    let mut track = Track { identification: first.body.clone(), ..Track::default() };
    let mut sequence = first.sequence;
    let mut partial = Some(Vec::new());
    let mut has_ended = false;
    while let Some(page) = Page::next(&mut window, position)?.filter(|page| !page.has(FIRST)) {
        position = page.end;
        if page.serial != first.serial {
            continue;
        }
        sequence += 1;
        let follows_gap = page.is_intact && page.sequence != sequence;
        if follows_gap {
            sequence = page.sequence;
            partial = None;
        }
        track.is_damaged |= follows_gap || !page.is_intact;
        track.decode(&page, &page.packets(&mut partial), source, collector)?;
        has_ended = page.flags & LAST != 0;
    }
    let decoder = track.decoder.ok_or(Failure::malformed("the file ends inside its header"))?;
    decoder.finish()?;
    if !has_ended {
        collector.mark_cut_short();
    }
    // What is left of a page that was cut off belongs to this stream.
    let next = Page::next(&mut window, position)?;
    let next_start =
        next.map(|page| page.end - (HEADER_BYTES + page.lacing.len() + page.body.len()) as u64);
    Ok(next_start.unwrap_or(if has_ended { position } else { source.len() }))
}

#[derive(Default)]
struct Track {
    /// The first packet.
    identification: Vec<u8>,
    decoder: Option<Decoder>,
    /// The granule position of the first decoded frame, once there is one.
    origin: Option<i64>,
    /// Whether there was damage since the timing was last known to be right.
    is_damaged: bool,
}

impl Track {
    /// Decodes the `packets` of `page`, and places them so that they end at its granule position.
    fn decode(
        &mut self,
        page: &Page,
        packets: &[Vec<u8>],
        source: &Source,
        collector: &mut Collector,
    ) -> Result<(), Failure> {
        let Some(mut sound) = self.decode_packets(packets)? else { return Ok(()) };
        let Some(decoder) = &self.decoder else { return Ok(()) };
        let frames = sound.frames() as i64;
        let start = page.granule.map(|granule| granule - frames);
        let origin = *self.origin.get_or_insert_with(|| {
            let is_lost =
                |&start: &i64| self.is_damaged && start as f64 <= MAX_LOST_START * decoder.rate();
            let origin = start.filter(|start| !page.has(LAST) && !is_lost(start)).unwrap_or(0);
            // Frames before granule position zero are to be dropped.
            let delay = decoder.delay(source, collector) - origin.min(0) as f64 / decoder.rate();
            collector.begin(Extent { delay, ..Extent::default() });
            origin
        });
        // Undamaged streams are not corrected by this, since some muxers round their positions.
        let lateness = start.map_or(0, |start| start - origin - collector.position() as i64);
        let excess = (-lateness).clamp(0, frames) as usize;
        if page.has(LAST) {
            sound = sound.excerpt(0..sound.frames() - excess);
        } else if self.is_damaged {
            sound = sound.excerpt(excess..sound.frames());
        }
        if self.is_damaged {
            collector.mark_damage(lateness.clamp(0, i32::MAX.into()) as usize);
            // A damaged packet can decode to a very loud burst.
            sound
                .channels
                .iter_mut()
                .flatten()
                .for_each(|sample| *sample = sample.clamp(-1.0, 1.0));
            self.is_damaged = start.is_none() || lateness < -frames;
        }
        collector.push(&sound)
    }

    /// The sound of `packets` as one block, if they have any.
    fn decode_packets(&mut self, packets: &[Vec<u8>]) -> Result<Option<Block>, Failure> {
        let mut sound: Option<Block> = None;
        for packet in packets {
            let Some(decoder) = &mut self.decoder else {
                self.decoder = open(&self.identification, packet)?;
                continue;
            };
            // FLAC's further metadata blocks do not begin like a frame.
            if self.identification[0] == 0x7F
                && self.origin.is_none()
                && !packet.starts_with(&[0xFF])
            {
                continue;
            }
            let block = match decoder.decode(packet)? {
                Some(block) => block,
                None => {
                    self.is_damaged = true;
                    let lost = decoder.packet_frames();
                    let channels = sound.iter_mut().flat_map(|sound| &mut sound.channels);
                    channels.for_each(|channel| channel.resize(channel.len() + lost, 0.0));
                    continue;
                }
            };
            let sound = sound.get_or_insert_with(|| block.excerpt(0..0));
            let pairs = sound.channels.iter_mut().zip(&block.channels);
            pairs.for_each(|(channel, more)| channel.extend_from_slice(more));
            if sound.frames() * sound.channels.len() > MAX_PAGE_SAMPLES {
                return Err(Failure::unsupported("an Ogg page holds too many samples"));
            }
        }
        Ok(sound.filter(|sound| sound.frames() > 0))
    }
}

/// The decoder, if `packet` is the last header that it needs after the `identification`.
fn open(identification: &[u8], packet: &[u8]) -> Result<Option<Decoder>, Failure> {
    let (codec, rate, setup) = match identification[0] {
        0x01 if !packet.starts_with(b"\x05vorbis") => return Ok(None),
        0x01 => {
            let rate = little_endian(field(identification, 12, 4));
            (CODEC_ID_VORBIS, rate, [identification, packet].concat())
        }
        0x7F => {
            let rate = big_endian(field(identification, 27, 3)) >> 4;
            (CODEC_ID_FLAC, rate, field(identification, 17, 34).to_vec())
        }
        b'O' => (CODEC_ID_OPUS, 0, identification.to_vec()),
        _ => return Err(Failure::unsupported("it is Speex")),
    };
    Decoder::with_setup(codec, rate as u32, 1, setup).map(Some)
}
