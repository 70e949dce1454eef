//! Tells HE-AAC from plain AAC where no header does. symphonia would decode only its core: half the
//! rate, no top octave and perhaps one channel.
//!
//! The spectral band replication (SBR) data lie in a fill element after the channels (ISO/IEC
//! 14496-3). The channels cannot be passed over without decoding them, so a packet is read from its end.

/// Packets that are examined: ten seconds or more, since silent ones are all alike.
const EXAMINED_PACKETS: usize = 500;

const FILL_ELEMENT: usize = 0b110;
/// From this many bytes on, a fill element's length takes a second field.
const ESCAPE: usize = 15;
const LONGEST_FILL: usize = ESCAPE + 254;
/// Fill elements of padding that are looked past, enough for a silent packet at a constant bit rate.
const MAX_PADDING_ELEMENTS: usize = 8;

/// Counts the packets that seem to hold SBR data.
#[derive(Default)]
pub(super) struct SbrDetector {
    packets: usize,
    with_sbr: usize,
}

impl SbrDetector {
    pub(super) fn count(&mut self, packet: &[u8]) {
        if !self.has_seen_enough() {
            self.packets += 1;
            self.with_sbr +=
                usize::from(end_of_elements(packet).is_some_and(|end| has_sbr(packet, end)));
        }
    }

    /// Whether later packets no longer count.
    pub(super) fn has_seen_enough(&self) -> bool {
        self.packets == EXAMINED_PACKETS
    }

    /// HE-AAC has it in every packet; a plain packet looks so only by chance. The share of three in
    /// four is set by hand.
    pub(super) fn is_he_aac(&self) -> bool {
        self.with_sbr > 1 && 4 * self.with_sbr > 3 * self.packets
    }
}

/// The bit at which the closing `111` begins; only zeros follow that.
fn end_of_elements(packet: &[u8]) -> Option<usize> {
    let last = packet.iter().rposition(|&byte| byte != 0)?;
    (8 * last + 8 - packet[last].trailing_zeros() as usize).checked_sub(3)
}

fn has_sbr(packet: &[u8], mut end: usize) -> bool {
    for _ in 0..=MAX_PADDING_ELEMENTS {
        let mut padding = None;
        for (start, kind) in (0..=LONGEST_FILL).filter_map(|bytes| fill(packet, end, bytes)) {
            match kind {
                0b1101 | 0b1110 => return true,
                0 | 1 => padding = Some(start),
                _ => {}
            }
        }
        let Some(start) = padding else { break };
        end = start;
    }
    false
}

/// The first bit and the kind of a fill element of `bytes` bytes, if one ends at the bit `end`.
fn fill(packet: &[u8], end: usize, bytes: usize) -> Option<(usize, usize)> {
    let (header, width) = match bytes {
        ..ESCAPE => (FILL_ELEMENT << 4 | bytes, 7),
        _ => ((FILL_ELEMENT << 4 | ESCAPE) << 8 | (bytes + 1 - ESCAPE), 15),
    };
    let start = end.checked_sub(8 * bytes + width)?;
    let kind = || if bytes == 0 { 0 } else { bits(packet, start + width, 4) };
    (bits(packet, start, width) == header).then(|| (start, kind()))
}

fn bits(packet: &[u8], first: usize, count: usize) -> usize {
    let bit = |index: usize| usize::from(packet[index / 8] >> (7 - index % 8) & 1);
    (first..first + count).fold(0, |value, index| value << 1 | bit(index))
}
