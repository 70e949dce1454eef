//! Where a long recording is cut.

use unbraid_audio::Recording;
use unbraid_score::Note;

use super::{Segment, pauses};

/// Samples over all channels that a segment may hold (64 MB), however many seconds that is.
const MAX_SEGMENT_SAMPLES: usize = 16 << 20;

/// The overlap of two neighbouring segments, in seconds. Its values are set by hand, not tuned.
#[derive(Clone, Copy)]
struct Overlap {
    fade: f64,
    /// Modelled but not used, on each side of the fade: the cut distorts it.
    margin: f64,
}

const WIDE: Overlap = Overlap { fade: 1.0, margin: 1.0 };
/// Where the sound changes, neither side should learn from the other.
const NARROW: Overlap = Overlap { fade: 0.05, margin: 0.1 };

/// Cuts `recording` into segments that have at most `seconds` to themselves: just ahead of the rising
/// times `changes`, then where it falls silent or has a long gap between `notes`, since another piece may
/// follow, and then into equal parts.
pub(crate) fn plan(
    recording: &Recording,
    seconds: f64,
    notes: &[Note],
    changes: &[f64],
) -> Vec<Segment> {
    let segmenter = Segmenter::new(recording, seconds);
    segmenter.cut(&segmenter.at_pauses(notes, changes, segmenter.longest))
}

/// Likewise without changes, and at short silences even where no cut is needed. The oldest
/// checkpoints do not store their cuts, so this rule must stay.
pub(crate) fn plan_for_training(
    recording: &Recording,
    seconds: f64,
    notes: &[Note],
) -> Vec<Segment> {
    let segmenter = Segmenter::new(recording, seconds);
    segmenter.cut(&segmenter.at_pauses(notes, &[], 0))
}

/// Equal parts of at most `seconds`, for a model that is the same in all of them.
pub(crate) fn plan_evenly(recording: &Recording, seconds: f64) -> Vec<Segment> {
    Segmenter::new(recording, seconds).cut(&[])
}

/// Whether `recording` is too long for one segment of at most `seconds`.
pub(crate) fn is_cut(recording: &Recording, seconds: f64) -> bool {
    Segmenter::new(recording, seconds).is_needed()
}

struct Segmenter<'a> {
    recording: &'a Recording,
    /// The samples that a segment may have to itself.
    longest: usize,
}

impl<'a> Segmenter<'a> {
    fn new(recording: &'a Recording, seconds: f64) -> Self {
        // A segment gets at least half of this, which must hold its fades and its neighbours' margins.
        let least = 4 * samples(recording, WIDE.margin + WIDE.fade / 2.0);
        let most = MAX_SEGMENT_SAMPLES / recording.channel_count();
        Self { recording, longest: samples(recording, seconds).min(most).max(least) }
    }

    fn is_needed(&self) -> bool {
        self.recording.frames() > self.longest
    }

    /// Cuts whose fade is over before the music changes or resumes. A short silence cuts only a
    /// stretch of over `longest` samples.
    fn at_pauses(&self, notes: &[Note], changes: &[f64], longest: usize) -> Vec<(usize, Overlap)> {
        if !self.is_needed() {
            return Vec::new();
        }
        let longest = longest as f64 / f64::from(self.recording.rate());
        // A cut lies a fade before the end of its pause.
        let bounds = WIDE.fade..self.recording.duration() + WIDE.fade;
        let cut = |time: f64| {
            let overlap = if changes.contains(&time) { NARROW } else { WIDE };
            (samples(self.recording, time - overlap.fade), overlap)
        };
        pauses::ends(self.recording, notes, longest, bounds, changes.to_vec())
            .into_iter()
            .map(cut)
            .collect()
    }

    /// At the rising `first_cuts`, and then into equal parts.
    fn cut(&self, first_cuts: &[(usize, Overlap)]) -> Vec<Segment> {
        let frames = self.recording.frames();
        let edge = Overlap { fade: 0.0, margin: 0.0 };
        let mut cuts = vec![(0, edge)];
        for &(end, overlap) in first_cuts.iter().chain([&(frames, edge)]) {
            let start = cuts[cuts.len() - 1].0;
            let length = (end - start) as u64;
            let count = (end - start).div_ceil(self.longest) as u64;
            cuts.extend((1..count).map(|index| (start + (length * index / count) as usize, WIDE)));
            cuts.push((end, overlap));
        }
        let fade = |(at, overlap): (usize, Overlap)| {
            let half = samples(self.recording, overlap.fade / 2.0);
            at - half..at + half
        };
        let margin = |(_, overlap): (usize, Overlap)| samples(self.recording, overlap.margin);
        let share = |(at, _): (usize, Overlap)| at as f64 / frames.max(1) as f64;
        let segment = |&[from, to]: &[(usize, Overlap); 2]| Segment {
            samples: fade(from).start - margin(from)..fade(to).end + margin(to),
            share: share(from)..share(to),
            fade_in: fade(from),
            fade_out: fade(to),
        };
        cuts.array_windows().map(segment).collect()
    }
}

fn samples(recording: &Recording, seconds: f64) -> usize {
    (seconds * f64::from(recording.rate())) as usize
}

#[cfg(test)]
mod tests {
    use unbraid_dsp::Audio;

    use super::*;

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
            plan(&recording, seconds, &notes, &[])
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
        let fades: Vec<_> = plan(&audio.into(), 70.0, &[], &[])
            .into_iter()
            .map(|segment| segment.fade_in)
            .collect();
        assert_eq!(fades, [0..0, 38_500..39_500]);
    }

    #[test]
    fn a_short_silence_does_not_cut_a_piece_that_fits_one_segment() {
        let silences = [39_500..40_000, 98_000..100_000];
        let level =
            |sample| if silences.iter().any(|gap| gap.contains(&sample)) { 0.0 } else { 0.5 };
        let recording = Audio::mono_signal(1000, (0..200_000).map(level).collect()).unwrap().into();
        let fades = |segments: Vec<Segment>| -> Vec<_> {
            segments.into_iter().map(|segment| segment.fade_in).collect()
        };
        assert_eq!(fades(plan(&recording, 120.0, &[], &[])), [0..0, 98_500..99_500]);
        let trained = plan_for_training(&recording, 120.0, &[]);
        assert_eq!(fades(trained), [0..0, 38_500..39_500, 98_500..99_500]);
        assert_eq!(fades(plan_evenly(&recording, 120.0)), [0..0, 99_500..100_500]);
        let changed = plan(&recording, 120.0, &[], &[90.0]);
        assert_eq!(fades(changed), [0..0, 89_925..89_975]);
    }
}
