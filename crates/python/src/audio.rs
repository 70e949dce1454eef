//! Recordings from Python, and stems for it.

use std::path::PathBuf;

use pyo3::prelude::*;
use unbraid::StemSink;
use unbraid::audio::Recording;
use unbraid::dsp::Audio;
use unbraid::pipeline::StemShape;

use crate::arrays::{Array, Floats};
use crate::errors::Result;
use crate::worker;

/// A path, or a sample rate with an array of channels × samples.
pub(crate) enum Sound {
    File(PathBuf),
    Samples(u32, Vec<Vec<f32>>),
}

impl FromPyObject<'_, '_> for Sound {
    type Error = PyErr;

    fn extract(object: Borrowed<PyAny>) -> PyResult<Self> {
        if let Ok(path) = object.extract() {
            return Ok(Self::File(path));
        }
        let (rate, samples): (u32, Floats) = object.extract()?;
        Ok(Self::Samples(rate, samples.to_rows()?))
    }
}

impl Sound {
    pub(crate) fn path(&self) -> Option<String> {
        if let Self::File(path) = self { Some(path.display().to_string()) } else { None }
    }

    /// Adds what the decoder has to say to `warnings`.
    pub(crate) fn open(self, warnings: &mut Vec<String>) -> unbraid::Result<Recording> {
        let recording = match self {
            Self::File(path) => Recording::open(path)?,
            Self::Samples(rate, channels) => Audio::new(rate, channels)?.into(),
        };
        warnings.extend_from_slice(recording.warnings());
        Ok(recording)
    }
}

/// Writes each stem straight into the array that Python gets.
pub(crate) struct StemArrays {
    channels_last: bool,
    channels: usize,
    frames: usize,
    written: usize,
    stems: Vec<(String, Vec<f32>)>,
}

impl StemArrays {
    pub(crate) fn new(channels_last: bool) -> Self {
        Self { channels_last, channels: 0, frames: 0, written: 0, stems: Vec::new() }
    }

    /// The whole of `recording` as the stem `name`.
    pub(crate) fn of(recording: &Recording, name: &str, channels_last: bool) -> Result<Self> {
        let mut arrays = Self::new(channels_last);
        arrays.begin(&[name.into()], recording.shape())?;
        recording.blocks().try_for_each(|block| arrays.write(&[block?]))?;
        Ok(arrays)
    }

    /// Each is channels × samples, and contiguous once it has the caller's layout.
    pub(crate) fn finish(self) -> Vec<(String, Array<f32>)> {
        let array = if self.channels_last { Array::column_major } else { Array::row_major };
        let shape = [self.channels, self.frames];
        self.stems.into_iter().map(|(name, samples)| (name, array(&shape, samples))).collect()
    }
}

impl StemSink for StemArrays {
    fn begin(&mut self, names: &[String], shape: StemShape) -> unbraid::Result<()> {
        self.channels = shape.channels;
        self.frames = shape.frames;
        let silence = |name: &String| (name.clone(), vec![0.0; shape.channels * shape.frames]);
        self.stems = names.iter().map(silence).collect();
        Ok(())
    }

    fn write(&mut self, blocks: &[Audio]) -> unbraid::Result<()> {
        for ((_, samples), block) in self.stems.iter_mut().zip(blocks) {
            for (index, channel) in block.channels().iter().enumerate() {
                if self.channels_last {
                    let frames = samples[self.written * self.channels..].chunks_mut(self.channels);
                    frames.zip(channel).for_each(|(frame, &sample)| frame[index] = sample);
                } else {
                    samples[index * self.frames + self.written..][..channel.len()]
                        .copy_from_slice(channel);
                }
            }
        }
        self.written += blocks.first().map_or(0, Audio::frames);
        Ok(())
    }
}

/// The samples, their rate and the warnings.
#[pyfunction]
pub(crate) fn load(py: Python, sound: Sound) -> PyResult<(Array<f32>, u32, Vec<String>)> {
    worker::run(py, None, |_| {
        let mut warnings = Vec::new();
        let recording = sound.open(&mut warnings)?;
        let (_, samples) = StemArrays::of(&recording, "", false)?.finish().remove(0);
        Ok((samples, recording.rate(), warnings))
    })
}
