//! Opus packets, with the channel mapping and the gain of their header (RFC 7845, section 5.1).

use opus_rs::multistream::{ChannelMappingTable, MultistreamDecoder};

use crate::decode::failure::{Failure, check_shape};
use crate::decode::fields::{field, little_endian};

pub(super) const RATE: u32 = 48_000;
/// A packet lasts at most 120 ms.
const MAX_PACKET_FRAMES: usize = 5760;
/// The mapping's value for a silent channel.
const SILENT: u8 = 255;
/// For 3 to 8 channels, the channel in Vorbis order that goes to each place in WAV order.
const WAVE_ORDER: [&[usize]; 6] = [
    &[0, 2, 1],
    &[0, 1, 2, 3],
    &[0, 2, 1, 3, 4],
    &[0, 2, 1, 5, 3, 4],
    &[0, 2, 1, 6, 5, 3, 4],
    &[0, 2, 1, 7, 5, 6, 3, 4],
];

pub(super) struct Opus {
    decoder: MultistreamDecoder,
    /// The encoder delay in frames.
    pub(super) pre_skip: u16,
    gain: f32,
    pub(super) channels: usize,
    interleaved: Vec<f32>,
}

impl Opus {
    /// `header` is the `OpusHead` packet.
    pub(super) fn new(header: &[u8]) -> Result<Self, Failure> {
        let unknown = || Failure::unsupported("its Opus header is not understood");
        let table = mapping(header).ok_or_else(unknown)?;
        let channels = table.mapping.len();
        check_shape(RATE, channels, 0)?;
        let decibels = f32::from(little_endian(field(header, 16, 2)) as i16) / 256.0;
        Ok(Self {
            decoder: MultistreamDecoder::new(RATE as i32, table).map_err(|_| unknown())?,
            pre_skip: little_endian(field(header, 10, 2)) as u16,
            gain: 10f32.powf(decibels / 20.0),
            channels,
            interleaved: vec![0.0; MAX_PACKET_FRAMES * channels],
        })
    }

    /// The samples of each channel, or `None` if `packet` is damaged.
    pub(super) fn decode(&mut self, packet: &[u8]) -> Option<Vec<Vec<f32>>> {
        let packet = Some(packet).filter(|packet| !packet.is_empty())?;
        let frames = self.decoder.decode(packet, MAX_PACKET_FRAMES, &mut self.interleaved).ok()?;
        let channel = |index: usize| {
            let frames = self.interleaved.chunks_exact(self.channels).take(frames);
            frames.map(|frame| self.gain * frame[index]).collect()
        };
        Some((0..self.channels).map(channel).collect())
    }
}

/// The streams, and the channel of theirs that each output channel takes, in WAV order.
fn mapping(header: &[u8]) -> Option<ChannelMappingTable> {
    let family = *header.strip_prefix(b"OpusHead")?.get(10)?;
    let channels = header[9];
    let mut table = match (family, channels) {
        (0, 1 | 2) => {
            let mapping = (0..channels).collect();
            ChannelMappingTable { channels, stream_count: 1, coupled_count: channels - 1, mapping }
        }
        (1, 1..=8) | (2 | 255, _) => ChannelMappingTable::parse(family, channels, &header[19..])?,
        _ => return None,
    };
    if family == 1 && channels > 2 {
        let order = WAVE_ORDER[usize::from(channels) - 3];
        table.mapping = order.iter().map(|&channel| table.mapping[channel]).collect();
    }
    let decoded = table.stream_count.checked_add(table.coupled_count)?;
    let is_valid = (1..=channels).contains(&table.stream_count)
        && table.mapping.iter().all(|&channel| channel < decoded || channel == SILENT);
    is_valid.then_some(table)
}
