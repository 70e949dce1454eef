//! A quick check of a score on a few excerpts.
//!
//! Hearing a whole recording takes longer than separating a piano, and most scores are right. So the
//! whole is heard only if a seventh of it raises a doubt. A needless doubt costs only time.

use std::ops::Range;

use unbraid_audio::Recording;
use unbraid_dsp::Audio;
use unbraid_score::{Note, Score};
use unbraid_transcribe::Eagerness;

use super::{Comparison, corrections, lack, rest};
use crate::heard_notes::listen;
use crate::{Progress, Result};

/// An excerpt lasts the first seconds, and one is taken in every stretch of the second. These
/// constants were set by hand.
const EXCERPT_SECONDS: f64 = 1.3;
const EVERY_SECONDS: f64 = 9.0;
const FEWEST_EXCERPTS: usize = 4;
/// A part with fewer notes than this in the excerpts gets two of its own.
const FEWEST_NOTES: usize = 4;
/// A stretch without notes is listened to if it is this long, from this long after the last one.
const GAP_SECONDS: f64 = 2.5;
const RING_SECONDS: f64 = 0.5;
/// Whatever was ringing seems to begin with an excerpt, so its first seconds are not believed.
const SPLICE_SECONDS: f64 = 0.15;

/// Whether `score`, at the recording's times, may be wrong or incomplete.
pub(crate) fn raises_doubt(
    recording: &Recording,
    score: &Score,
    progress: &dyn Progress,
) -> Result<bool> {
    let rate = f64::from(recording.rate());
    let (mut samples, mut notes, mut splices) = (Vec::new(), Vec::new(), Vec::new());
    for excerpt in excerpts(score, recording.duration()) {
        let at = samples.len() as f64 / rate;
        let moved = |time: f64| at + time.clamp(excerpt.start, excerpt.end) - excerpt.start;
        let begun =
            &score.notes()[..score.notes().partition_point(|note| note.start < excerpt.end)];
        let sounding = begun.iter().filter(|note| note.sounding_end > excerpt.start);
        notes.extend(sounding.map(|note| note.retimed(moved)));
        let [first, end] = [excerpt.start, excerpt.end].map(|seconds| (seconds * rate) as usize);
        samples.extend(recording.read(first..end)?.to_mono());
        splices.push(at);
    }
    let sample = Recording::from(Audio::mono_signal(recording.rate(), samples)?);
    let hearing = listen(&sample, progress)?;
    let mut heard = hearing.notes(Eagerness::Balanced);
    heard.retain(|note| {
        let splice = splices[splices.partition_point(|&at| at < note.start + 0.05).max(1) - 1];
        note.kind.is_sustained() || note.start > splice + SPLICE_SECONDS
    });
    let comparison = Comparison::new(&hearing, &notes);
    Ok(corrections::may_be_needed(&comparison, score)
        || lack::is_possible(&comparison, &heard)
        || rest::may_have_unpitched_sound(&comparison, score.notes()))
}

/// In order, without overlaps, and at least one.
fn excerpts(score: &Score, seconds: f64) -> Vec<Range<f64>> {
    let count = ((seconds / EVERY_SECONDS) as usize).max(FEWEST_EXCERPTS);
    let mut centres: Vec<f64> =
        (0..count).map(|index| (index as f64 + 0.5) * seconds / count as f64).collect();
    let is_sampled = |note: &&&Note| {
        let stretch = seconds / count as f64;
        (note.start.rem_euclid(stretch) - stretch / 2.0).abs() < EXCERPT_SECONDS / 2.0
    };
    for part in 0..score.parts().len() {
        let is_own = |note: &&Note| note.part == part && note.start < seconds;
        let own: Vec<_> = score.notes().iter().filter(is_own).collect();
        if !own.is_empty() && own.iter().filter(is_sampled).count() < FEWEST_NOTES {
            centres.extend([1, 2].map(|thirds| own[thirds * own.len() / 3].start + 0.5));
        }
    }
    let mut silent_from = 0.0;
    let spans = score.notes().iter().map(|note| (note.start.min(seconds), note.sounding_end));
    for (start, end) in spans.chain([(seconds, seconds)]) {
        if start - silent_from > GAP_SECONDS {
            centres.push((silent_from + start) / 2.0);
        }
        silent_from = silent_from.max(end + RING_SECONDS);
    }
    centres.sort_by(f64::total_cmp);
    let mut excerpts: Vec<Range<f64>> = Vec::new();
    for centre in centres {
        let [start, end] =
            [-0.5, 0.5].map(|side| (centre + side * EXCERPT_SECONDS).clamp(0.0, seconds));
        match excerpts.last_mut() {
            Some(last) if last.end >= start => last.end = end,
            _ => excerpts.push(start..end),
        }
    }
    excerpts
}
