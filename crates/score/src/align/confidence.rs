//! How well the recording bears an alignment out.
//!
//! A chord's match with the recording says little alone, because it depends on the instrument, the
//! room and the key. It is therefore held against the match of decoys: chords from elsewhere in the
//! same score. Under another piece's score the two are nearly the same.

use rayon::prelude::*;

use super::heard::{FRAME, Heard};
use super::performance::Performance;
use super::timbre::Timbre;
use super::vector::{add_scaled, dot, norm};
use crate::Note;

/// Below this confidence, a score is taken to be of another piece and a passage to be lost.
pub(super) const ACCEPTED: f32 = 0.3;
/// The leads over the decoys that give a confidence of 0 and of 1.
const NO_LEAD: f32 = 0.16;
const CLEAR_LEAD: f32 = 0.37;
/// What the onsets' lead adds to the sound's.
const ONSET_WEIGHT: f32 = 0.25;
const DECOYS: usize = 6;
/// Decoys that match better than this are the same chord again, as in music on one harmony.
const BEST_DECOY: f32 = 0.52;
/// A passage is at least this long, and ends with a chord.
const PASSAGE_SECONDS: f64 = 3.0;
/// Up to this much music outside the alignment counts against it: a few bars can match by chance.
const DOUBT_SECONDS: f64 = 8.0;
/// A few fast bars can be stretched to fit anything, so each doubling of the written time beyond
/// the first factor takes the second off the lead.
const USUAL_PACE: f64 = 1.6;
const STRETCH_DOUBT: f64 = 0.04;

/// A stretch of the recording, and how sure its alignment is.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Passage {
    /// Where it starts in the recording, in seconds.
    pub start: f64,
    /// Where it ends.
    pub end: f64,
    /// From 0, where another piece's score would fit as well, to 1. Below 0.3 it is lost.
    pub confidence: f32,
}

/// The confidence in an alignment.
pub(super) struct Verdict {
    pub(super) passages: Vec<Passage>,
    pub(super) confidence: f32,
}

/// The lead of some chords over their decoys, summed over their seconds of sound.
#[derive(Clone, Copy, Default)]
struct Lead {
    sum: f64,
    seconds: f64,
}

impl Lead {
    fn plus(self, other: &Self) -> Self {
        Self { sum: self.sum + other.sum, seconds: self.seconds + other.seconds }
    }

    fn confidence(self) -> f32 {
        let lead = (self.sum / self.seconds.max(1e-6)) as f32;
        ((lead - NO_LEAD) / (CLEAR_LEAD - NO_LEAD)).clamp(0.0, 1.0)
    }
}

/// `outside_seconds` is how much pitched sound the alignment leaves unexplained.
pub(super) fn judge(
    heard: &Heard,
    timbre: &Timbre,
    notes: &[Note],
    performance: &Performance,
    outside_seconds: f64,
) -> Verdict {
    let chords = &performance.chords;
    let end_of = |index: usize| {
        let (chord, frame) = &chords[index];
        let longest = (frame + 2 + (2.0 * chord.seconds / FRAME) as usize).min(heard.frames());
        chords.get(index + 1).map_or(longest, |next| next.1.clamp(frame + 1, longest))
    };
    let templates = |index: usize| {
        let chord = &chords[index % chords.len()].0;
        [chord.sound_template(timbre), chord.onset_template(notes, timbre)]
    };
    // The same few decoys would favour the chords least like them, so there are many, in turn.
    let decoys: Vec<_> =
        (0..8 * DECOYS).map(|n| templates(n * chords.len() / (8 * DECOYS))).collect();
    let lead = |index: usize| {
        let frames = chords[index].1..end_of(index);
        let mut sound = vec![0.0; heard.band_count()];
        frames.clone().for_each(|frame| add_scaled(&mut sound, 1.0, heard.peaks(frame)));
        let loudness: f32 = frames.clone().map(|frame| norm(heard.peaks(frame))).sum();
        let onset = heard.onsets(frames.start);
        let own = templates(index);
        let lead = |kind: usize, heard: &[f32], length: f32| {
            let matches =
                |templates: &[Vec<f32>; 2]| dot(&templates[kind], heard) / length.max(1e-6);
            let by_chance = decoys.iter().skip(index % 8).step_by(8).map(matches).sum::<f32>();
            matches(&own) - (by_chance / DECOYS as f32).min(BEST_DECOY)
        };
        let lead = lead(0, &sound, loudness) + ONSET_WEIGHT * lead(1, onset, norm(onset));
        let seconds = f64::from(loudness) * FRAME;
        Lead { sum: f64::from(lead) * seconds, seconds }
    };
    let leads: Vec<Lead> = (0..chords.len()).into_par_iter().map(lead).collect();
    let time_of =
        |index: usize| chords.get(index).map_or_else(|| end_of(index - 1), |c| c.1) as f64 * FRAME;
    let mut passages = Vec::new();
    let mut first = 0;
    for next in 1..=chords.len() {
        let (start, end) = (time_of(first), time_of(next));
        let is_long = end - start >= PASSAGE_SECONDS;
        if next == chords.len() || is_long && time_of(chords.len()) - end >= PASSAGE_SECONDS {
            let confidence =
                leads[first..next].iter().fold(Lead::default(), Lead::plus).confidence();
            passages.push(Passage { start, end, confidence });
            first = next;
        }
    }
    let doubt = Lead { sum: 0.0, seconds: outside_seconds.min(DOUBT_SECONDS) };
    let mut whole = leads.iter().fold(doubt, Lead::plus);
    let written = performance.span.end - performance.span.start;
    let pace = (time_of(chords.len()) - time_of(0)) / written.max(0.1);
    whole.sum -= whole.seconds * STRETCH_DOUBT * (pace / USUAL_PACE).log2().max(0.0);
    Verdict { passages, confidence: whole.confidence() }
}
