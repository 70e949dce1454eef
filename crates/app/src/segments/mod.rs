//! Long recordings are modelled in overlapping stretches, whose stems are cross-faded. Time and
//! memory then grow no faster than the length, and the stems still add up to the recording.

mod pauses;

use std::ops::Range;

use unbraid_dsp::{Audio, Recording};
use unbraid_score::Note;

use crate::{Progress, Result, StemSink};

/// Samples over all channels that a segment may hold (64 MB), however many seconds that is.
const MAX_SEGMENT_SAMPLES: usize = 16 << 20;
/// Samples over all stems and channels that are rendered at a time.
const BLOCK_SAMPLES: usize = 1 << 22;
/// Seconds at each inner edge that are modelled but not used: the cut distorts them.
const MARGIN: f64 = 1.0;
const FADE: f64 = 1.0;

/// One stretch of a recording. All ranges are in samples of the recording.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Segment {
    /// What to read and model.
    pub(crate) samples: Range<usize>,
    /// This segment's share of the job, for [`Progress`].
    pub(crate) share: Range<f64>,
    /// Where its stems fade in over the previous segment's; empty for the first.
    fade_in: Range<usize>,
    /// Where the next segment's fade in; empty for the last.
    fade_out: Range<usize>,
}

/// Cuts `recording` into segments that have at most `seconds` to themselves: first where it falls
/// silent, since another piece may follow, and then into equal parts.
pub(crate) fn plan(recording: &Recording, seconds: f64) -> Vec<Segment> {
    plan_around_notes(recording, seconds, &[])
}

/// The same, where a long wait between `notes` counts as silence too.
pub(crate) fn plan_around_notes(
    recording: &Recording,
    seconds: f64,
    notes: &[Note],
) -> Vec<Segment> {
    let samples = |seconds: f64| (seconds * f64::from(recording.rate())) as usize;
    let (frames, margin, half_fade) = (recording.frames(), samples(MARGIN), samples(FADE / 2.0));
    // A segment gets at least half of `longest`, which must hold its fades and its neighbours' margins.
    let longest = samples(seconds)
        .min(MAX_SEGMENT_SAMPLES / recording.channel_count())
        .max(4 * (margin + half_fade));
    let pauses = if frames > longest { pauses::cuts(recording, notes) } else { Vec::new() };
    let mut cuts = vec![0];
    for end in pauses.into_iter().map(samples).chain([frames]) {
        let start = cuts[cuts.len() - 1];
        let (length, count) = ((end - start) as u64, (end - start).div_ceil(longest).max(1) as u64);
        cuts.extend((1..=count).map(|index| start + (length * index / count) as usize));
    }
    let joint = |cut: usize| {
        if cut == 0 || cut == frames { cut..cut } else { cut - half_fade..cut + half_fade }
    };
    let share = |cut: usize| cut as f64 / frames.max(1) as f64;
    let segment = |cuts: &[usize]| {
        let (fade_in, fade_out) = (joint(cuts[0]), joint(cuts[1]));
        Segment {
            samples: fade_in.start.saturating_sub(margin)..(fade_out.end + margin).min(frames),
            share: share(cuts[0])..share(cuts[1]),
            fade_in,
            fade_out,
        }
    };
    cuts.windows(2).map(segment).collect()
}

/// Passes the stems of consecutive segments to a sink as one stream.
pub(crate) struct Joiner<'a> {
    sink: &'a mut dyn StemSink,
    block: usize,
    /// The previous segment's stems over its fade-out.
    fading: Vec<Audio>,
}

impl<'a> Joiner<'a> {
    /// Announces the stems to `sink`, which may refuse them before any work is done.
    pub(crate) fn begin(
        sink: &'a mut dyn StemSink,
        names: &[String],
        recording: &Recording,
    ) -> Result<Self> {
        sink.begin(names, recording.into())?;
        let signals = (names.len() * recording.channel_count()).max(1);
        Ok(Self { sink, block: (BLOCK_SAMPLES / signals).max(1 << 17), fading: Vec::new() })
    }

    /// Writes `segment`. `render` gives all stems for a range of samples counted from its start.
    pub(crate) fn write(
        &mut self,
        segment: &Segment,
        progress: &dyn Progress,
        render: impl Fn(Range<usize>) -> Result<Vec<Audio>>,
    ) -> Result<()> {
        let origin = segment.samples.start;
        let render = |range: Range<usize>| render(range.start - origin..range.end - origin);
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

/// Linear, since both sides are the same sound: the weights must add up to one.
fn cross_fade(new: &mut Audio, old: &Audio) {
    for (new, old) in new.channels_mut().zip(old.channels()) {
        let step = 1.0 / new.len() as f32;
        for (index, (new, old)) in new.iter_mut().zip(old).enumerate() {
            *new = old + (*new - old) * step * index as f32;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Silent, StemBuffers};

    #[test]
    fn segments_join_without_a_step_or_a_gap() {
        let recording = Recording::from(Audio::mono_signal(1000, vec![1.0; 25_001]).unwrap());
        let (segments, mut buffers) = (plan(&recording, 10.0), StemBuffers::default());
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

    #[test]
    fn a_long_recording_is_cut_at_its_longest_pauses() {
        let recording = Recording::from(Audio::mono_signal(1000, vec![0.0; 200_000]).unwrap());
        let is_played =
            |second: &u32| ![10..15, 50..53, 60..70].iter().any(|pause| pause.contains(second));
        let notes: Vec<_> = (0..300)
            .filter(is_played)
            .map(|second| Note::new(second.into(), second.into(), 60, 64, 0))
            .collect();
        let fades = |seconds| -> Vec<_> {
            plan_around_notes(&recording, seconds, &notes)
                .into_iter()
                .map(|segment| segment.fade_in)
                .collect()
        };
        assert_eq!(fades(100.0), [0..0, 68_500..69_500, 134_000..135_000]);
        assert_eq!(fades(200.0).len(), 1);
    }

    #[test]
    fn a_long_recording_is_cut_where_it_falls_silent() {
        let level = |sample| if (39_500..40_000).contains(&sample) { 0.001 } else { 0.5 };
        let audio = Audio::mono_signal(1000, (0..100_000).map(level).collect()).unwrap();
        let fades: Vec<_> =
            plan(&audio.into(), 70.0).into_iter().map(|segment| segment.fade_in).collect();
        assert_eq!(fades, [0..0, 38_500..39_500]);
    }
}
