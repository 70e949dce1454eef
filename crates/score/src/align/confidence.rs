//! How well the recording bears an alignment out.
//!
//! A chord's match with the recording says little alone, because it depends on the instrument, the
//! room and the key. It is therefore held against the match of decoys: other chords of the same
//! score. Under another piece's score the two are nearly the same.

use std::ops::Range;

use rayon::prelude::*;

use super::chords::Chord;
use super::heard::{FRAME, Heard};
use super::performance::Performance;
use super::timbre::Timbre;
use super::vector::{add_scaled, centre, dot, norm};
use crate::Note;

/// Below this confidence, a score is taken to be of another piece and a passage to be lost.
pub(super) const ACCEPTED: f32 = 0.3;
/// The leads over the decoys that give a confidence of 0 and of 1.
const NO_LEAD: f64 = 0.06;
const CLEAR_LEAD: f64 = 0.26;
/// What the onsets' lead adds to the sound's.
const ONSET_WEIGHT: f32 = 0.25;
/// Each chord meets so many decoys, from so many sets that take turns.
const DECOYS: usize = 12;
const TURNS: usize = 5;
/// A decoy this similar to the chord is the chord again.
const SAME_CHORD: f32 = 0.95;
/// Decoys are taken to match no better than this, or music on one harmony could have no lead.
const BEST_DECOY: f32 = 0.52;
/// The lead, in the decoys' standard deviations, that comes of choosing the best path at all. It
/// matters in thin textures, where a single lucky note makes a good match.
const LUCK: f32 = 1.1;
/// What comes off the lead of a chord that takes `e` times too long or too short.
const UNSTEADY: f64 = 0.2;
/// A passage is at least this long, and ends with a chord.
const PASSAGE_SECONDS: f64 = 3.0;
/// Up to this much music outside the alignment counts against it: a few bars can match by chance.
const DOUBT_SECONDS: f64 = 8.0;
/// An excerpt of this many chords keeps half its lead: so few can be found in any long score.
const DOUBT_CHORDS: f64 = 7.0;
/// A few fast bars can be stretched to fit anything, so each doubling of the written time beyond
/// the first factor takes the second off the lead.
const USUAL_PACE: f64 = 1.6;
const STRETCH_DOUBT: f64 = 0.03;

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

/// What should sound during a chord, and what should begin with it.
struct Templates {
    sound: Vec<f32>,
    onset: Vec<f32>,
}

/// `outside_seconds` is how much pitched sound the alignment leaves unexplained.
pub(super) fn assess(
    heard: &Heard,
    timbre: &Timbre,
    notes: &[Note],
    performance: &Performance,
    outside_seconds: f64,
    is_excerpt: bool,
) -> Verdict {
    let chords = &performance.chords;
    let frames_of = |index: usize| {
        let (chord, frame) = &chords[index];
        let longest = (frame + 2 + (2.0 * chord.seconds / FRAME) as usize).min(heard.frames());
        *frame..chords.get(index + 1).map_or(longest, |next| next.1.clamp(frame + 1, longest))
    };
    let templates = |chord: &Chord| Templates {
        sound: chord.sound_template(timbre),
        onset: chord.onset_template(notes, timbre),
    };
    let decoy = |n: usize| templates(&chords[n * chords.len() / (TURNS * DECOYS)].0);
    let decoys: Vec<_> = (0..TURNS * DECOYS).map(decoy).collect();
    let lead = |(index, (chord, _)): (usize, &(Chord, usize))| {
        let decoys = decoys.iter().skip(index % TURNS).step_by(TURNS);
        let lead = Lead::of(heard, frames_of(index), &templates(chord), decoys);
        let taken = frames_of(index).len() as f64 * FRAME;
        if index + 1 < chords.len() { lead.timed(taken, chord.seconds) } else { lead }
    };
    let leads: Vec<Lead> = chords.par_iter().enumerate().map(lead).collect();

    let starts = chords.iter().map(|chord| chord.1).chain([frames_of(chords.len() - 1).end]);
    let times: Vec<f64> = starts.map(|frame| frame as f64 * FRAME).collect();
    let doubt = Lead { sum: 0.0, seconds: outside_seconds.min(DOUBT_SECONDS) };
    let mut whole = leads.iter().fold(doubt, Lead::plus);
    let written = performance.span.end - performance.span.start;
    let pace = (times[chords.len()] - times[0]) / written.max(0.1);
    whole.sum -= whole.seconds * STRETCH_DOUBT * (pace / USUAL_PACE).log2().max(0.0);
    if is_excerpt {
        whole.sum /= 1.0 + DOUBT_CHORDS / chords.len() as f64;
    }
    Verdict { passages: passages(&leads, &times), confidence: whole.confidence() }
}

/// `times` has each chord's start, and then the last one's end.
fn passages(leads: &[Lead], times: &[f64]) -> Vec<Passage> {
    let (mut passages, mut first) = (Vec::new(), 0);
    for next in 1..=leads.len() {
        let (start, end) = (times[first], times[next]);
        if next == leads.len() || (end - start).min(times[leads.len()] - end) >= PASSAGE_SECONDS {
            let lead = leads[first..next].iter().fold(Lead::default(), Lead::plus);
            passages.push(Passage { start, end, confidence: lead.confidence() });
            first = next;
        }
    }
    passages
}

impl Lead {
    fn of<'a>(
        heard: &Heard,
        frames: Range<usize>,
        own: &Templates,
        decoys: impl Iterator<Item = &'a Templates>,
    ) -> Self {
        let mut sound = vec![0.0; heard.band_count()];
        frames.clone().for_each(|frame| add_scaled(&mut sound, 1.0, heard.peaks(frame)));
        let loudness: f32 = frames.clone().map(|frame| norm(heard.peaks(frame))).sum();
        let onset = heard.onsets(frames.start);
        let matches = |chord: &Templates| {
            let sound = dot(&chord.sound, &sound) / loudness.max(1e-6);
            (sound, dot(&chord.onset, onset) / norm(onset).max(1e-6))
        };
        let others = decoys.filter(|decoy| dot(&decoy.sound, &own.sound) < SAME_CHORD);
        let (mut sounds, onsets): (Vec<f32>, Vec<f32>) = others.map(matches).unzip();
        let count = sounds.len() as f32;
        // Without decoys the mean is NaN, which `min` passes over.
        let by_chance = |matches: &[f32]| (matches.iter().sum::<f32>() / count).min(BEST_DECOY);
        let (sound, onset) = matches(own);
        let lead = sound - by_chance(&sounds) + ONSET_WEIGHT * (onset - by_chance(&onsets));
        centre(&mut sounds, 1.0);
        let luck = LUCK * norm(&sounds) / count.max(1.0).sqrt();
        let seconds = f64::from(loudness) * FRAME;
        Self { sum: f64::from(lead - luck) * seconds, seconds }
    }

    /// A wrong score is fitted by squeezing the chords that do not match, so these count in full.
    fn timed(self, taken: f64, due: f64) -> Self {
        let unsteady = ((taken + 0.05) / (due + 0.05)).ln().abs().min(1.0);
        let weight = (due / taken).max(1.0);
        Self {
            sum: weight * (self.sum - UNSTEADY * unsteady * self.seconds),
            seconds: weight * self.seconds,
        }
    }

    fn plus(self, other: &Self) -> Self {
        Self { sum: self.sum + other.sum, seconds: self.seconds + other.seconds }
    }

    fn confidence(self) -> f32 {
        let lead = self.sum / self.seconds.max(1e-6);
        ((lead - NO_LEAD) / (CLEAR_LEAD - NO_LEAD)).clamp(0.0, 1.0) as f32
    }
}
