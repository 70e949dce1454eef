//! MP4 and QuickTime: M4A, MOV, 3GP and their fragmented forms. symphonia does not tell which
//! tracks are enabled, and misreads some descriptions of their sound.

mod boxes;
mod edit;

use symphonia::core::audio::Channels;
use symphonia::core::codecs::audio::AudioCodecParameters;
use symphonia::core::codecs::audio::well_known::{CODEC_ID_ALAC, CODEC_ID_OPUS};

use self::boxes::{after_dates, children, find, number};
use super::kind::Kind;
use super::stream::{self, Packets, Sound, Stream};
use crate::decode::codec::pcm::Pcm;
use crate::decode::collector::Extent;
use crate::decode::failure::Failure;
use crate::decode::fields::{big_endian, field, offset};
use crate::decode::source::Source;

/// An index larger than this is not read; twelve hours of AAC need a tenth of it.
const MAX_INDEX_BYTES: u64 = 128 << 20;
/// Each box that is hidden from symphonia makes reading slower.
const MAX_HIDDEN: usize = 256;
/// Where a sample description of version 0 or 1 has its number of channels.
const CHANNELS: usize = 24;

pub(super) fn open(source: &Source) -> Result<Stream, Failure> {
    let missing = || Failure::unsupported("its index, the moov box, is missing");
    let (start, movie) = movie(source).ok_or_else(missing)?;
    let (track, warning) = sound_track(&movie).ok_or_else(stream::no_track)?;
    if edit::edits(track).len() > 1 {
        return Err(Failure::unsupported("its edit list has several cuts"));
    }
    // symphonia refuses a whole file for its x265 video, and would read every picture of any other.
    let id = find(track, &[b"tkhd"]).and_then(after_dates);
    let others = children(&movie, b"trak").filter(|other| !std::ptr::eq(*other, track));
    let defaults = children(find(&movie, &[b"mvex"]).unwrap_or_default(), b"trex");
    let mut file = source.clone();
    for body in others.chain(defaults.filter(|it| number(it, 4, 4) != id)).take(MAX_HIDDEN) {
        file.patch(start + offset(&movie, body) - 4, b"free");
    }
    // It also refuses a camera's four channels of PCM, so it is told of one.
    let description = description(track).ok_or(Failure::Damaged)?;
    let channels = number(description, CHANNELS, 2).filter(|_| version(description) < Some(2));
    let many_channels = channels.filter(|&channels| channels > 2);
    if many_channels.is_some() {
        file.patch(start + offset(&movie, description) + CHANNELS as u64, &1u16.to_be_bytes());
    }
    let packets = Packets::open(Kind::Mp4, &file, id)?;
    let mut parameters = packets.parameters();
    if let Some(channels) = many_channels.filter(|_| Pcm::of(&parameters).is_some()) {
        parameters.with_channels(Channels::Discrete(channels as u16));
    }
    correct(&mut parameters, track, description).ok_or(Failure::Damaged)?;
    // The index of a fragmented file gives the length of the first fragment only.
    let ticks = packets.track.duration.filter(|_| find(&movie, &[b"mvex"]).is_none());
    let length = ticks.map(|ticks| packets.seconds(ticks.get() as f64));
    let stated = match Pcm::of(&parameters) {
        Some(_) => edit::edit_list(&movie, track),
        None => edit::extent(&movie, track),
    };
    let extent = stated.unwrap_or(Extent { length, ..Extent::default() });
    let stream = Stream::new(parameters, Sound::Packets(packets), extent);
    Ok(Stream { lacks_delay: stated.is_none(), warning, ..stream })
}

/// The extent that `source` states for its sound, if it is an MP4 file.
pub(in crate::decode) fn stated_extent(source: &Source) -> Option<Extent> {
    let (_, movie) = movie(source)?;
    edit::extent(&movie, sound_track(&movie)?.0)
}

/// Whether a fragment is missing or out of reach, which symphonia does not notice.
pub(super) fn lacks_fragment(source: &Source) -> bool {
    let (mut last, mut has_header, mut end) = (None, true, 0);
    for (name, body) in boxes::top_level(source) {
        if &name == b"moof" {
            let serial = source.peek(body.start + 12, 4).map_or(0, |serial| big_endian(&serial));
            if last.replace(serial).is_some_and(|last| serial > last + 1) {
                return true;
            }
            has_header = true;
        } else if &name == b"mdat" && !std::mem::take(&mut has_header) && last.is_some() {
            return true;
        }
        end = body.end;
    }
    last.is_some() && (has_header || end != source.len())
}

/// The position and the body of the `moov` box, which is the index.
fn movie(source: &Source) -> Option<(u64, Vec<u8>)> {
    let (_, body) = boxes::top_level(source).find(|(name, _)| name == b"moov")?;
    Some((body.start, source.slice(body).peek(0, MAX_INDEX_BYTES).ok()?))
}

/// The body of the first sound track that is enabled, and a warning if there are others.
fn sound_track(movie: &[u8]) -> Option<(&[u8], Option<String>)> {
    let handler = |track| find(track, &[b"mdia", b"hdlr"]).map(|handler| field(handler, 8, 4));
    let tracks: Vec<_> =
        children(movie, b"trak").filter(|it| handler(it) == Some(b"soun")).collect();
    let flags = |track| find(track, &[b"tkhd"]).and_then(|header| number(header, 0, 4));
    let enabled: Vec<_> = tracks.iter().map(|track| flags(track).unwrap_or(0) & 1 == 1).collect();
    let (chosen, warning) = stream::choose_track(&enabled);
    Some((tracks.get(chosen)?, warning))
}

/// The first sample description of `track`, with its box's header.
fn description(track: &[u8]) -> Option<&[u8]> {
    find(track, &[b"mdia", b"minf", b"stbl", b"stsd"])?.get(8..)
}

fn version(description: &[u8]) -> Option<u64> {
    number(description, 16, 2)
}

/// symphonia misses rates over 65,535 Hz and ALAC in QuickTime, reads QuickTime's big-endian
/// samples as little-endian, and leaves the numbers of an Opus header big-endian.
fn correct(parameters: &mut AudioCodecParameters, track: &[u8], description: &[u8]) -> Option<()> {
    let timescale = after_dates(find(track, &[b"mdia", b"mdhd"])?)? as u32;
    if parameters.sample_rate.is_some_and(|rate| rate <= 1 || rate == timescale % 65_536) {
        parameters.with_sample_rate(timescale);
    }
    // QuickTime's versions 1 and 2 have more fields, and then a box with the codec's own.
    let fields = *[36, 52, 72].get(version(description)? as usize)?;
    let extension = |name| find(description.get(fields..)?, &[b"wave", name]);
    if let Some(cookie) = extension(b"alac") {
        parameters.for_codec(CODEC_ID_ALAC).with_extra_data(field(cookie, 4, 24).into());
    } else if let Some(pcm) = Pcm::of(parameters) {
        let is_big_endian = matches!(&description[4..8], b"in24" | b"in32" | b"fl32" | b"fl64")
            && extension(b"enda").is_none_or(|is_little| big_endian(is_little) == 0);
        *parameters = pcm.big_endian_if(is_big_endian).parameters();
    } else if parameters.codec == CODEC_ID_OPUS {
        for number in [10..12, 12..16, 16..18] {
            parameters.extra_data.as_mut()?.get_mut(number)?.reverse();
        }
    }
    Some(())
}
