//! Gathers decoded blocks into a recording: trims them, fills gaps, and words the warnings.
//!
//! Its thresholds, like those of the container readers, are set by hand and not tuned.

use unbraid_dsp::Audio;

use super::failure::{Failure, check_shape};
use super::source::Source;
use crate::recording::Recording;

/// Headers round their lengths, so a shortfall below this many seconds is no loss.
const LENGTH_TOLERANCE: f64 = 0.002;
/// No encoder pads by more frames. With more past the stated length, that length is wrong.
const MAX_PADDING: usize = 8192;
/// Seconds by which the silence that fills gaps may exceed the sound, whatever the gaps claim.
const MAX_EXTRA_SILENCE: usize = 10;
/// Seconds that an edit list may drop from the end without a warning.
const QUIET_EDIT: f64 = 1.0;
/// Above this a sample is garbage, and its spectrum's square would overflow.
const MAX_SAMPLE: f32 = 1e10;
/// A lone sample over this, and `SPIKE_RATIO` times the rest of its block, is a damaged float.
const MIN_SPIKE: f32 = 4.0;
const SPIKE_RATIO: f32 = 16.0;
/// With more than one unusable sample in this many frames, a file is refused.
const FRAMES_PER_BAD_SAMPLE: usize = 100;
/// Samples that a decoding in memory may give: a fixed number, and more for each encoded byte.
/// Digital silence in eight channels of FLAC gives about 1000 per byte.
const SAMPLES_IN_MEMORY: u64 = 1 << 24;
const SAMPLES_PER_BYTE: u64 = 2048;

/// The part of the decoder's output that is the recording, as far as the file says.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Extent {
    /// Seconds of encoder delay at the start.
    pub(super) delay: f64,
    /// Seconds of sound after the delay.
    pub(super) length: Option<f64>,
    /// Seconds by which `length` may be too long in an intact file.
    pub(super) overstated: f64,
    /// Whether `length` is an editor's cut. Otherwise much more sound shows it to be wrong.
    pub(super) is_edit: bool,
}

/// Takes one stream after another, as a file made by joining files holds them.
#[derive(Default)]
pub(super) struct Collector {
    /// `Some` if the recording must stay in memory: the most samples that it may have.
    memory_limit: Option<u64>,
    recording: Option<Recording>,
    channel_mask: Option<u32>,
    warnings: Vec<String>,
    stream: Stream,
    /// Frames of decoded sound, and of the silence that fills gaps.
    sound: usize,
    silence: usize,
    damage: Damage,
}

/// The state of the current stream. Frames are counted from its start, the delay included.
#[derive(Default)]
struct Stream {
    extent: Extent,
    /// Frames of the recording that earlier streams gave.
    origin: usize,
    decoded: usize,
    /// Frames lost to damage, which are filled with silence if more sound follows.
    gap: usize,
    /// What came after the stated length, while it may still be padding.
    padding: Vec<Audio>,
    /// The stated length in seconds, once it has proved too short.
    wrong_length: Option<f64>,
    cut_short: bool,
}

#[derive(Default)]
struct Damage {
    places: usize,
    /// Frames of the recording before the first and the last place.
    first: usize,
    last: usize,
    bad_samples: usize,
    /// The frame and the value of the first unusable sample.
    first_bad_sample: Option<(usize, f32)>,
}

impl Collector {
    pub(super) fn new(source: &Source) -> Self {
        let limit = SAMPLES_IN_MEMORY + SAMPLES_PER_BYTE * source.len();
        Self { memory_limit: source.is_in_memory().then_some(limit), ..Self::default() }
    }

    /// Begins a stream, of which `extent` is kept. Only the first stream's channel mask counts.
    pub(super) fn begin(&mut self, extent: Extent, channel_mask: Option<u32>) {
        self.end_stream();
        self.stream.extent = extent;
        if self.recording.is_none() {
            self.channel_mask = channel_mask;
        }
    }

    /// Frames of the stream so far, with its delay and its gaps.
    pub(super) fn position(&self) -> usize {
        self.stream.decoded + self.stream.gap
    }

    /// Frames of the recording so far.
    pub(super) fn frames(&self) -> usize {
        self.recording.as_ref().map_or(0, Recording::frames)
    }

    /// By how much the stream so far falls short of its stated length, if it has one.
    pub(super) fn missing_seconds(&self) -> Option<f64> {
        let rate = self.recording.as_ref().map_or(1, Recording::rate);
        let read = (self.frames() - self.stream.origin) as f64 / f64::from(rate);
        self.stream.extent.length.map(|stated| stated - read)
    }

    pub(super) fn push(&mut self, block: Audio) -> Result<(), Failure> {
        let (rate, channels, frames) = (block.rate(), block.channels().len(), block.frames());
        self.sound += frames;
        let allowed = self.sound + MAX_EXTRA_SILENCE * rate as usize;
        let mut gap =
            std::mem::take(&mut self.stream.gap).min(allowed.saturating_sub(self.silence));
        self.silence += gap;
        let total = (self.sound + self.silence) as u64;
        check_shape(rate, channels, total)?;
        if let Some(limit) = self.memory_limit.filter(|&limit| total * channels as u64 > limit) {
            let reason = format!("it unpacks to over {limit} samples, too many for its size");
            return Err(Failure::OverLimit(reason));
        }
        while gap > 0 {
            let frames = gap.min(MAX_PADDING);
            gap -= frames;
            self.trim(Audio::new(rate, vec![vec![0.0; frames]; channels])?)?;
        }
        self.trim(block)
    }

    /// Notes damage that cost `frames`, so that what follows keeps its timing.
    pub(super) fn mark_damage(&mut self, frames: usize) {
        self.damage.note(self.frames());
        self.stream.gap = self.stream.gap.saturating_add(frames).min(u32::MAX as usize / 2);
    }

    pub(super) fn has_found_damage(&self) -> bool {
        self.damage.places > 0
    }

    pub(super) fn mark_cut_short(&mut self) {
        self.stream.cut_short = true;
    }

    pub(super) fn warn(&mut self, warning: impl Into<String>) {
        const MAX_WARNINGS: usize = 20;
        let warning = warning.into();
        if self.warnings.len() < MAX_WARNINGS && !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }

    pub(super) fn warn_of_guessed_delay(&mut self, seconds: f64) {
        let milliseconds = 1000.0 * seconds;
        self.warn(format!(
            "the file does not state its encoder delay; the usual {milliseconds:.0} ms were removed"
        ));
    }

    pub(super) fn finish(mut self) -> Result<Recording, Failure> {
        self.end_stream();
        let Damage { places, first, bad_samples, first_bad_sample, .. } = self.damage;
        let Some(mut recording) = self.recording.filter(|recording| recording.frames() > 0) else {
            return Err(match places {
                0 => Failure::malformed("the file holds no samples"),
                _ => Failure::unsupported("none of its packets can be decoded"),
            });
        };
        let rate = f64::from(recording.rate());
        if let Some((frame, sample)) = first_bad_sample
            && bad_samples * FRAMES_PER_BAD_SAMPLE > recording.frames() * recording.channel_count()
        {
            let time = frame as f64 / rate;
            return Err(Failure::Malformed(format!("the sample at {time:.3} s is {sample:e}")));
        }
        if places > 0 {
            let time = first as f64 / rate;
            let others =
                if places > 1 { format!(" and {} more times", places - 1) } else { "".into() };
            self.warnings.push(format!(
                "the file is damaged at {time:.2} s{others}; what was lost was read as silence"
            ));
        }
        recording.warnings = self.warnings;
        let channels = recording.channel_count();
        recording.channel_mask =
            self.channel_mask.filter(|mask| channels > 2 && mask.count_ones() as usize <= channels);
        Ok(recording)
    }

    fn end_stream(&mut self) {
        let next = Stream { origin: self.frames(), ..Stream::default() };
        let stream = std::mem::replace(&mut self.stream, next);
        let Some(rate) = self.recording.as_ref().map(|sound| f64::from(sound.rate())) else {
            return;
        };
        let read = (self.frames() - stream.origin) as f64 / rate;
        let tolerance = stream.extent.overstated + LENGTH_TOLERANCE;
        if let Some(stated) = stream.extent.length.filter(|stated| *stated > read + tolerance) {
            self.warn(format!("the file is cut short: read {read:.2} s of {stated:.2} s"));
        } else if stream.cut_short {
            self.warn(format!("the file is cut short or damaged: read {read:.2} s"));
        }
        if let Some(stated) = stream.wrong_length {
            self.warn(wrong_length(stated));
        }
        let dropped = stream.decoded as f64 / rate - stream.extent.delay - read;
        if stream.extent.is_edit && dropped > QUIET_EDIT {
            self.warn(format!("its edit list leaves out the last {dropped:.1} s of its sound"));
        }
    }

    /// Stores the part of `block` that lies inside the stream's extent.
    fn trim(&mut self, block: Audio) -> Result<(), Failure> {
        let Stream { extent, decoded, .. } = self.stream;
        let frames = |seconds: f64| (seconds * f64::from(block.rate())).round() as usize;
        let first = frames(extent.delay);
        let end = extent.length.map_or(usize::MAX, |length| first.saturating_add(frames(length)));
        self.stream.decoded += block.frames();
        if first <= decoded && self.stream.decoded <= end {
            return self.store(block);
        }
        self.store(block.excerpt(first.saturating_sub(decoded)..end.saturating_sub(decoded)))?;
        if self.stream.decoded > end && !extent.is_edit {
            self.stream.padding.push(block.excerpt(end.saturating_sub(decoded)..usize::MAX));
            if self.stream.decoded - end > MAX_PADDING {
                self.stream.wrong_length = self.stream.extent.length.take();
                for block in std::mem::take(&mut self.stream.padding) {
                    self.store(block)?;
                }
            }
        }
        Ok(())
    }

    fn store(&mut self, mut block: Audio) -> Result<(), Failure> {
        let recording = self.recording.get_or_insert_with(|| block.excerpt(0..0).into());
        recording.memory_only = self.memory_limit.is_some();
        if (block.rate(), block.channels().len()) != (recording.rate(), recording.channel_count()) {
            return Err(Failure::unsupported("the rate or the channels change part-way"));
        }
        for channel in block.channels_mut() {
            self.damage.silence_bad_samples(channel, recording.frames());
        }
        recording.append(&block).map_err(Failure::Storage)
    }
}

/// The warning that the header gave a length of only `stated` seconds.
pub(super) fn wrong_length(stated: f64) -> String {
    format!(
        "the header gives a length of {stated:.2} s, but more sound follows; all of it was read"
    )
}

impl Damage {
    /// Damage within a few packets of the last counts as the same place.
    fn note(&mut self, frame: usize) {
        if self.places == 0 {
            self.first = frame;
        }
        if self.places == 0 || frame > self.last + MAX_PADDING {
            self.places += 1;
        }
        self.last = frame;
    }

    /// `samples` begin at frame `origin` of the recording.
    fn silence_bad_samples(&mut self, samples: &mut [f32], origin: usize) {
        // Folding has no early exit, so the usual case vectorises.
        if samples.iter().fold(true, |all, sample| all & (sample.abs() <= MIN_SPIKE)) {
            return;
        }
        let usable = samples.iter().map(|sample| sample.abs()).filter(|&size| size <= MAX_SAMPLE);
        let (_, second) = usable.fold((0.0f32, 0.0f32), |(first, second), size| {
            (first.max(size), second.max(first.min(size)))
        });
        let limit = (SPIKE_RATIO * second).clamp(MIN_SPIKE, MAX_SAMPLE);
        for (frame, sample) in (origin..).zip(samples) {
            if !(-limit..=limit).contains(sample) {
                self.note(frame);
                self.bad_samples += 1;
                self.first_bad_sample.get_or_insert((frame, *sample));
                *sample = 0.0;
            }
        }
    }
}
