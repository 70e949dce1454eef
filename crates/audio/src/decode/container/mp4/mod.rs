//! MP4 and QuickTime: M4A, MOV, 3GP and their fragmented forms.

mod boxes;
mod edit;
mod file;
mod pcm;

use symphonia::core::codecs::CodecParameters;
use symphonia::core::codecs::audio::AudioCodecParameters;
use symphonia::core::codecs::audio::well_known::{CODEC_ID_ALAC, CODEC_ID_OPUS};
use symphonia::default::formats::IsoMp4Reader;

use self::boxes::{Description, children, find, number};
use self::file::File;
use super::stream::{self, Open, Packets, Piece, Sound, Stream};
use crate::decode::collector::Extent;
use crate::decode::failure::Failure;
use crate::decode::fields::field;
use crate::decode::source::Source;

const OPEN: Open =
    |bytes| Ok(Box::new(IsoMp4Reader::try_new(bytes.seekable_stream(), Default::default())?));

pub(super) fn open(source: &Source) -> Result<Stream, Failure> {
    let file = File::scan(source)?;
    if file.movie.is_empty() {
        return Err(Failure::unsupported("its index, the moov box, is missing"));
    }
    let (track, warning) = file.sound_track().ok_or_else(stream::no_track)?;
    if edit::edits(track).len() > 1 {
        return Err(Failure::unsupported("its edit list has several cuts"));
    }
    let table = find(track, &[b"mdia", b"minf", b"stbl"]).ok_or_else(unknown)?;
    let timescale = find(track, &[b"mdia", b"mdhd"]).and_then(edit::timescale);
    let timescale = timescale.ok_or_else(unknown)?;
    let description = Description::of(table, timescale).ok_or_else(unknown)?;
    let end = file.bytes.len();
    let (mut stream, length, stated) = match pcm::layout(&description) {
        Some(_) if !file.fragments.is_empty() => {
            return Err(Failure::unsupported("it has uncompressed sound in fragments"));
        }
        Some(pcm) => {
            let chunks = pcm::chunks(table, pcm.frame_bytes).ok_or_else(unknown)?;
            let frames: u64 =
                chunks.iter().map(|chunk| (chunk.end - chunk.start) / pcm.frame_bytes).sum();
            let stream = Stream::new(pcm.parameters(), Sound::Samples(pcm, chunks), end);
            (
                stream,
                frames as f64 / f64::from(pcm.rate),
                edit::edit_list(&file.movie, track, timescale),
            )
        }
        None => {
            let pieces = pieces(&file, track, table).ok_or_else(unknown)?;
            let mut found = stream::first_track(OPEN, pieces[0].bytes.clone())?;
            if let Some(CodecParameters::Audio(parameters)) = &mut found.codec_params {
                correct(parameters, &description);
            }
            let parameters = stream::parameters(&found, description.code)?;
            let sound = Sound::Packets(Packets::new(OPEN, &found, pieces));
            let length = found.duration.map_or(0.0, |ticks| ticks.get() as f64 / timescale);
            (Stream::new(parameters, sound, end), length, edit::extent(&file.movie, track))
        }
    };
    // The index of a fragmented file gives the length of the first fragment only.
    let length =
        Some(length).filter(|&length| length > 0.0 && find(&file.movie, &[b"mvex"]).is_none());
    stream.extent = stated.unwrap_or(Extent { length, ..Extent::default() });
    stream.lacks_delay = stated.is_none();
    stream.is_cut_short = file.is_cut_short && stream.extent.length.is_none();
    stream.warnings.extend(warning);
    Ok(stream)
}

/// The extent that `source` states for its sound, if it is an MP4 file.
pub(in crate::decode) fn stated_extent(source: &Source) -> Option<Extent> {
    let file = File::scan(source).ok()?;
    edit::extent(&file.movie, file.sound_track()?.0)
}

fn unknown() -> Failure {
    Failure::unsupported("its index is not understood")
}

/// symphonia misses rates over 65,535 Hz and ALAC in QuickTime, and leaves the pre-skip, the rate
/// and the gain of an Opus header big-endian.
fn correct(parameters: &mut AudioCodecParameters, description: &Description) {
    parameters.with_sample_rate(description.rate);
    if let Some(cookie) = description.extension(b"alac") {
        parameters.for_codec(CODEC_ID_ALAC).with_extra_data(field(cookie, 4, 24).into());
    }
    if let Some(header) =
        parameters.extra_data.as_mut().filter(|_| parameters.codec == CODEC_ID_OPUS)
    {
        for number in [10..12, 12..16, 16..18] {
            header.get_mut(number).unwrap_or_default().reverse();
        }
    }
}

/// The packets that the index lists, and then those of each fragment, all at their own positions.
fn pieces(file: &File, track: &[u8], table: &[u8]) -> Option<Vec<Piece>> {
    let id = boxes::after_dates(find(track, &[b"tkhd"])?)?;
    let offset = |body: &[u8]| body.as_ptr().addr() - file.movie.as_ptr().addr();
    // symphonia would read every picture of a video, and fail on an unusual track or tag.
    let mut movie = file.movie.clone();
    let tracks = children(&file.movie, b"trak").filter(|other| !std::ptr::eq(*other, track));
    let defaults = children(find(&file.movie, &[b"mvex"]).unwrap_or_default(), b"trex");
    let defaults = defaults.filter(|defaults| number(defaults, 4, 4) != Some(id));
    for body in tracks.chain(defaults).chain(children(&file.movie, b"udta")) {
        movie[offset(body) - 4..][..4].copy_from_slice(b"free");
    }
    let first_end = file.fragments.first().map_or(u64::MAX, |fragment| fragment.place.start);
    let first = file.bytes.with(file.movie_start, movie.clone()).slice(0..first_end);
    let mut pieces = vec![Piece::new(first, false)];

    // Before a fragment, the index is made to list no packets.
    for (name, count) in [(b"stts", 4), (b"stsz", 8)] {
        movie[offset(find(table, &[name])?.get(count..count + 4)?)..][..4].fill(0);
    }
    let head = file.bytes.slice(0..file.movie_start).then(&Source::memory(movie));
    let time = |index: usize| {
        let times = &file.fragments.get(index)?.times;
        times.iter().find(|(track, _)| *track == id).map(|&(_, time)| time)
    };
    for (index, fragment) in file.fragments.iter().enumerate() {
        let mut bytes = head.then(&file.bytes.slice(head.len()..fragment.place.end));
        match fragment.place.start.checked_sub(head.len())? {
            0 => {}
            gap @ ..=0xFFFF_FFFF => {
                bytes = bytes.with(head.len(), [(gap as u32).to_be_bytes(), *b"free"].concat())
            }
            gap => bytes = bytes.with(head.len(), [*b"\0\0\0\x01free", gap.to_be_bytes()].concat()),
        }
        // A time that is out of order is itself damaged.
        let around = [index.checked_sub(1).and_then(time), time(index), time(index + 1)];
        let offset = time(index).filter(|_| around.iter().flatten().is_sorted());
        pieces.push(Piece { bytes, offset, follows_damage: fragment.follows_damage });
    }
    Some(pieces)
}
