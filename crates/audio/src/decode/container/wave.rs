//! WAV. symphonia reads a plain form of the header, since it has no RF64 or RIFX, refuses more
//! than 26 channels and a stale size, and invents speakers where the channel mask names none.

use symphonia::core::codecs::audio::AudioCodecParameters;
use symphonia::core::formats::Track;
use symphonia::default::formats::WavReader;

use super::chunks::{IFF, Layout, RIFF};
use super::stream::{self, Open, Packets, Piece, Sound, Stream};
use crate::decode::codec::pcm::Pcm;
use crate::decode::failure::Failure;
use crate::decode::fields::{field, little_endian};
use crate::decode::source::Source;

const OPEN: Open = |bytes| Ok(Box::new(WavReader::try_new(bytes.stream(), Default::default())?));
const FIRST_CHUNK: u64 = 12;
/// What writers that cannot seek leave as the data size (the last two are SoX's and arecord's).
const PLACEHOLDERS: [u64; 5] = [0, 0xFFFF_FFFF, 0x7FFF_FFFF, 0x7FFF_F000, 0x8000_0000];
/// The format tags of integers, floats, A-law and µ-law.
const UNCOMPRESSED: [u64; 4] = [1, 3, 6, 7];
/// The format tag that defers to a sub-format, and adds a channel mask.
const EXTENSIBLE: u64 = 0xFFFE;
/// How an S/PDIF burst and the two forms of DTS begin. As samples they are loud noise.
const BITSTREAMS: [&[u8]; 3] = [b"\x72\xF8\x1F\x4E", b"\xFF\x1F\x00\xE8", b"\xFE\x7F\x01\x80"];

pub(in crate::decode) struct Header {
    layout: Layout,
    /// The body of the `fmt ` chunk.
    format: Vec<u8>,
    /// `None` for compressed samples.
    pub(in crate::decode) pcm: Option<Pcm>,
    pub(in crate::decode) channel_mask: Option<u32>,
    /// The position of the samples, and their bytes unless they go on to the end.
    pub(in crate::decode) start: u64,
    stated: Option<u64>,
}

pub(super) fn open(source: &Source) -> Result<Stream, Failure> {
    let Header { layout, format, pcm, channel_mask, start, stated } = Header::read(source)?;
    let (samples, end) = layout.find_samples(source, start, stated)?;
    let Some(pcm) = pcm else {
        let is_cut_short = stated.is_some_and(|stated| stated > samples.end - start);
        let file = plain_file(&format, source.slice(samples));
        let (track, parameters) = describe(file.clone())?;
        let packets = Packets::new(OPEN, &track, [Piece::new(file, false)]);
        return Ok(Stream {
            is_cut_short,
            ..Stream::new(parameters, Sound::Packets(packets), end)
        });
    };
    let head = source.slice(samples.clone()).peek(0, 1 << 14)?;
    let first_sound = head.chunks_exact(4).find(|word| *word != [0; 4]);
    if first_sound.is_some_and(|word| BITSTREAMS.contains(&word)) {
        return Err(Failure::unsupported("it is AC-3 or DTS stored as WAV"));
    }
    Ok(Stream { channel_mask, ..Stream::of_samples(pcm, samples, stated, end) })
}

impl Header {
    pub(in crate::decode) fn read(source: &Source) -> Result<Self, Failure> {
        let magic = source.peek(0, FIRST_CHUNK + 24)?;
        let is_big_endian = magic.starts_with(b"RIFX");
        let layout = if is_big_endian { IFF } else { RIFF };
        let data = layout.find(source, FIRST_CHUNK, b"data")?;
        let large = (field(&magic, 12, 4) == b"ds64").then(|| little_endian(field(&magic, 28, 8)));
        let stated = Some(data.size).filter(|size| !PLACEHOLDERS.contains(size));
        let stated = stated.or(large.filter(|&size| size != 0 && size != u64::MAX));
        let format =
            source.slice(layout.find(source, FIRST_CHUNK, b"fmt ")?.body()).peek(0, 1024)?;

        let number = |at, width| (layout.number)(field(&format, at, width));
        let (channels, rate, bytes) = (number(2, 2), number(4, 4), number(14, 2).div_ceil(8));
        let is_extensible = number(0, 2) == EXTENSIBLE;
        // Writers of RIFX disagree on the byte order of the sub-format's first field.
        let tag = if is_extensible { number(24, 2) | number(26, 2) } else { number(0, 2) };
        let channel_mask = is_extensible.then(|| number(20, 4) as u32);
        if tag == 0 || channels == 0 {
            return Err(Failure::malformed("the WAV header does not describe its samples"));
        }
        let mut pcm = None;
        if UNCOMPRESSED.contains(&tag) {
            if bytes == 3 && number(12, 2) == 4 * channels {
                return Err(Failure::unsupported("it has 24-bit samples in 32-bit words"));
            }
            let mono =
                [tag, 1, 1, 0, 0, 0, bytes, 8 * bytes, 0].map(|word| (word as u16).to_le_bytes());
            let (_, kind) = describe(plain_file(mono.as_flattened(), Source::memory([])))?;
            pcm = Pcm::new(kind.codec, rate as u32, channels)
                .map(|pcm| pcm.big_endian_if(is_big_endian));
        }
        Ok(Self { layout, format, pcm, channel_mask, start: data.start, stated })
    }
}

fn plain_file(format: &[u8], samples: Source) -> Source {
    let size = |bytes: u64| u32::try_from(bytes).unwrap_or(u32::MAX).to_le_bytes();
    let (format_size, data_size) = (size(format.len() as u64), size(samples.len()));
    let header = [b"RIFF\xFF\xFF\xFF\xFFWAVEfmt ", &format_size[..], format, b"data", &data_size];
    Source::memory(header.concat()).then(&samples)
}

fn describe(file: Source) -> Result<(Track, AudioCodecParameters), Failure> {
    let unknown = |_| Failure::unsupported("it is WAV with compressed or unusual samples");
    let track = stream::first_track(OPEN, file).map_err(unknown)?;
    let parameters = stream::parameters(&track, b"WAV")?;
    Ok((track, parameters))
}
