//! Apple's Core Audio Format, with uncompressed samples, ALAC or AAC.

use symphonia::core::codecs::audio::well_known::CODEC_ID_ALAC;

use super::packets::PacketReader;
use super::{Container, tags};
use crate::decode::codec::pcm::{Pcm, Sample};
use crate::decode::codec::{self, Decoder, mpeg4};
use crate::decode::source::Window;
use crate::decode::{Collector, Extent, Failure, Source, big_endian, field};

/// More than the packet table of twelve hours needs.
const MAX_CHUNK_BYTES: u64 = 32 << 20;

/// The bodies of the chunks that describe the sound, and the sound itself.
struct Chunks {
    description: Vec<u8>,
    cookie: Vec<u8>,
    packet_table: Vec<u8>,
    data: Source,
    /// The size that the header gives the data, unless it leaves that open.
    stated_bytes: Option<u64>,
    /// The position after the last chunk.
    end: u64,
}

pub(super) fn read(source: &Source, collector: &mut Collector) -> Result<u64, Failure> {
    let chunks = Chunks::read(source)?;
    let number = |at, width| big_endian(field(&chunks.description, at, width));
    let rate = f64::from_bits(number(0, 8)).round() as u32;
    let channels = number(24, 4).min(0xFFFF) as usize;
    let bits = number(28, 4).min(0xFFFF) as usize;
    let code = field(&chunks.description, 8, 4);
    let pcm = match code {
        b"lpcm" => {
            let flags = number(12, 4);
            let sample = if flags & 1 == 0 { Sample::Signed } else { Sample::Float };
            Some(Pcm {
                sample,
                width: bits.div_ceil(8),
                is_big_endian: flags & 2 == 0,
                rate,
                channels,
            })
        }
        code => Pcm::of_apple_code(code, bits, rate, channels),
    };
    if let Some(pcm) = pcm.filter(|pcm| pcm.frame_bytes() == number(16, 4)) {
        pcm.read_stream(chunks.data, chunks.stated_bytes, collector)?;
        return Ok(chunks.end);
    }
    let known = match code {
        // Older writers put two box headers before the cookie.
        b"alac" if field(&chunks.cookie, 4, 4) == b"frma" => {
            Some((CODEC_ID_ALAC, field(&chunks.cookie, 24, 24).to_vec()))
        }
        b"alac" => Some((CODEC_ID_ALAC, field(&chunks.cookie, 0, 24).to_vec())),
        b"aac " => mpeg4::codec_and_setup(&chunks.cookie),
        _ => None,
    };
    let (codec, setup) = known.ok_or_else(|| codec::not_built_in(code))?;
    read_packets(&chunks, Decoder::with_setup(codec, rate, channels, setup)?, collector)?;
    Ok(chunks.end)
}

fn read_packets(
    chunks: &Chunks,
    decoder: Decoder,
    collector: &mut Collector,
) -> Result<(), Failure> {
    let no_table = || Failure::unsupported("its packet table is missing");
    let (header, mut sizes) = chunks.packet_table.split_at_checked(24).ok_or_else(no_table)?;
    let seconds = |at, width| big_endian(field(header, at, width)) as f64 / decoder.rate();
    let length = Some(seconds(8, 8)).filter(|&length| length > 0.0);
    collector.begin(Extent { delay: seconds(16, 4), length, is_edit: false });
    // ffmpeg counts the last packet as a full one.
    collector
        .tolerate_shortfall(big_endian(field(&chunks.description, 20, 4)) as f64 / decoder.rate());
    let mut end = 0;
    let packets = std::iter::from_fn(|| {
        let start = end;
        end += mpeg4::take_number(&mut sizes)?;
        Some(start..end)
    });
    let mut reader = PacketReader::new(&chunks.data, decoder);
    reader.read(packets.take(big_endian(&header[..8]) as usize), collector)?;
    reader.finish()
}

impl Chunks {
    fn read(source: &Source) -> Result<Self, Failure> {
        let mut window = Window::new(source);
        let mut bodies = [b"desc", b"kuki", b"pakt"].map(|name| (name, Vec::new()));
        let mut data = None;
        let mut stated_bytes = None;
        let mut position = 8;
        while position < source.len() {
            let header = window.at(position, 12)?;
            let name = field(header, 0, 4);
            let size = big_endian(field(header, 4, 8));
            let end = (position + 12).saturating_add(size);
            if name == b"data" {
                // An edit count comes first, and a size of −1 means up to the end.
                data = Some(position + 16..end);
                stated_bytes = size.checked_sub(4).filter(|_| size < 1 << 63);
            } else if let Some((_, body)) = bodies.iter_mut().find(|(known, _)| *known == name) {
                *body = source.peek(position + 12, size.min(MAX_CHUNK_BYTES))?;
            } else if size >> 32 != 0 || !name.iter().all(|byte| (b' '..=b'~').contains(byte)) {
                // What follows the data and is no chunk is more data, under a stale size.
                let rest = source.tail(position);
                if let Some(data) = data.as_mut().filter(|data| data.end == position)
                    && Container::of(&rest)? == Container::None
                    && !tags::is_padding(&rest)?
                {
                    data.end = source.len();
                    position = source.len();
                }
                break;
            }
            position = end.min(source.len());
        }
        let data = data.ok_or_else(|| Failure::malformed("the file ends inside its header"))?;
        let [description, cookie, packet_table] = bodies.map(|(_, body)| body);
        Ok(Self {
            description,
            cookie,
            packet_table,
            data: source.slice(data),
            stated_bytes,
            end: position,
        })
    }
}
