//! A sound track's sample description: its codec, or the layout of its uncompressed samples.

use symphonia::core::codecs::audio::well_known as id;

use super::boxes::{find, number};
use crate::decode::codec::pcm::{Pcm, Sample};
use crate::decode::codec::{self, Decoder, mpeg4};
use crate::decode::{Failure, big_endian, field};

pub(super) struct Description<'a> {
    code: &'a [u8],
    /// QuickTime's versions 1 and 2 have more fields.
    version: u64,
    fields: &'a [u8],
    /// The boxes after the fields.
    extensions: &'a [u8],
    rate: u32,
    channels: usize,
    bits: usize,
}

impl<'a> Description<'a> {
    /// The only description in the sample table `table`. `timescale` is the track's, which is its
    /// rate where the description's own field is too small.
    pub(super) fn of(table: &'a [u8], timescale: f64) -> Option<Self> {
        let list = find(table, &[b"stsd"]).filter(|list| number(list, 4, 4) == Some(1))?;
        let fields = list.get(16..)?;
        let version = number(fields, 8, 2)?;
        let (rate, channels, bits) = match version {
            2 => (
                f64::from_bits(number(fields, 32, 8)?),
                number(fields, 40, 4)?,
                number(fields, 48, 4)?,
            ),
            _ => (number(fields, 24, 2)? as f64, number(fields, 16, 2)?, number(fields, 18, 2)?),
        };
        let is_cut_off = version < 2 && (rate <= 1.0 || timescale % 65_536.0 == rate);
        // In a list of version 1, which is ISO's, a description of version 1 has no more fields.
        let length = if list[0] == 1 { 28 } else { *[28, 44, 64].get(version as usize)? };
        Some(Self {
            code: &list[12..16],
            version,
            fields,
            extensions: fields.get(length..)?,
            rate: if is_cut_off { timescale } else { rate }.round() as u32,
            channels: channels.min(0xFFFF) as usize,
            bits: bits.min(0xFFFF) as usize,
        })
    }

    /// The layout of the samples if they are uncompressed, as cameras and field recorders write them.
    pub(super) fn pcm(&self) -> Option<Pcm> {
        let Self { rate, channels, bits, .. } = *self;
        match self.code {
            b"lpcm" if self.version == 2 => {
                // Core Audio's flags: float, big-endian, signed.
                let flags = number(self.fields, 52, 4)?;
                let integer = if flags & 4 == 0 { Sample::Unsigned } else { Sample::Signed };
                let sample = if flags & 1 == 0 { integer } else { Sample::Float };
                let is_big_endian = flags & 2 != 0;
                let pcm = Pcm { sample, width: bits.div_ceil(8), is_big_endian, rate, channels };
                (number(self.fields, 56, 4)? == pcm.frame_bytes()).then_some(pcm)
            }
            // ISO/IEC 23003-5.
            b"ipcm" | b"fpcm" => {
                let &[flags, bits] = self.extension(b"pcmC")?.get(4..6)? else { return None };
                let sample = if self.code == b"ipcm" { Sample::Signed } else { Sample::Float };
                let width = usize::from(bits / 8);
                Some(Pcm { sample, width, is_big_endian: flags & 1 == 0, rate, channels })
            }
            code => {
                let mut pcm = Pcm::of_apple_code(code, bits, rate, channels)?;
                if let Some(is_little_endian) = self.extension(b"enda") {
                    pcm.is_big_endian = big_endian(is_little_endian) == 0;
                }
                Some(pcm)
            }
        }
    }

    /// The decoder of a compressed track.
    pub(super) fn decoder(&self) -> Result<Decoder, Failure> {
        let extension = |name| self.extension(name).unwrap_or_default();
        let known = match self.code {
            b"mp4a" => extension(b"esds").get(4..).and_then(mpeg4::codec_and_setup),
            b".mp3" => Some((id::CODEC_ID_MP3, Vec::new())),
            b"alac" => Some((id::CODEC_ID_ALAC, field(extension(b"alac"), 4, 24).to_vec())),
            b"fLaC" => Some((id::CODEC_ID_FLAC, field(extension(b"dfLa"), 8, 34).to_vec())),
            b"Opus" => Some((id::CODEC_ID_OPUS, opus_header(extension(b"dOps")))),
            _ => None,
        };
        let (codec, setup) = known.ok_or_else(|| codec::not_built_in(self.code))?;
        Decoder::with_setup(codec, self.rate, self.channels, setup)
    }

    /// QuickTime nests these boxes in one more.
    fn extension(&self, name: &'static [u8; 4]) -> Option<&'a [u8]> {
        find(self.extensions, &[name]).or_else(|| find(self.extensions, &[b"wave", name]))
    }
}

/// The `OpusHead` packet from MP4's form of it, whose pre-skip, rate and gain are big-endian.
fn opus_header(body: &[u8]) -> Vec<u8> {
    let mut header = [b"OpusHead", body].concat();
    for number in [10..12, 12..16, 16..18] {
        header.get_mut(number).unwrap_or_default().reverse();
    }
    header
}
