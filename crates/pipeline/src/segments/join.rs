//! Joining the segments' stems.

use std::ops::Range;

use unbraid_audio::Recording;
use unbraid_dsp::Audio;

use super::Segment;
use crate::stems::silence;
use crate::{Progress, Result, StemShape, StemSink};

/// Samples over all stems and channels that are rendered at a time.
const BLOCK_SAMPLES: usize = 1 << 22;

/// Passes the stems of consecutive segments to a sink as one stream, at the level that the
/// recording had before it was normalised.
pub(crate) struct Joiner<'a> {
    sink: &'a mut dyn StemSink,
    recording: &'a Recording,
    block: usize,
    /// The previous segment's stems over its fade-out.
    fading: Vec<Audio>,
}

impl<'a> Joiner<'a> {
    /// Announces the stems to `sink`, which may refuse them before any work is done.
    pub(crate) fn begin(
        sink: &'a mut dyn StemSink,
        names: &[String],
        recording: &'a Recording,
    ) -> Result<Self> {
        sink.begin(names, recording.shape())?;
        let signals = (names.len() * recording.channel_count()).max(1);
        Ok(Self {
            sink,
            recording,
            block: (BLOCK_SAMPLES / signals).max(1 << 17),
            fading: Vec::new(),
        })
    }

    /// Writes `segment`. `render` gives all stems for a range of samples counted from its start.
    pub(crate) fn write(
        &mut self,
        segment: &Segment,
        progress: &dyn Progress,
        render: impl Fn(Range<usize>) -> Result<Vec<Audio>>,
    ) -> Result<()> {
        let origin = segment.samples.start;
        let render = |range: Range<usize>| {
            render(range.start - origin..range.end - origin).map(|mut stems| {
                self.recording.restore_level(&mut stems);
                stems
            })
        };
        if !segment.fade_in.is_empty() {
            let mut stems = render(segment.fade_in.clone())?;
            stems.iter_mut().zip(&self.fading).for_each(|(new, old)| cross_fade(new, old));
            self.sink.write(&stems)?;
        }
        let own = segment.fade_in.end..segment.fade_out.start;
        for start in own.clone().step_by(self.block) {
            progress.checkpoint("writing", (start - own.start) as f64 / own.len() as f64)?;
            self.sink.write(&render(start..own.end.min(start + self.block))?)?;
        }
        if !segment.fade_out.is_empty() {
            self.fading = render(segment.fade_out.clone())?;
        }
        Ok(())
    }
}

/// Those of `frames` that exist, of `count` stems of this `shape`, joined as by a [`Joiner`].
/// `render` gives a segment's stems for a range of samples counted from its start.
pub(crate) fn join_range<T>(
    segments: &[(Segment, T)],
    shape: StemShape,
    count: usize,
    frames: Range<usize>,
    render: impl Fn(&Segment, &T, Range<usize>) -> Result<Vec<Audio>>,
) -> Result<Vec<Audio>> {
    let end = frames.end.min(shape.frames);
    let start = frames.start.min(end);
    let mut stems = silence(shape, count, end - start)?;
    for (segment, kept) in segments {
        let Segment { samples, fade_in, fade_out, .. } = segment;
        let own = start.max(fade_in.start)..end.min(fade_out.end);
        if own.is_empty() {
            continue;
        }
        let rendered = render(segment, kept, own.start - samples.start..own.end - samples.start)?;
        let fading = own.end.min(fade_in.end).saturating_sub(own.start);
        for (stem, new) in stems.iter_mut().zip(&rendered) {
            for (joined, new) in stem.channels_mut().zip(new.channels()) {
                let joined = &mut joined[own.start - start..own.end - start];
                let step = 1.0 / fade_in.len() as f32;
                for (index, (old, new)) in joined.iter_mut().zip(&new[..fading]).enumerate() {
                    *old = faded(*old, *new, step, own.start - fade_in.start + index);
                }
                joined[fading..].copy_from_slice(&new[fading..]);
            }
        }
    }
    Ok(stems)
}

/// Linear, since both sides are the same sound: the weights must add up to one.
fn faded(old: f32, new: f32, step: f32, index: usize) -> f32 {
    old + (new - old) * step * index as f32
}

fn cross_fade(new: &mut Audio, old: &Audio) {
    for (new, old) in new.channels_mut().zip(old.channels()) {
        let step = 1.0 / new.len() as f32;
        for (index, (new, old)) in new.iter_mut().zip(old).enumerate() {
            *new = faded(*old, *new, step, index);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::segments::plan_evenly;
    use crate::{Silent, StemBuffers};

    #[test]
    fn segments_join_without_a_step_or_a_gap() {
        let recording = Recording::from(Audio::mono_signal(1000, vec![1.0; 25_001]).unwrap());
        let segments = plan_evenly(&recording, 10.0);
        let mut buffers = StemBuffers::default();
        assert_eq!(segments.len(), 3);
        let mut joiner = Joiner::begin(&mut buffers, &["a".into()], &recording).unwrap();
        for (index, segment) in segments.iter().enumerate() {
            let render = |range: Range<usize>| {
                assert!(range.end <= segment.samples.len());
                Ok(vec![Audio::mono_signal(1000, vec![index as f32; range.len()])?])
            };
            joiner.write(segment, &Silent, render).unwrap();
        }
        let stem = buffers.finish().unwrap().remove(0).1.to_mono();
        assert_eq!((stem.len(), stem[0], stem[25_000]), (25_001, 0.0, 2.0));
        assert!(stem.windows(2).all(|pair| (0.0..0.0011).contains(&(pair[1] - pair[0]))));
    }
}
