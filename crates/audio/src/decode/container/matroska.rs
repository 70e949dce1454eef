//! Matroska and WebM. symphonia misses that a track is a default one unless marked otherwise, hides
//! the encoder's delay and padding, and after damage stops or skips sound without a sign. So those
//! fields and the runs of intact clusters are found here.

use std::collections::HashMap;
use std::io;
use std::ops::Range;

use symphonia::core::codecs::audio::AudioCodecParameters;
use symphonia::core::codecs::audio::well_known::{CODEC_ID_OPUS, CODEC_ID_PCM_U8};
use symphonia::default::formats::MkvReader;

use super::ebml::{self, children, integer};
use super::stream::{self, Open, Packets, Piece, Sound, Stream};
use crate::decode::codec::pcm::Pcm;
use crate::decode::collector::Extent;
use crate::decode::failure::Failure;
use crate::decode::source::{Source, Window};

const OPEN: Open = |bytes| Ok(Box::new(MkvReader::try_new(bytes.stream(), Default::default())?));

const EBML: u64 = 0x1A45_DFA3;
const SEGMENT: u64 = 0x1853_8067;
const INFO: u64 = 0x1549_A966;
const TRACKS: u64 = 0x1654_AE6B;
const CLUSTER: u64 = 0x1F43_B675;
/// The seek head, cues, attachments, chapters, tags, void and a checksum.
const BESIDE_CLUSTERS: [u64; 7] =
    [0x114D_9B74, 0x1C53_BB6B, 0x1941_A469, 0x1043_A770, 0x1254_C367, 0xEC, 0xBF];
const SIMPLE_BLOCK: u64 = 0xA3;
const BLOCK_GROUP: u64 = 0xA0;
const TIMESTAMP: u64 = 0xE7;
/// The others are the cluster's position, the size of the one before, void and a checksum.
const BESIDE_BLOCKS: [u64; 5] = [TIMESTAMP, 0xA7, 0xAB, 0xEC, 0xBF];
const BLOCK: u64 = 0xA1;
const DISCARD_PADDING: u64 = 0x75A2;
const TRACK_ENTRY: u64 = 0xAE;
const TRACK_NUMBER: u64 = 0xD7;
const TRACK_TYPE: u64 = 0x83;
const FLAG_DEFAULT: u64 = 0x88;
const CODEC_ID: u64 = 0x86;
const CODEC_DELAY: u64 = 0x56AA;
const AUDIO: u64 = 0xE1;
const RATE: u64 = 0xB5;
const CHANNELS: u64 = 0x9F;
const BIT_DEPTH: u64 = 0x6264;
const CONTENT_ENCODINGS: u64 = 0x6D80;

/// The header of a segment whose size is left open.
const OPEN_SEGMENT: &[u8] = b"\x18\x53\x80\x67\x01\xFF\xFF\xFF\xFF\xFF\xFF\xFF";
const AUDIO_TRACK: u64 = 2;
const NANOSECOND: f64 = 1e-9;
/// More than the list of tracks or a block of sound needs.
const MAX_ELEMENT_BYTES: u64 = 1 << 20;
/// Each makes reading slower. Further damage costs the rest of its cluster.
const MAX_PATCHES: usize = 1000;

pub(super) fn open(source: &Source) -> Result<Stream, Failure> {
    let Segment { header, runs, patches, paddings, is_cut_short, end } = Segment::scan(source)?;
    let part = |id| header.get(&id).map(|range| source.slice(range.clone()));
    let (Some(magic), Some(info), Some(tracks)) = (part(EBML), part(INFO), part(TRACKS)) else {
        return Err(Failure::unsupported("its Matroska header is damaged or cut short"));
    };
    let list = tracks.peek(0, MAX_ELEMENT_BYTES)?;
    let entries = children(&list, TRACKS).flat_map(|list| children(list, TRACK_ENTRY));
    let audio: Vec<_> =
        entries.filter(|entry| integer(entry, TRACK_TYPE) == Some(AUDIO_TRACK)).collect();
    let is_default: Vec<_> =
        audio.iter().map(|entry| integer(entry, FLAG_DEFAULT) != Some(0)).collect();
    let (chosen, warning) = stream::choose_track(&is_default);
    let entry = audio.get(chosen).ok_or_else(stream::no_track)?;
    if children(entry, CONTENT_ENCODINGS).next().is_some() {
        return Err(Failure::unsupported("its track is compressed or encrypted by Matroska"));
    }

    let header = magic.then(&Source::memory(OPEN_SEGMENT)).then(&info).then(&tracks);
    let (first_run, _) = runs.first().ok_or_else(Failure::ends_in_header)?;
    let reader = OPEN(header.then(&source.slice(first_run.clone())))?;
    let number = integer(entry, TRACK_NUMBER).unwrap_or(0);
    let track = reader.tracks().iter().find(|track| u64::from(track.id) == number);
    let track = track.ok_or_else(stream::no_track)?;
    let name = children(entry, CODEC_ID).next().unwrap_or_default();
    let parameters =
        stream::parameters(track, name).or_else(|unknown| eight_bit(entry, name).ok_or(unknown))?;
    // Opus has its own header for this, and ffmpeg 5 gets this one wrong for low input rates.
    let delay =
        integer(entry, CODEC_DELAY).filter(|&delay| delay > 0 && parameters.codec != CODEC_ID_OPUS);
    let file = patches.into_iter().fold(source.clone(), |file, (at, bytes)| file.with(at, bytes));
    let pieces = runs.into_iter().map(move |(run, follows_damage)| {
        Piece::new(header.then(&file.slice(run)), follows_damage)
    });
    let padding = paddings.get(&number).map_or(0.0, |&padding| padding as f64 * NANOSECOND);
    let packets = Packets { is_exact: false, padding, ..Packets::new(OPEN, track, pieces) };
    // The duration is that of the longest track.
    let duration = reader.media_info().duration.filter(|_| reader.tracks().len() == 1);
    Ok(Stream {
        extent: Extent { delay: delay.unwrap_or(0) as f64 * NANOSECOND, ..Extent::default() },
        rough_length: duration.map(|ticks| ticks.get() as f64 * packets.tick),
        lacks_delay: delay.is_none(),
        is_cut_short,
        warnings: warning.into_iter().collect(),
        ..Stream::new(parameters, Sound::Packets(packets), end)
    })
}

/// symphonia does not know 8-bit samples, if the track `entry` with the codec `name` has those.
fn eight_bit(entry: &[u8], name: &[u8]) -> Option<AudioCodecParameters> {
    let audio = children(entry, AUDIO).next().filter(|_| name.starts_with(b"A_PCM/INT"))?;
    integer(audio, BIT_DEPTH).filter(|&bits| bits == 8)?;
    let rate = f64::from_be_bytes(children(audio, RATE).next()?.try_into().ok()?) as u32;
    Some(Pcm::new(CODEC_ID_PCM_U8, rate, integer(audio, CHANNELS).unwrap_or(1))?.parameters())
}

#[derive(Default)]
struct Segment {
    /// Where the elements that describe the tracks lie.
    header: HashMap<u64, Range<u64>>,
    /// Each run of well-formed clusters, and whether damage comes before it.
    runs: Vec<(Range<u64>, bool)>,
    /// What turns each damaged stretch inside a cluster into one block of an unknown track, which
    /// symphonia reports and passes over.
    patches: Vec<(u64, Vec<u8>)>,
    /// Nanoseconds of padding at the end of each track, by its number.
    paddings: HashMap<u64, u64>,
    is_cut_short: bool,
    end: u64,
}

impl Segment {
    fn scan(source: &Source) -> io::Result<Self> {
        let mut window = Window::new(source);
        let mut segment = Self::default();
        let mut position = 0;
        let mut stated_end = None;
        // `Some` inside a cluster: its end, unless that is left open.
        let mut cluster: Option<Option<u64>> = None;
        let (mut has_time, mut is_damaged) = (false, false);
        while position < source.len() && Some(position) != stated_end {
            cluster = cluster.filter(|&end| end != Some(position));
            let (id, header_bytes, size) =
                ebml::header(window.at(position, ebml::HEADER_BYTES)?).unwrap_or_default();
            let start = position + header_bytes as u64;
            let end = size.map(|size| start + size);
            let room = cluster.flatten().unwrap_or(u64::MAX).min(source.len());
            let is_outside = cluster.flatten().is_none();
            position = match (id, end.filter(|&end| end <= room)) {
                (EBML, _) if position > 0 => break,
                (SEGMENT, _) if segment.runs.is_empty() => {
                    stated_end = end;
                    start
                }
                (CLUSTER, _) if is_outside => {
                    if is_damaged || segment.runs.is_empty() {
                        segment.runs.push((position..start, std::mem::take(&mut is_damaged)));
                    }
                    (cluster, has_time) = (Some(end), false);
                    start
                }
                (EBML | INFO | TRACKS, Some(end)) if is_outside => {
                    segment.header.entry(id).or_insert(position..end);
                    end
                }
                (_, Some(end)) if is_outside && BESIDE_CLUSTERS.contains(&id) => end,
                (BLOCK_GROUP | SIMPLE_BLOCK, Some(end)) if cluster.is_some() && has_time => {
                    if id == BLOCK_GROUP && end - start < MAX_ELEMENT_BYTES {
                        segment.paddings.extend(padding(window.at(start, (end - start) as usize)?));
                    }
                    end
                }
                (_, Some(end)) if cluster.is_some() && BESIDE_BLOCKS.contains(&id) => {
                    has_time |= id == TIMESTAMP;
                    end
                }
                _ if let Some(end) = cluster.flatten().filter(|_| has_time)
                    && segment.patches.len() < MAX_PATCHES
                    && let Some(next) = find_blocks(&mut window, position + 13..end) =>
                {
                    let size = (1 << 56 | (next - position - 9)).to_be_bytes();
                    segment
                        .patches
                        .push((position, [&[SIMPLE_BLOCK as u8], &size[..], b"\x80"].concat()));
                    next
                }
                _ => {
                    (is_damaged, cluster) = (true, None);
                    let next = window
                        .find(&CLUSTER.to_be_bytes()[4..], position + u64::from(is_outside))?;
                    next.unwrap_or(source.len())
                }
            };
            if let Some((run, _)) = segment.runs.last_mut().filter(|_| !is_damaged) {
                run.end = position;
            }
        }
        segment.is_cut_short = is_damaged || stated_end.is_some_and(|end| end > source.len());
        segment.end = position;
        Ok(segment)
    }
}

/// The first position `within` the rest of a cluster from which blocks follow one another.
fn find_blocks(window: &mut Window, within: Range<u64>) -> Option<u64> {
    const RUN: usize = 3;
    let after_block = |window: &mut Window, position: u64| {
        let (id, header_bytes, size) = ebml::header(window.at(position, ebml::HEADER_BYTES).ok()?)?;
        let end = position + header_bytes as u64 + size?;
        (matches!(id, BLOCK_GROUP | SIMPLE_BLOCK) && end <= within.end).then_some(end)
    };
    (within.start..within.end.min(window.len())).find(|&start| {
        (0..RUN).try_fold(start, |position, _| after_block(window, position)).is_some()
    })
}

/// The track of a block group, and the nanoseconds to drop from its end.
fn padding(group: &[u8]) -> Option<(u64, u64)> {
    // A negative padding would lie at the start, and no encoder writes one.
    children(group, DISCARD_PADDING).next()?.first().filter(|&&first| first < 0x80)?;
    Some((ebml::number(children(group, BLOCK).next()?)?.0, integer(group, DISCARD_PADDING)?))
}
