//! The heard notes as a view for the coarse levels.
//!
//! Only the written pitches are looked at, so other players neither help nor harm, and a rest fits
//! anywhere. The constants were chosen on single lines of the ensembles in `docs/evaluation.md`.

use std::ops::Range;

use unbraid_numeric::parallel_map;
use unbraid_score::{Note, Sound};
use unbraid_transcribe::{FRAME_SECONDS as FRAME, Hearing, KEYS, LOWEST_KEY};

use super::evidence::sounding;
use crate::view::{Comparison, View};

/// A frame has the evidence of each MIDI pitch for each written sound, and then for an onset.
const PITCHES: usize = 128;
const SOUNDS: [Sound; 3] = [Sound::Decaying, Sound::Played, Sound::Sung];
const ONSET: usize = SOUNDS.len() * PITCHES;
/// A pitch speaks for its note above this probability, plus this share of the pitch's own mean: a
/// pitch that sounds all the time says little.
const NEUTRAL: f32 = 0.25;
const COMMONNESS: f32 = 0.6;
/// What a heard onset adds, in seconds of a sounding note, and at most.
const ONSET_SECONDS: f64 = 0.1;
const MOST_FOR_ONSET: f32 = 0.5;
/// The written key must be beaten by the first factor, and the intervals of transposing instruments
/// and of baroque pitch by the second.
const WRITTEN_KEY: f32 = 1.25;
const USUAL_KEY: f32 = 1.1;
pub(super) const USUAL_SEMITONES: [i32; 9] = [-21, -14, -12, -9, -7, -3, -2, -1, 12];
/// The most notes of a frame that are compared.
const MOST_NOTES: usize = 12;

pub(crate) struct Keyboard<'a> {
    hearing: &'a Hearing,
    /// The probability from which each pitch speaks for a note.
    neutral: [f32; PITCHES],
}

pub(crate) struct Keys {
    evidence: [f32; ONSET + PITCHES],
    clarity: f32,
}

/// One of a written frame's notes.
#[derive(Clone, Copy)]
pub(crate) struct Term {
    /// Where its sound's evidence begins, or [`ONSET`].
    kind: usize,
    pitch: u8,
    weight: f32,
}

impl<'a> Keyboard<'a> {
    pub(crate) fn new(hearing: &'a Hearing) -> Self {
        let sample = || (0..hearing.frames().len()).step_by(5);
        let neutral = std::array::from_fn(|pitch| {
            let sum: f32 =
                sample().map(|frame| sounding(hearing, frame, pitch as u8, Sound::Decaying)).sum();
            NEUTRAL + COMMONNESS * sum / sample().len().max(1) as f32
        });
        Self { hearing, neutral }
    }

    fn pool(&self, frames: Range<usize>) -> Keys {
        let mut evidence = [0.0; ONSET + PITCHES];
        let count = frames.len().max(1) as f32;
        // An onset near the edge counts for both frames.
        let around =
            frames.start.saturating_sub(2)..self.hearing.frames().len().min(frames.end + 2);
        for pitch in (LOWEST_KEY..).take(KEYS) {
            let at = usize::from(pitch);
            for sound in SOUNDS {
                let each = frames.clone().map(|frame| sounding(self.hearing, frame, pitch, sound));
                evidence[sound as usize * PITCHES + at] = each.sum::<f32>() / count;
            }
            let onsets = around.clone().map(|frame| self.hearing.key(frame, pitch).onset());
            evidence[ONSET + at] = onsets.fold(0.0, f32::max) - 0.5 * NEUTRAL;
        }
        let clarity = evidence[..PITCHES].iter().sum::<f32>().min(1.0);
        for (evidence, neutral) in evidence[..ONSET].iter_mut().zip(self.neutral.iter().cycle()) {
            *evidence -= neutral;
        }
        Keys { evidence, clarity }
    }
}

impl View for Keyboard<'_> {
    type Recorded = Keys;
    type Written = Vec<Term>;

    const KEY_CELLS_PER_SECOND: f64 = 400.0;
    const KEY_FRAME_SECONDS: f64 = 0.12;
    const STRUCTURE_FRAME_SECONDS: f64 = 0.1;
    // More than for chroma, or one note could last as long as anybody plays its pitch.
    const STAY_COST: f32 = 0.35;
    const OFF_SCORE_AT_FIRST: f32 = 0.0;
    const HAS_CHANCE: bool = false;

    fn duration(&self) -> f64 {
        self.hearing.frames().len() as f64 * FRAME
    }

    fn pooled(&self, seconds: f64) -> Vec<Keys> {
        let edge =
            |n: usize| ((n as f64 * seconds / FRAME) as usize).min(self.hearing.frames().len());
        let count = (self.duration() / seconds).ceil() as usize;
        parallel_map(0..count, |n| self.pool(edge(n)..edge(n + 1)))
    }

    fn written(notes: &[Note], edges: &[f64], seconds: f64) -> Vec<Vec<Term>> {
        let mut frames = vec![Vec::new(); edges.len().saturating_sub(1)];
        for note in notes {
            let first = edges.partition_point(|&edge| edge <= note.start + 1e-6).saturating_sub(1);
            let kind = note.sound() as usize * PITCHES;
            let spans = edges[first..].windows(2).take_while(|span| span[0] <= note.end);
            for (index, (terms, span)) in frames[first..].iter_mut().zip(spans).enumerate() {
                let share = (note.end.min(span[1]) - note.start.max(span[0])) / (span[1] - span[0]);
                if terms.len() < 2 * MOST_NOTES {
                    terms.push(Term { kind, pitch: note.pitch, weight: share.max(0.0) as f32 });
                    terms.extend((index == 0).then_some(Term {
                        kind: ONSET,
                        pitch: note.pitch,
                        weight: 1.0,
                    }));
                }
            }
        }
        let of_onset = ((ONSET_SECONDS / seconds) as f32).min(MOST_FOR_ONSET);
        for terms in &mut frames {
            let onsets = terms.iter().filter(|term| term.kind == ONSET).count() as f32;
            let held = terms.iter().map(|term| term.weight).sum::<f32>() - onsets;
            for term in terms {
                term.weight *=
                    if term.kind == ONSET { of_onset / onsets } else { 1.0 / held.max(1.0) };
            }
        }
        frames
    }

    fn clarity(frame: &Keys) -> f32 {
        frame.clarity
    }

    fn comparison(written: &[Vec<Term>], semitones: i32) -> impl Comparison<Keys> {
        let place = |term: &Term| {
            let pitch = (i32::from(term.pitch) + semitones).clamp(0, PITCHES as i32 - 1);
            ((term.kind + pitch as usize) as u32, term.weight)
        };
        let mut starts = vec![0];
        let mut terms = Vec::new();
        for frame in written {
            terms.extend(frame.iter().map(place));
            starts.push(terms.len());
        }
        Terms { terms, starts, sums: Vec::new() }
    }

    fn preferring(similarity: f32, semitones: i32) -> f32 {
        match semitones {
            0 => WRITTEN_KEY * similarity,
            _ if USUAL_SEMITONES.contains(&semitones) => USUAL_KEY * similarity,
            _ => similarity,
        }
    }
}

/// The places and weights of all frames' terms, and where each frame's begin.
struct Terms {
    terms: Vec<(u32, f32)>,
    starts: Vec<usize>,
    sums: Vec<f32>,
}

impl Comparison<Keys> for Terms {
    fn similarities(&mut self, recorded: &Keys, frames: Range<usize>) -> &[f32] {
        let weighted = |&(place, weight): &(u32, f32)| weight * recorded.evidence[place as usize];
        let sum = |run: &[usize]| self.terms[run[0]..run[1]].iter().map(weighted).sum::<f32>();
        self.sums.clear();
        self.sums.extend(self.starts[frames.start..=frames.end].windows(2).map(sum));
        &self.sums
    }
}
