//! What a container's header says about its sound, and where that sound lies.

use std::ops::Range;

use symphonia::core::codecs::audio::AudioCodecParameters;
use symphonia::core::errors::Result as SymphoniaResult;
use symphonia::core::formats::{FormatReader, Track};

use crate::decode::codec::decoder::is_built_in;
use crate::decode::codec::pcm::Pcm;
use crate::decode::collector::{self, Extent};
use crate::decode::failure::Failure;
use crate::decode::source::Source;

/// One track of one file. Several files may have been joined.
pub(super) struct Stream {
    pub(super) parameters: AudioCodecParameters,
    pub(super) sound: Sound,
    pub(super) extent: Extent,
    /// Seconds that the header gives too roughly to trim by.
    pub(super) rough_length: Option<f64>,
    /// Whether the codec's usual delay has yet to be taken off the start of `extent`.
    pub(super) lacks_delay: bool,
    pub(super) channel_mask: Option<u32>,
    pub(super) is_cut_short: bool,
    pub(super) warnings: Vec<String>,
    /// The position after the stream.
    pub(super) end: u64,
}

pub(super) enum Sound {
    /// Uncompressed samples in these ranges of the file.
    Samples(Pcm, Vec<Range<u64>>),
    Packets(Packets),
    /// MPEG audio or ADTS frames from this position on, whose headers are like this one.
    Frames(u64, [u8; 4]),
}

/// Opens one of symphonia's readers.
pub(super) type Open = fn(Source) -> SymphoniaResult<Box<dyn FormatReader>>;

/// A track that symphonia reads. Most of its readers stop at damage or lose the timing there, so a
/// damaged file is given to them as several intact pieces.
pub(super) struct Packets {
    pub(super) open: Open,
    pub(super) pieces: Box<dyn Iterator<Item = Piece>>,
    pub(super) track: u32,
    /// The timestamps' unit in seconds.
    pub(super) tick: f64,
    /// Whether each packet is due just where the one before ends, so that a gap shows a loss.
    /// Matroska and Ogg have rounded timestamps, and browsers write them with jitter.
    pub(super) is_exact: bool,
    /// Seconds to drop from the last packet.
    pub(super) padding: f64,
}

/// A file of its own: a header and some of the packets.
pub(super) struct Piece {
    pub(super) bytes: Source,
    /// Ticks to add to its timestamps. `None` if it starts where the piece before ended.
    pub(super) offset: Option<i64>,
    pub(super) follows_damage: bool,
}

impl Piece {
    pub(super) fn new(bytes: Source, follows_damage: bool) -> Self {
        Self { bytes, offset: Some(0), follows_damage }
    }
}

impl Packets {
    pub(super) fn new(
        open: Open,
        track: &Track,
        pieces: impl IntoIterator<Item = Piece> + 'static,
    ) -> Self {
        let tick =
            track.time_base.map(|base| f64::from(base.numer.get()) / f64::from(base.denom.get()));
        let pieces = Box::new(pieces.into_iter());
        Self {
            open,
            pieces,
            track: track.id,
            tick: tick.unwrap_or(0.0),
            is_exact: true,
            padding: 0.0,
        }
    }
}

impl Stream {
    pub(super) fn new(parameters: AudioCodecParameters, sound: Sound, end: u64) -> Self {
        Self {
            parameters,
            sound,
            extent: Extent::default(),
            rough_length: None,
            lacks_delay: false,
            channel_mask: None,
            is_cut_short: false,
            warnings: Vec::new(),
            end,
        }
    }

    /// Of the uncompressed `samples`, to which the header gives `stated` bytes.
    pub(super) fn of_samples(pcm: Pcm, samples: Range<u64>, stated: Option<u64>, end: u64) -> Self {
        let seconds = |bytes: u64| (bytes / pcm.frame_bytes) as f64 / f64::from(pcm.rate);
        let bytes = stated.unwrap_or(0).max(samples.end.saturating_sub(samples.start));
        let stale = stated.filter(|&stated| stated < bytes);
        Self {
            extent: Extent { length: Some(seconds(bytes)), ..Extent::default() },
            warnings: stale.map(seconds).map(collector::wrong_length).into_iter().collect(),
            ..Self::new(pcm.parameters(), Sound::Samples(pcm, vec![samples]), end)
        }
    }
}

/// The first track of `bytes`.
pub(super) fn first_track(open: Open, bytes: Source) -> Result<Track, Failure> {
    open(bytes)?.tracks().first().cloned().ok_or_else(no_track)
}

/// What the decoder of `track` must be told. The container calls its codec `name`.
pub(super) fn parameters(track: &Track, name: &[u8]) -> Result<AudioCodecParameters, Failure> {
    let parameters = track.codec_params.as_ref().and_then(|parameters| parameters.audio());
    let name = name[..name.len().min(32)].escape_ascii();
    parameters
        .filter(|parameters| is_built_in(parameters.codec))
        .cloned()
        .ok_or_else(|| Failure::Unsupported(format!("its codec is `{name}`")))
}

/// The index of the audio track to read, given whether each is marked as a default one, and a
/// warning if there are others.
pub(in crate::decode) fn choose_track(is_default: &[bool]) -> (usize, Option<String>) {
    let index = is_default.iter().position(|&is_default| is_default).unwrap_or(0);
    let warning = format!(
        "the file has {} audio tracks, and only number {} was read; to use another, save it as a \
         file of its own",
        is_default.len(),
        index + 1
    );
    (index, (is_default.len() > 1).then_some(warning))
}

pub(super) fn no_track() -> Failure {
    Failure::unsupported("no audio track was found")
}
