//! The confidence in an alignment.
//!
//! A chord's similarity to the recording says little alone, because it depends on the instrument,
//! the room and the key. The confidence therefore rests on its margin over distractors: other
//! chords of the same score. Under another piece's score that margin is near zero.
//!
//! The constants were chosen on the eight piano performances of `docs/evaluation.md`, paired with
//! their own scores and with each other's.

use std::ops::Range;

use unbraid_numeric::{dot, parallel_map};
use unbraid_score::Note;

use crate::chords::Chord;
use crate::features::{FRAME, Features};
use crate::performance::Performance;
use crate::templates::PitchTemplates;
use crate::vector::{add_scaled, centre, norm};

/// Below this confidence, a score is taken to be of another piece and a passage to be misaligned.
pub(crate) const ACCEPTED: f32 = 0.3;
/// The margins over the distractors that give a confidence of 0 and of 1.
const NO_MARGIN: f64 = 0.06;
const CLEAR_MARGIN: f64 = 0.26;
/// What the onsets' margin adds to the sound's.
const ONSET_WEIGHT: f32 = 0.25;
/// Each chord is compared with this many distractors, from one of this many sets in turn.
const DISTRACTORS: usize = 12;
const DISTRACTOR_SETS: usize = 5;
/// A distractor this similar to the chord is the chord again.
const SAME_CHORD: f32 = 0.95;
/// Distractors are taken to match no better than this, or music on one harmony could have no margin.
const CHANCE_CEILING: f32 = 0.52;
/// The margin, in the distractors' standard deviations, that any best path has by
/// being the best. It matters in thin textures, where one note that matches by chance is enough.
const SELECTION_BIAS: f32 = 1.1;
/// What comes off the margin of a chord that takes `e` times too long or too short.
const TEMPO_PENALTY: f64 = 0.2;
/// A passage is at least this long, and ends with a chord.
pub(crate) const PASSAGE_SECONDS: f64 = 3.0;
/// Up to this much music outside the alignment counts against it: a few bars can match by chance.
const UNEXPLAINED_SECONDS: f64 = 8.0;
/// An excerpt of this many chords keeps half its margin: so few can be found in any long score.
const SHORT_EXCERPT_CHORDS: f64 = 7.0;
/// A few fast bars can be stretched to fit anything, so each doubling of the written time beyond
/// the first factor takes the second off the margin.
const USUAL_TIME_SCALE: f64 = 1.6;
const STRETCH_PENALTY: f64 = 0.03;

/// A stretch of the recording, and how sure its alignment is.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Passage {
    /// Where it starts in the recording, in seconds.
    pub start: f64,
    /// Where it ends.
    pub end: f64,
    /// From 0, where another piece's score would fit as well, to 1. Below 0.3 it is probably wrong.
    pub confidence: f32,
}

/// The confidence of each passage and of the whole.
pub(crate) struct Assessment {
    pub(crate) passages: Vec<Passage>,
    pub(crate) confidence: f32,
}

/// The margin of some chords over their distractors, summed over their seconds of sound.
#[derive(Clone, Copy, Default)]
struct Margin {
    sum: f64,
    seconds: f64,
}

/// What should sound during a chord, and what should begin with it.
struct ChordTemplates {
    sound: Vec<f32>,
    onset: Vec<f32>,
}

/// `outside_seconds` is how much pitched sound the alignment leaves unexplained.
pub(crate) fn assess(
    features: &Features,
    templates: &PitchTemplates,
    notes: &[Note],
    performance: &Performance,
    outside_seconds: f64,
    is_excerpt: bool,
) -> Assessment {
    let chords = &performance.chords;
    let frames_of = |index: usize| {
        let (chord, frame) = &chords[index];
        let longest = (frame + 2 + (2.0 * chord.seconds / FRAME) as usize).min(features.frames());
        *frame..chords.get(index + 1).map_or(longest, |next| next.1.clamp(frame + 1, longest))
    };
    let chord_templates = |chord: &Chord| ChordTemplates {
        sound: chord.sound_template(templates),
        onset: chord.onset_template(notes, templates),
    };
    let distractor =
        |n: usize| chord_templates(&chords[n * chords.len() / (DISTRACTOR_SETS * DISTRACTORS)].0);
    let distractors: Vec<_> = (0..DISTRACTOR_SETS * DISTRACTORS).map(distractor).collect();
    let margin = |(index, (chord, _)): (usize, &(Chord, usize))| {
        let distractors = distractors.iter().skip(index % DISTRACTOR_SETS).step_by(DISTRACTOR_SETS);
        let margin = Margin::of(features, frames_of(index), &chord_templates(chord), distractors);
        let taken = frames_of(index).len() as f64 * FRAME;
        if index + 1 < chords.len() {
            margin.with_tempo_penalty(taken, chord.seconds)
        } else {
            margin
        }
    };
    let margins = parallel_map(chords.iter().enumerate(), margin);

    let starts = chords.iter().map(|chord| chord.1).chain([frames_of(chords.len() - 1).end]);
    let times: Vec<f64> = starts.map(|frame| frame as f64 * FRAME).collect();
    let unexplained = Margin { sum: 0.0, seconds: outside_seconds.min(UNEXPLAINED_SECONDS) };
    let mut whole = margins.iter().fold(unexplained, Margin::plus);
    let written = performance.span.end - performance.span.start;
    let time_scale = (times[chords.len()] - times[0]) / written.max(0.1);
    whole.sum -= whole.seconds * STRETCH_PENALTY * (time_scale / USUAL_TIME_SCALE).log2().max(0.0);
    if is_excerpt {
        whole.sum /= 1.0 + SHORT_EXCERPT_CHORDS / chords.len() as f64;
    }
    Assessment { passages: passages(&margins, &times), confidence: whole.confidence() }
}

/// `times` has each chord's start, and then the last one's end.
fn passages(margins: &[Margin], times: &[f64]) -> Vec<Passage> {
    let mut passages = Vec::new();
    let mut first = 0;
    for next in 1..=margins.len() {
        let start = times[first];
        let end = times[next];
        if next == margins.len() || (end - start).min(times[margins.len()] - end) >= PASSAGE_SECONDS
        {
            let margin = margins[first..next].iter().fold(Margin::default(), Margin::plus);
            passages.push(Passage { start, end, confidence: margin.confidence() });
            first = next;
        }
    }
    passages
}

impl Margin {
    fn of<'a>(
        features: &Features,
        frames: Range<usize>,
        own: &ChordTemplates,
        distractors: impl Iterator<Item = &'a ChordTemplates>,
    ) -> Self {
        let mut sound = vec![0.0; features.band_count()];
        frames.clone().for_each(|frame| add_scaled(&mut sound, 1.0, features.peaks(frame)));
        let loudness: f32 = frames.clone().map(|frame| features.peak_length(frame)).sum();
        let onset = features.onsets(frames.start);
        let matches = |chord: &ChordTemplates| {
            let sound = dot(&chord.sound, &sound) / loudness.max(1e-6);
            (sound, dot(&chord.onset, onset) / norm(onset).max(1e-6))
        };
        let others =
            distractors.filter(|distractor| dot(&distractor.sound, &own.sound) < SAME_CHORD);
        let (mut sounds, onsets): (Vec<f32>, Vec<f32>) = others.map(matches).unzip();
        let count = sounds.len() as f32;
        // Without distractors the mean is NaN, which `min` passes over.
        let by_chance = |matches: &[f32]| (matches.iter().sum::<f32>() / count).min(CHANCE_CEILING);
        let (sound, onset) = matches(own);
        let margin = sound - by_chance(&sounds) + ONSET_WEIGHT * (onset - by_chance(&onsets));
        centre(&mut sounds, 1.0);
        let bias = SELECTION_BIAS * norm(&sounds) / count.max(1.0).sqrt();
        let seconds = f64::from(loudness) * FRAME;
        Self { sum: f64::from(margin - bias) * seconds, seconds }
    }

    /// A wrong score is fitted by squeezing the chords that do not match, so these count in full.
    fn with_tempo_penalty(self, taken: f64, due: f64) -> Self {
        let deviation = ((taken + 0.05) / (due + 0.05)).ln().abs().min(1.0);
        let weight = (due / taken).max(1.0);
        Self {
            sum: weight * (self.sum - TEMPO_PENALTY * deviation * self.seconds),
            seconds: weight * self.seconds,
        }
    }

    fn plus(self, other: &Self) -> Self {
        Self { sum: self.sum + other.sum, seconds: self.seconds + other.seconds }
    }

    fn confidence(self) -> f32 {
        let margin = self.sum / self.seconds.max(1e-6);
        ((margin - NO_MARGIN) / (CLEAR_MARGIN - NO_MARGIN)).clamp(0.0, 1.0) as f32
    }
}
