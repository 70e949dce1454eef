//! Gathers a decoder's blocks into a recording: trims them, checks them, and notes what is amiss.

use super::{Extent, Failure};
use crate::{Audio, Recording, limits};

/// Headers round their lengths, so a shortfall below this many seconds is no loss.
const LENGTH_TOLERANCE: f64 = 0.002;
/// The most silence that stands in for one damaged place, whatever length it claims.
const MAX_GAP_FRAMES: u64 = 1 << 20;
/// Above this a sample is garbage, and its spectrum's square would overflow.
const MAX_SAMPLE: f32 = 1e10;

pub(super) struct Collector {
    extent: Extent,
    /// Seconds by which the extent's length may be too long in a sound file.
    tolerance: f64,
    /// Whether the recording must stay in memory, however long it gets.
    in_memory: bool,
    recording: Option<Recording>,
    /// Frames taken from the decoder, the delay included.
    decoded: usize,
    /// Frames of damaged packets that silence has yet to stand in for.
    owed_silence: usize,
    damaged_packets: usize,
    cut_short: bool,
}

impl Collector {
    pub(super) fn new(extent: Extent, overstated: f64, in_memory: bool) -> Self {
        Self {
            extent,
            tolerance: overstated + LENGTH_TOLERANCE,
            in_memory,
            recording: None,
            decoded: 0,
            owed_silence: 0,
            damaged_packets: 0,
            cut_short: false,
        }
    }

    pub(super) fn push(&mut self, block: &Audio) -> Result<(), Failure> {
        let frames = block.channels.first().map_or(0, Vec::len);
        let total = self.decoded + self.owed_silence + frames;
        limits::check_shape(block.rate, block.channels.len(), total as u64)
            .map_err(Failure::OverLimit)?;
        while self.owed_silence > 0 {
            let frames = self.owed_silence.min(MAX_GAP_FRAMES as usize);
            self.owed_silence -= frames;
            let channels = vec![vec![0.0; frames]; block.channels.len()];
            self.keep(&Audio { rate: block.rate, channels })?;
        }
        self.keep(block)
    }

    /// Keeps the timing of what follows a packet that cannot be decoded.
    pub(super) fn replace_damaged(&mut self, frames: u64) {
        self.damaged_packets += 1;
        self.owed_silence += frames.min(MAX_GAP_FRAMES) as usize;
    }

    pub(super) fn mark_cut_short(&mut self) {
        self.cut_short = true;
    }

    pub(super) fn finish(self) -> Result<Recording, Failure> {
        let Some(mut recording) = self.recording.filter(|recording| recording.frames() > 0) else {
            return Err(match self.damaged_packets {
                0 => Failure::Malformed("the file holds no samples".into()),
                _ => Failure::Unsupported("none of its packets can be decoded".into()),
            });
        };
        let read = recording.duration();
        if let Some(promised) = self.extent.length.filter(|length| *length > read + self.tolerance)
        {
            let warning = format!("the file is cut short: read {read:.2} s of {promised:.2} s");
            recording.warnings.push(warning);
        } else if self.cut_short {
            recording.warnings.push(format!("the file is cut short or damaged: read {read:.2} s"));
        }
        if self.damaged_packets > 0 {
            let warning = format!("damaged places were read as silence: {}", self.damaged_packets);
            recording.warnings.push(warning);
        }
        Ok(recording)
    }

    fn keep(&mut self, block: &Audio) -> Result<(), Failure> {
        let rate = f64::from(block.rate);
        let recording = self.recording.get_or_insert_with(|| block.excerpt(0..0).into());
        recording.memory_only = self.in_memory;
        if (block.rate, block.channels.len()) != (recording.rate(), recording.channel_count()) {
            return Err(Failure::Unsupported("the rate or the channels change part-way".into()));
        }
        let frames = |seconds: f64| (seconds * rate).round() as usize;
        let first = frames(self.extent.delay);
        let end =
            self.extent.length.map_or(usize::MAX, |length| first.saturating_add(frames(length)));
        let kept =
            block.excerpt(first.saturating_sub(self.decoded)..end.saturating_sub(self.decoded));
        self.decoded += block.frames();
        if let Some((frame, sample)) = first_unusable(&kept) {
            let time = (recording.frames() + frame) as f64 / rate;
            return Err(Failure::Malformed(format!("the sample at {time:.3} s is {sample:e}")));
        }
        recording.append(&kept).map_err(Failure::Storage)
    }
}

fn first_unusable(block: &Audio) -> Option<(usize, f32)> {
    let usable = |sample: f32| sample.abs() <= MAX_SAMPLE;
    // Folding has no early exit, so the usual case vectorises.
    let all_usable = |channel: &[f32]| channel.iter().fold(true, |all, &x| all & usable(x));
    let channel = block.channels.iter().find(|channel| !all_usable(channel))?;
    channel.iter().copied().enumerate().find(|&(_, sample)| !usable(sample))
}
