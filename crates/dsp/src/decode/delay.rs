//! The encoder delay to assume where a file states none.

use super::{Extent, Source};

/// How far into a file an encoder's name is looked for.
const SIGNED_WITHIN: u64 = 1 << 20;

/// The codecs that delay the sound and need not say by how much.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Codec {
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

/// What a file gives away about its delay, beside what a demuxer reports.
#[derive(Clone, Copy, Default)]
pub(super) struct Clues<'a> {
    /// The extent that it states, where the caller has read that itself.
    pub(super) stated: Option<Extent>,
    /// Where to look for its encoder's name.
    pub(super) source: Option<&'a Source>,
}

impl Clues<'_> {
    /// In samples of the decoder's output.
    pub(super) fn usual_delay(&self, codec: Codec) -> u32 {
        match codec {
            Codec::Mp2 => 481,
            // LAME's 576 and the decoder's 529; other encoders are within 2 ms of this.
            Codec::Mp3 => 1105,
            Codec::Aac if self.source.is_some_and(names_ffmpeg_or_faac) => 1024,
            // Between Fraunhofer's 2048 and Apple's 2112, and between their 5058 and 5186.
            Codec::Aac => 2080,
            Codec::HeAac => 5122,
            Codec::HeAacV2 => 7106,
            Codec::Ac3 => 256,
            Codec::Dts => 512,
            Codec::FfmpegWma { frame } => frame,
        }
    }
}

/// These two write their names into the first AAC packets.
fn names_ffmpeg_or_faac(source: &Source) -> bool {
    let head = source.bytes(0, SIGNED_WITHIN).unwrap_or_default();
    head.windows(4).any(|word| word == b"Lavc" || word == b"faac")
}

/// Says that a delay of `seconds` was assumed.
pub(super) fn guess_warning(seconds: f64) -> String {
    let milliseconds = 1000.0 * seconds;
    format!(
        "the file does not state its encoder delay; the usual {milliseconds:.0} ms were removed"
    )
}
