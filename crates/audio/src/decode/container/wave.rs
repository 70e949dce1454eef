//! WAV in its forms: RIFF, big-endian RIFX, and RF64 and BW64 for files over 4 GiB.

use std::io::{self, Read};

use symphonia::core::codecs::audio::well_known::{CODEC_ID_ADPCM_IMA_WAV, CODEC_ID_ADPCM_MS};

use super::chunks::{self, ReadNumber};
use super::packets::PacketReader;
use crate::decode::codec::pcm::{Pcm, Sample};
use crate::decode::codec::{self, Decoder};
use crate::decode::{Collector, Extent, Failure, Source, big_endian, field, little_endian};

/// What writers that cannot seek leave as the data size (the last two are SoX's and arecord's).
const PLACEHOLDERS: [u32; 5] = [0, u32::MAX, 0x7FFF_FFFF, 0x7FFF_F000, 0x8000_0000];
/// More than any `fmt ` or `ds64` chunk needs.
const MAX_DESCRIPTION: u64 = 1 << 16;
/// The format tag that defers to a sub-format, and adds a channel mask.
const EXTENSIBLE: u64 = 0xFFFE;
/// How an S/PDIF burst and the two forms of DTS begin. As samples they are loud noise.
const BITSTREAMS: [&[u8]; 3] = [b"\x72\xF8\x1F\x4E", b"\xFF\x1F\x00\xE8", b"\xFE\x7F\x01\x80"];

pub(super) fn read(source: &Source, collector: &mut Collector) -> Result<u64, Failure> {
    let header = Header::read(&mut source.clone())?;
    let ends = chunks::find_ends(source, header.length, header.data_bytes, header.number())?;
    let samples = source.slice(header.length..ends.samples);
    let Some(pcm) = header.pcm()? else {
        read_adpcm(&header, &samples, collector)?;
        return Ok(ends.stream);
    };
    let head = samples.peek(0, 1 << 14)?;
    let first_sound = head.chunks_exact(4).find(|word| *word != [0; 4]);
    if first_sound.is_some_and(|word| BITSTREAMS.contains(&word)) {
        return Err(Failure::unsupported("it is AC-3 or DTS stored as WAV"));
    }
    header.note_channel_mask(collector);
    pcm.read_stream(samples, header.data_bytes, collector)?;
    Ok(ends.stream)
}

/// Reads uncompressed WAV to the end of `input`, into the stream that `collector` has begun.
pub(in crate::decode) fn read_stream(
    mut input: impl Read,
    collector: &mut Collector,
) -> Result<(), Failure> {
    let header = Header::read(&mut input)?;
    header.note_channel_mask(collector);
    header.pcm()?.ok_or_else(undescribed)?.read(input, collector)
}

fn read_adpcm(header: &Header, samples: &Source, collector: &mut Collector) -> Result<(), Failure> {
    let unknown = || Failure::unsupported("it is WAV with compressed samples");
    let channels = header.format_field(2, 2);
    let block = header.format_field(12, 2);
    // A block begins with some bytes for each channel, which hold its first frames.
    let (codec, header_bytes, header_frames) = match header.format_field(0, 2) {
        _ if header.is_big_endian || header.format_field(14, 2) != 4 => return Err(unknown()),
        0x02 => (CODEC_ID_ADPCM_MS, 7, 2),
        0x11 => (CODEC_ID_ADPCM_IMA_WAV, 4, 1),
        _ => return Err(unknown()),
    };
    let coded_bytes = block.checked_div(channels).and_then(|bytes| bytes.checked_sub(header_bytes));
    let frames = header_frames + 2 * coded_bytes.filter(|_| channels <= 2).ok_or_else(unknown)?;
    let mut parameters =
        codec::parameters(codec, header.format_field(4, 4) as u32, channels as usize);
    parameters.with_frames_per_block(frames).with_max_frames_per_packet(frames);
    let mut reader = PacketReader::new(samples, Decoder::new(parameters)?);
    collector.begin(Extent::default());
    reader.read(
        (0..samples.len() / block).map(|index| index * block..(index + 1) * block),
        collector,
    )?;
    if header.data_bytes.is_some_and(|stated| stated > samples.len()) {
        collector.mark_cut_short();
    }
    reader.finish()
}

fn undescribed() -> Failure {
    Failure::malformed("the WAV header does not describe its samples")
}

#[derive(Default)]
struct Header {
    is_big_endian: bool,
    /// The body of the `fmt ` chunk.
    format: Vec<u8>,
    /// `None` means up to the end of the input.
    data_bytes: Option<u64>,
    /// Bytes before the first sample.
    length: u64,
}

impl Header {
    fn read(input: &mut impl Read) -> io::Result<Self> {
        let mut magic = [0; 12];
        input.read_exact(&mut magic)?;
        let is_big_endian = magic.starts_with(b"RIFX");
        let mut header = Self { is_big_endian, length: 12, ..Self::default() };
        loop {
            let mut chunk = [0; 8];
            input.read_exact(&mut chunk)?;
            header.length += 8;
            let bytes = header.number()(&chunk[4..]);
            if chunk.starts_with(b"data") {
                if !PLACEHOLDERS.contains(&(bytes as u32)) {
                    header.data_bytes = Some(bytes);
                }
                return Ok(header);
            }
            let mut body = Vec::new();
            input.by_ref().take(bytes.min(MAX_DESCRIPTION)).read_to_end(&mut body)?;
            let padded = bytes.next_multiple_of(2);
            io::copy(&mut input.by_ref().take(padded - body.len() as u64), &mut io::sink())?;
            header.length += padded;
            match &chunk[..4] {
                b"fmt " => header.format = body,
                b"ds64" => {
                    let known = |&bytes: &u64| bytes != 0 && bytes != u64::MAX;
                    header.data_bytes = Some(little_endian(field(&body, 8, 8))).filter(known);
                }
                _ => {}
            }
        }
    }

    fn number(&self) -> ReadNumber {
        if self.is_big_endian { big_endian } else { little_endian }
    }

    fn format_field(&self, at: usize, width: usize) -> u64 {
        self.number()(field(&self.format, at, width))
    }

    /// `None` for compressed samples.
    fn pcm(&self) -> Result<Option<Pcm>, Failure> {
        let channels = self.format_field(2, 2) as usize;
        let width = self.format_field(14, 2).div_ceil(8) as usize;
        let tag = self.format_field(0, 2);
        // Writers of RIFX disagree on the byte order of the sub-format's first field.
        let sub_format = self.format_field(24, 2) | self.format_field(26, 2);
        let sample = match if tag == EXTENSIBLE { sub_format } else { tag } {
            0 => return Err(undescribed()),
            1 if width == 1 => Sample::Unsigned,
            1 => Sample::Signed,
            3 => Sample::Float,
            6 => Sample::ALaw,
            7 => Sample::MuLaw,
            _ => return Ok(None),
        };
        if channels == 0 || width == 0 {
            return Err(undescribed());
        }
        if width == 3 && self.format_field(12, 2) as usize == 4 * channels {
            return Err(Failure::unsupported("it has 24-bit samples in 32-bit words"));
        }
        let rate = self.format_field(4, 4) as u32;
        Ok(Some(Pcm { sample, width, is_big_endian: self.is_big_endian, rate, channels }))
    }

    fn note_channel_mask(&self, collector: &mut Collector) {
        if self.format_field(0, 2) == EXTENSIBLE {
            collector.set_channel_mask(self.format_field(20, 4) as u32);
        }
    }
}
