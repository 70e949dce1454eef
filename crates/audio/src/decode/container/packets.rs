//! Decoding the packets whose places an index lists.

use std::ops::Range;

use crate::decode::codec::Decoder;
use crate::decode::source::Window;
use crate::decode::{Collector, Failure, Source};

/// More than any codec's packet: a size above it is damaged.
const MAX_PACKET_BYTES: u64 = 1 << 22;

pub(super) struct PacketReader {
    window: Window,
    decoder: Decoder,
    /// An index that lists the same bytes over and over must not keep the reader busy.
    bytes_left: u64,
}

impl PacketReader {
    pub(super) fn new(source: &Source, decoder: Decoder) -> Self {
        Self { window: Window::new(source), decoder, bytes_left: 2 * source.len() }
    }

    pub(super) fn read(
        &mut self,
        packets: impl IntoIterator<Item = Range<u64>>,
        collector: &mut Collector,
    ) -> Result<(), Failure> {
        let mut missing = 0;
        for packet in packets {
            let size = packet.end - packet.start;
            let is_present = packet.end <= self.window.len() && size <= MAX_PACKET_BYTES;
            let Some(left) = self.bytes_left.checked_sub(if is_present { size.max(1) } else { 1 })
            else {
                missing += 1;
                break;
            };
            self.bytes_left = left;
            if !is_present {
                missing += 1;
                continue;
            }
            if missing > 0 {
                let frames = self.decoder.packet_frames();
                collector.mark_damage(frames.saturating_mul(std::mem::take(&mut missing)));
            }
            self.decoder.decode_into(self.window.at(packet.start, size as usize)?, collector)?;
        }
        if missing > 0 {
            collector.mark_cut_short();
        }
        Ok(())
    }

    pub(super) fn finish(self) -> Result<(), Failure> {
        self.decoder.finish()
    }
}
