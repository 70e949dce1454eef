//! Apple's Core Audio Format. symphonia is given the chunks with their true sizes, since it refuses
//! a file that is cut short or whose size was left open, as a recorder leaves it.

use symphonia::core::codecs::audio::well_known::CODEC_ID_PCM_S8;
use symphonia::default::formats::CafReader;

use super::chunks::CAF;
use super::stream::{self, Open, Packets, Piece, Sound, Stream};
use crate::decode::codec::pcm::Pcm;
use crate::decode::collector::Extent;
use crate::decode::failure::Failure;
use crate::decode::fields::{big_endian, field};
use crate::decode::source::Source;

const OPEN: Open =
    |bytes| Ok(Box::new(CafReader::try_new(bytes.seekable_stream(), Default::default())?));
const FIRST_CHUNK: u64 = 8;
/// The position of the number of channels, in the description that comes first.
const CHANNELS: u64 = 44;

pub(super) fn open(source: &Source) -> Result<Stream, Failure> {
    let data = CAF.find(source, FIRST_CHUNK, b"data")?;
    // An edit count comes first, and a size of −1 means up to the end.
    let stated = data.size.checked_sub(4).filter(|_| data.size < 1 << 63);
    let (samples, end) = CAF.find_samples(source, data.start + 4, stated)?;
    let description = source.peek(FIRST_CHUNK + 12, 32)?;
    let number = |at, width| big_endian(field(&description, at, width));
    let (rate, code) = (f64::from_bits(number(0, 8)), field(&description, 8, 4));
    let (packet_bytes, packet_frames, channels) = (number(16, 4), number(20, 4), number(24, 4));

    let mut file = source.slice(0..FIRST_CHUNK + 12 + 32);
    if matches!(code, b"lpcm" | b"alaw" | b"ulaw") {
        // symphonia knows neither 8-bit samples nor more than 26 channels.
        let codec = if code == b"lpcm" && number(28, 4) == 8 {
            CODEC_ID_PCM_S8
        } else {
            let mono = file.with(CHANNELS, 1u32.to_be_bytes());
            stream::parameters(&stream::first_track(OPEN, mono)?, code)?.codec
        };
        let pcm = Pcm::new(codec, rate.round() as u32, channels);
        let pcm = pcm.filter(|pcm| pcm.frame_bytes == packet_bytes);
        let pcm = pcm.ok_or_else(|| Failure::unsupported("its samples are padded"))?;
        return Ok(Stream::of_samples(pcm, samples, stated, end));
    }
    for name in [b"kuki", b"pakt"] {
        let missing =
            |_| Failure::unsupported("its codec is unusual, or its packet table is missing");
        let chunk = CAF.find(source, FIRST_CHUNK, name).map_err(missing)?;
        file = file.then(&source.slice(chunk.start - 12..chunk.body().end));
    }
    let size = 4 + samples.end - samples.start;
    let header = [b"data".as_slice(), &size.to_be_bytes(), &[0; 4]].concat();
    let file = file.then(&Source::memory(header)).then(&source.slice(samples));
    let track = stream::first_track(OPEN, file.clone())?;
    let extent = Extent {
        delay: f64::from(track.delay.unwrap_or(0)) / rate,
        length: track.num_frames.filter(|&frames| frames > 0).map(|frames| frames as f64 / rate),
        // ffmpeg counts the last packet as a full one.
        overstated: packet_frames as f64 / rate,
        is_edit: false,
    };
    let packets = Packets::new(OPEN, &track, [Piece::new(file, false)]);
    Ok(Stream {
        extent,
        ..Stream::new(stream::parameters(&track, code)?, Sound::Packets(packets), end)
    })
}
