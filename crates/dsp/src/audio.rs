use std::borrow::Cow;
use std::ops::Range;

use crate::{Error, limits};

/// Sound held in memory: one or more channels of equal length.
#[derive(Clone, Debug, PartialEq)]
pub struct Audio {
    pub(crate) rate: u32,
    pub(crate) channels: Vec<Vec<f32>>,
}

impl Audio {
    /// Wraps `channels`, sampled at `rate` Hz.
    pub fn new(rate: u32, channels: Vec<Vec<f32>>) -> Result<Self, Error> {
        let frames = channels.first().map_or(0, Vec::len);
        Self::check_shape(rate, channels.len(), frames as u64)?;
        if channels.iter().any(|channel| channel.len() != frames) {
            return Err(Error::Invalid("the channels differ in length".into()));
        }
        Ok(Self { rate, channels })
    }

    /// Wraps a single channel, sampled at `rate` Hz.
    pub fn mono_signal(rate: u32, samples: Vec<f32>) -> Result<Self, Error> {
        Self::new(rate, vec![samples])
    }

    /// Checks a sample rate, a number of channels and a length against the limits, so that a
    /// stream can be refused before its samples are read.
    pub fn check_shape(rate: u32, channels: usize, frames: u64) -> Result<(), Error> {
        limits::check_shape(rate, channels, frames).map_err(Error::Invalid)
    }

    /// Adds `more` at the end.
    pub fn append(&mut self, more: &Self) -> Result<(), Error> {
        if (more.rate, more.channels.len()) != (self.rate, self.channels.len()) {
            return Err(Error::Invalid("the block differs in rate or channels".into()));
        }
        self.channels.iter_mut().zip(&more.channels).for_each(|(own, more)| own.extend(more));
        Ok(())
    }

    /// Samples per second.
    pub fn rate(&self) -> u32 {
        self.rate
    }

    /// Samples per channel.
    pub fn frames(&self) -> usize {
        self.channels[0].len()
    }

    /// The samples of each channel.
    pub fn channels(&self) -> &[Vec<f32>] {
        &self.channels
    }

    /// The samples of each channel, to change in place.
    pub fn channels_mut(&mut self) -> impl Iterator<Item = &mut [f32]> {
        self.channels.iter_mut().map(Vec::as_mut_slice)
    }

    /// Returns the samples of each channel.
    pub fn into_channels(self) -> Vec<Vec<f32>> {
        self.channels
    }

    /// A copy of those of `frames` that exist.
    pub fn excerpt(&self, frames: Range<usize>) -> Self {
        let frames = clip(frames, self.frames());
        let channels = self.channels.iter().map(|channel| channel[frames.clone()].to_vec());
        Self { rate: self.rate, channels: channels.collect() }
    }

    /// The mean of the channels.
    pub fn to_mono(&self) -> Vec<f32> {
        let share = 1.0 / self.channels.len() as f32;
        self.weighted_sum(&vec![share; self.channels.len()])
    }

    /// The largest magnitude of a sample.
    pub fn peak(&self) -> f32 {
        self.channels.iter().flatten().fold(0.0, |peak, sample| sample.abs().max(peak))
    }

    /// Multiplies every sample by `gain`.
    pub fn scale(&mut self, gain: f32) {
        for channel in &mut self.channels {
            channel.iter_mut().for_each(|sample| *sample *= gain);
        }
    }

    /// Adds `other`, in the channels and frames that both have.
    pub fn mix_in(&mut self, other: &Self) {
        for (channel, other) in self.channels.iter_mut().zip(&other.channels) {
            channel.iter_mut().zip(other).for_each(|(sample, other)| *sample += other);
        }
    }

    /// The sum of the channels, each multiplied by its weight.
    pub fn weighted_sum(&self, weights: &[f32]) -> Vec<f32> {
        let mut sum = vec![0.0; self.frames()];
        for (channel, weight) in self.channels.iter().zip(weights) {
            sum.iter_mut().zip(channel).for_each(|(sum, x)| *sum += weight * x);
        }
        sum
    }

    /// The samples frame by frame, as files hold them.
    pub fn interleaved(&self) -> Cow<'_, [f32]> {
        if let [mono] = &self.channels[..] {
            return mono.into();
        }
        let count = self.channels.len();
        let mut samples = vec![0.0; count * self.frames()];
        for (index, channel) in self.channels.iter().enumerate() {
            samples.chunks_exact_mut(count).zip(channel).for_each(|(frame, x)| frame[index] = *x);
        }
        samples.into()
    }
}

/// The part of `range` that lies below `length`.
pub(crate) fn clip(range: Range<usize>, length: usize) -> Range<usize> {
    let end = range.end.min(length);
    range.start.min(end)..end
}
