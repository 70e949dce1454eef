//! Sinks for stems, which arrive a block at a time so that none need be held whole.

mod rehearsal;
mod remix;

pub use unbraid_audio::Shape as StemShape;
use unbraid_dsp::Audio;

pub use self::rehearsal::Rehearsal;
pub use self::remix::Remix;
use crate::{Error, Result};

/// `count` silent stems of `frames` samples, with the rate and channels of `shape`.
pub(crate) fn silence(shape: StemShape, count: usize, frames: usize) -> Result<Vec<Audio>> {
    Ok(vec![Audio::new(shape.rate, vec![vec![0.0; frames]; shape.channels])?; count])
}

/// Takes the stems of one recording.
pub trait StemSink {
    /// Called once, before any block.
    fn begin(&mut self, names: &[String], shape: StemShape) -> Result<()>;

    /// The next block of every stem, in the order of the names and of equal length.
    fn write(&mut self, blocks: &[Audio]) -> Result<()>;
}

/// Both sinks get every block.
impl<A: StemSink, B: StemSink> StemSink for (A, B) {
    fn begin(&mut self, names: &[String], shape: StemShape) -> Result<()> {
        self.0.begin(names, shape).and_then(|()| self.1.begin(names, shape))
    }

    fn write(&mut self, blocks: &[Audio]) -> Result<()> {
        self.0.write(blocks).and_then(|()| self.1.write(blocks))
    }
}

/// `None` discards the stems.
impl<S: StemSink> StemSink for Option<S> {
    fn begin(&mut self, names: &[String], shape: StemShape) -> Result<()> {
        self.as_mut().map_or(Ok(()), |sink| sink.begin(names, shape))
    }

    fn write(&mut self, blocks: &[Audio]) -> Result<()> {
        self.as_mut().map_or(Ok(()), |sink| sink.write(blocks))
    }
}

/// Keeps stems in memory.
#[derive(Clone, Debug, Default)]
pub struct StemBuffers {
    rate: u32,
    stems: Vec<(String, Vec<Vec<f32>>)>,
}

impl StemBuffers {
    /// Each stem's name and sound.
    pub fn finish(self) -> Result<Vec<(String, Audio)>> {
        let stem = |(name, channels)| Ok::<_, Error>((name, Audio::new(self.rate, channels)?));
        self.stems.into_iter().map(stem).collect()
    }
}

impl StemSink for StemBuffers {
    fn begin(&mut self, names: &[String], shape: StemShape) -> Result<()> {
        let empty = vec![Vec::new(); shape.channels];
        self.rate = shape.rate;
        self.stems = names.iter().map(|name| (name.clone(), empty.clone())).collect();
        Ok(())
    }

    fn write(&mut self, blocks: &[Audio]) -> Result<()> {
        for ((_, channels), block) in self.stems.iter_mut().zip(blocks) {
            let pairs = channels.iter_mut().zip(block.channels());
            pairs.for_each(|(channel, more)| channel.extend_from_slice(more));
        }
        Ok(())
    }
}
