use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use unbraid_dsp::Audio;

use crate::error::Error;
use crate::normalisation::Normalisation;
use crate::shape::Shape;

/// Samples over all channels (96 MB) past which a recording moves to a temporary file.
const SAMPLES_IN_MEMORY: usize = 24 << 20;
/// Frames moved at a time by whatever passes over a whole recording.
const BLOCK: usize = 1 << 16;

/// Decoded sound of any length. A long one is kept in an unnamed temporary file, so that memory
/// stays bounded, and is read back a block at a time. One from [`from_bytes`](Self::from_bytes)
/// never touches the disk.
#[derive(Debug)]
pub struct Recording {
    /// All the samples, or none once they are in `file`.
    memory: Arc<Audio>,
    /// Interleaved little-endian `f32`.
    file: Option<Arc<Mutex<File>>>,
    /// Whether a temporary file is ruled out.
    pub(crate) memory_only: bool,
    frames: usize,
    /// Applied to whatever is read.
    pub(crate) normalisation: Option<Normalisation>,
    pub(crate) channel_mask: Option<u32>,
    pub(crate) path: Option<PathBuf>,
    pub(crate) warnings: Vec<String>,
}

impl From<Audio> for Recording {
    fn from(memory: Audio) -> Self {
        Self {
            frames: memory.frames(),
            memory: Arc::new(memory),
            normalisation: None,
            channel_mask: None,
            file: None,
            memory_only: false,
            path: None,
            warnings: Vec::new(),
        }
    }
}

impl Recording {
    /// An empty recording in a temporary file, to [`append`](Self::append) to.
    pub fn on_disk(rate: u32, channels: usize) -> Result<Self, Error> {
        let mut recording = Self::empty(rate, channels)?;
        recording.move_to_file().map_err(Error::temporary)?;
        Ok(recording)
    }

    /// Adds `block`, which has this recording's rate and channels, at the end.
    pub fn append(&mut self, block: &Audio) -> Result<(), Error> {
        if (block.rate(), block.channels().len()) != (self.rate(), self.channel_count()) {
            return Err(Error::Invalid("the block differs in rate or channels".into()));
        }
        if self.normalisation.is_some() {
            return Err(Error::Invalid("a normalised recording cannot be appended to".into()));
        }
        let samples = (self.frames + block.frames()) * self.channel_count();
        if self.file.is_none() && !self.memory_only && samples > SAMPLES_IN_MEMORY {
            self.move_to_file().map_err(Error::temporary)?;
        }
        match &self.file {
            Some(file) => {
                let mut file = file.lock().unwrap_or_else(PoisonError::into_inner);
                append_to(&mut file, block).map_err(Error::temporary)?;
            }
            None => Arc::make_mut(&mut self.memory).append(block)?,
        }
        self.frames += block.frames();
        Ok(())
    }

    /// Samples per second.
    pub fn rate(&self) -> u32 {
        self.memory.rate()
    }

    /// The number of channels.
    pub fn channel_count(&self) -> usize {
        self.memory.channels().len()
    }

    /// The speaker of each channel as a WAV channel mask, if there are more than two and the file
    /// says. With 0, the channels belong to no speakers.
    pub fn channel_mask(&self) -> Option<u32> {
        self.channel_mask
    }

    /// Samples per channel.
    pub fn frames(&self) -> usize {
        self.frames
    }

    /// The rate, the channels with their speakers, and the length.
    pub fn shape(&self) -> Shape {
        Shape { frames: self.frames, channel_mask: self.channel_mask, ..Shape::from(&*self.memory) }
    }

    /// The length in seconds.
    pub fn duration(&self) -> f64 {
        self.frames as f64 / f64::from(self.rate())
    }

    /// The file it was decoded from, or the name that its bytes were given.
    pub fn path(&self) -> Option<&Path> {
        self.path.as_deref()
    }

    /// What the user should know about the file, such as that it was cut short.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Those of `frames` that exist.
    pub fn read(&self, frames: Range<usize>) -> Result<Audio, Error> {
        let mut block = match &self.file {
            None => self.memory.excerpt(frames),
            Some(file) => {
                let mut file = file.lock().unwrap_or_else(PoisonError::into_inner);
                let end = frames.end.min(self.frames);
                let channels = self.read_from(&mut file, frames.start.min(end)..end);
                Audio::new(self.rate(), channels.map_err(Error::temporary)?)?
            }
        };
        self.normalisation.iter().for_each(|normalisation| normalisation.apply(&mut block));
        Ok(block)
    }

    /// The whole recording, as consecutive short blocks.
    pub fn blocks(&self) -> impl Iterator<Item = Result<Audio, Error>> {
        (0..self.frames).step_by(BLOCK).map(|start| self.read(start..start + BLOCK))
    }

    /// All the samples, in memory.
    pub fn into_audio(self) -> Result<Audio, Error> {
        if self.file.is_some() || self.normalisation.is_some() {
            return self.read(0..self.frames);
        }
        Ok(Arc::unwrap_or_clone(self.memory))
    }

    /// The same samples, read through `normalisation`.
    pub(crate) fn view(&self, normalisation: Normalisation) -> Self {
        Self {
            memory: self.memory.clone(),
            file: self.file.clone(),
            normalisation: Some(normalisation),
            path: self.path.clone(),
            warnings: self.warnings.clone(),
            ..*self
        }
    }

    fn empty(rate: u32, channels: usize) -> Result<Self, Error> {
        Audio::check_shape(rate, channels, 0)?;
        Ok(Audio::new(rate, vec![Vec::new(); channels])?.into())
    }

    fn move_to_file(&mut self) -> io::Result<()> {
        let mut file = tempfile::tempfile()?;
        for start in (0..self.frames).step_by(BLOCK) {
            append_to(&mut file, &self.memory.excerpt(start..start + BLOCK))?;
        }
        self.memory = Arc::new(self.memory.excerpt(0..0));
        self.file = Some(Arc::new(Mutex::new(file)));
        Ok(())
    }

    fn read_from(&self, file: &mut File, frames: Range<usize>) -> io::Result<Vec<Vec<f32>>> {
        let count = self.channel_count();
        let frame_bytes = count * size_of::<f32>();
        file.seek(SeekFrom::Start(frames.start as u64 * frame_bytes as u64))?;
        let mut channels: Vec<_> = (0..count).map(|_| Vec::with_capacity(frames.len())).collect();
        let mut bytes = Vec::new();
        for start in frames.clone().step_by(BLOCK) {
            bytes.resize(BLOCK.min(frames.end - start) * frame_bytes, 0);
            file.read_exact(&mut bytes)?;
            let (samples, _) = bytes.as_chunks();
            for (index, channel) in channels.iter_mut().enumerate() {
                channel.extend(samples.chunks_exact(count).map(|f| f32::from_le_bytes(f[index])));
            }
        }
        Ok(channels)
    }
}

fn append_to(file: &mut File, block: &Audio) -> io::Result<()> {
    let samples: Vec<_> = block.interleaved().iter().copied().map(f32::to_le_bytes).collect();
    file.seek(SeekFrom::End(0))?;
    file.write_all(samples.as_flattened())
}
