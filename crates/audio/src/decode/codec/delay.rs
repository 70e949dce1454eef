//! The encoder delay to assume where a file states none.

use memchr::memmem;

use crate::decode::source::Source;

/// How far into a file an encoder's name is looked for.
const NAME_WITHIN_BYTES: u64 = 1 << 20;

/// The codecs that delay the sound and need not say by how much.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::decode) enum Codec {
    Mp2,
    Mp3,
    Aac,
    HeAac,
    HeAacV2,
    Ac3,
    Dts,
    /// WMA from FFmpeg's encoder, whose delay is one frame where its decoder removes two.
    FfmpegWma {
        frame: u32,
    },
}

impl Codec {
    /// In samples of the decoder's output. Those of Apple and FAAC are as published; the others
    /// were measured on the encoders' files.
    pub(in crate::decode) fn usual_delay(self, source: &Source) -> u32 {
        match self {
            Self::Mp2 => 481,
            // LAME's 576 and the decoder's 529; other encoders are within 2 ms of this.
            Self::Mp3 => 1105,
            Self::Aac if names_ffmpeg_or_faac(source) => 1024,
            // Between Fraunhofer's 2048 and Apple's 2112, and between their 5058 and 5186.
            Self::Aac => 2080,
            Self::HeAac => 5122,
            Self::HeAacV2 => 7106,
            Self::Ac3 => 256,
            Self::Dts => 512,
            Self::FfmpegWma { frame } => frame,
        }
    }
}

/// These two write their names into the first AAC packets.
fn names_ffmpeg_or_faac(source: &Source) -> bool {
    let head = source.peek(0, NAME_WITHIN_BYTES).unwrap_or_default();
    [b"Lavc", b"faac"].iter().any(|name| memmem::find(&head, *name).is_some())
}
