//! The system exclusive messages of General MIDI, Roland GS and Yamaha XG that bear on notes.

/// Channels count from 0; `None` is all of them.
#[derive(Clone, Copy)]
pub(super) enum SysEx {
    Reset(Standard),
    /// A channel is made a drum channel, or a pitched one.
    Drums {
        channel: u8,
        is_on: bool,
    },
    Transpose {
        channel: Option<u8>,
        semitones: i8,
    },
    /// In semitones, for all channels.
    FineTune(f32),
    /// A tuning for single keys or steps of the scale.
    Temperament,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Standard {
    General,
    Gs,
    Xg,
}

/// `data` follows the `F0` and the length. Its second byte is the device, which does not matter.
pub(super) fn parse(data: &[u8]) -> Option<SysEx> {
    let transpose = |channel, value: u8| {
        let semitones = (value & 0x7F) as i8 - 64;
        SysEx::Transpose { channel, semitones }
    };
    Some(match *data {
        [0x7E, _, 0x09, 1 | 3, ..] => SysEx::Reset(Standard::General),
        [0x7F, _, 0x04, 0x03, low, high, ..] => SysEx::FineTune(fine_tuning(high, low)),
        [0x7F, _, 0x04, 0x04, _, value, ..] => transpose(None, value),
        [0x7E | 0x7F, _, 0x08, ..] => SysEx::Temperament,
        [0x41, _, 0x42, 0x12, ref setting @ ..] => match *setting {
            [0x40 | 0x00, 0x00, 0x7F, 0 | 1, ..] => SysEx::Reset(Standard::Gs),
            [0x40, 0x00, 0x00, a, b, c, d, _, ..] => master_tune([a, b, c, d]),
            [0x40, 0x00, 0x05, value, ..] => transpose(None, value),
            [0x40, block @ 0x10..0x20, 0x15, map, ..] => {
                SysEx::Drums { channel: gs_channel(block), is_on: map != 0 }
            }
            [0x40, block @ 0x10..0x20, 0x16, value, ..] => {
                transpose(Some(gs_channel(block)), value)
            }
            _ => return None,
        },
        [0x43, 0x10..0x20, 0x4C, ref setting @ ..] => match *setting {
            [0x00, 0x00, 0x7E, 0, ..] => SysEx::Reset(Standard::Xg),
            [0x00, 0x00, 0x00, a, b, c, d, ..] => master_tune([a, b, c, d]),
            [0x00, 0x00, 0x06, value, ..] => transpose(None, value),
            [0x08, channel @ 0..16, 0x07, mode, ..] => SysEx::Drums { channel, is_on: mode != 0 },
            [0x08, channel @ 0..16, 0x08, value, ..] => transpose(Some(channel), value),
            _ => return None,
        },
        _ => return None,
    })
}

/// Semitones, from -1 to 1, for a 14-bit value.
pub(super) fn fine_tuning(high: u8, low: u8) -> f32 {
    (f32::from(high & 0x7F) * 128.0 + f32::from(low & 0x7F)) / 8192.0 - 1.0
}

/// Four nibbles count tenths of a cent, with 0x400 in tune.
fn master_tune(nibbles: [u8; 4]) -> SysEx {
    let value = nibbles.iter().fold(0, |value, &nibble| value << 4 | u16::from(nibble & 0x0F));
    SysEx::FineTune(((f32::from(value) - 1024.0) / 1000.0).clamp(-1.0, 1.0))
}

/// GS puts channel 10 in its first block, before channels 1 to 9.
fn gs_channel(block: u8) -> u8 {
    match block & 0x0F {
        0 => 9,
        low @ 1..=9 => low - 1,
        high => high,
    }
}
