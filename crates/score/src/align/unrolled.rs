//! The score written out in the order played, and the map back to the score as written.

use std::ops::Range;

use super::features::Features;
use super::performance::Performance;
use super::structure::Structure;
use super::templates::PitchTemplates;
use super::vector::{arg_max, dot};
use super::warp::Warp;
use crate::limits::MAX_NOTES;
use crate::{Error, Note, Score};

/// An octave other than the nearest must fit this many times better. Set by hand.
const OTHER_OCTAVE: f32 = 1.1;
/// Notes by which the octave is judged.
const OCTAVE_SAMPLE: usize = 400;
/// No note is shorter than this in the recording.
const SHORTEST_SECONDS: f64 = 0.03;
/// A note that would start this little before the end of a span starts at its end.
const ROUNDING: f64 = 1e-6;

/// The structure's spans laid end to end from time 0.
pub(super) struct Unrolled {
    /// Sorted by start, each with its start in the score as written.
    notes: Vec<(Note, f64)>,
    spans: Vec<Range<f64>>,
    /// Whether the first note opens the score, and whether the last one closes it.
    pub(super) is_whole: (bool, bool),
}

impl Unrolled {
    pub(super) fn new(score: &Score, spans: &[Range<f64>]) -> Result<Self, Error> {
        let written = score.notes();
        let index_at = |time: f64| written.partition_point(|note| note.start < time - ROUNDING);
        let (mut notes, mut passed) = (Vec::new(), 0.0);
        for span in spans {
            let inside = &written[index_at(span.start)..index_at(span.end)];
            if notes.len() + inside.len() > MAX_NOTES {
                return Err(Error::Invalid(format!(
                    "as it is played the score is over the limit of {MAX_NOTES} notes; align the \
                     recording in parts"
                )));
            }
            let shift = |time: f64| (time - span.start).max(0.0) + passed;
            notes.extend(inside.iter().map(|note| (note.retimed(shift), note.start)));
            passed += span.end - span.start;
        }
        let are_drums = |notes: &[Note]| notes.iter().all(|note| note.is_percussive);
        let opens = spans.first().is_some_and(|s| are_drums(&written[..index_at(s.start)]));
        let closes = spans.last().is_some_and(|s| are_drums(&written[index_at(s.end)..]));
        Ok(Self { notes, spans: spans.to_vec(), is_whole: (opens, closes) })
    }

    pub(super) fn pitched(&self) -> Vec<Note> {
        self.notes.iter().map(|pair| pair.0).filter(|note| !note.is_percussive).collect()
    }

    /// Chroma cannot tell octaves apart; the spectra along the coarse path can.
    pub(super) fn best_octave(
        &self,
        semitones: i32,
        features: &Features,
        templates: &PitchTemplates,
        structure: &Structure,
    ) -> i32 {
        let (notes, warp) =
            (self.pitched(), Warp::new(structure.anchors.clone(), structure.time_scale));
        let fit = |shift: i32| {
            let sample = notes.iter().step_by(notes.len().div_ceil(OCTAVE_SAMPLE).max(1));
            let fit = |note: &Note| {
                let together = notes.partition_point(|other| other.start < note.start - 0.2);
                let together = notes[together..].iter().take_while(|n| n.start < note.start + 0.2);
                let template =
                    templates.chord(together.take(24).map(|n| (moved(n.pitch, shift), 1.0)));
                dot(&template, features.peaks(features.frame_at(warp.at(note.start) + 0.1)))
            };
            sample.map(fit).sum::<f32>() * if shift == semitones { OTHER_OCTAVE } else { 1.0 }
        };
        let shifts = [0, -12, 12, -24, 24].map(|octaves| semitones + octaves);
        shifts[arg_max(shifts.map(fit)).0]
    }

    pub(super) fn transpose(&mut self, semitones: i32) {
        self.notes.iter_mut().for_each(|(note, _)| *note = transposed(*note, semitones));
    }

    /// The notes that were played, at their times and in a score's order, and their written starts.
    pub(super) fn as_played(
        &self,
        performance: &Performance,
        seconds: f64,
    ) -> (Vec<Note>, Vec<f64>) {
        let mut starts = performance.starts.iter();
        let mut played = Vec::new();
        for &(written, score_start) in &self.notes {
            let mut note = written.retimed(|time| performance.warp.at(time));
            let start = match written.is_percussive {
                true => Some(note.start).filter(|start| (-0.1..seconds).contains(start)),
                false => starts.next().copied().flatten(),
            };
            let Some(start) = start else { continue };
            note.start = start.clamp(0.0, seconds);
            note.end = note.end.max(note.start + SHORTEST_SECONDS).min(seconds);
            note.sounding_end = note.sounding_end.clamp(note.end, seconds);
            played.push((note, score_start));
        }
        in_order(played)
    }

    /// The spans, cut down to what was played.
    pub(super) fn played_spans(&self, performance: &Performance) -> Vec<Range<f64>> {
        let (first, last) = (performance.span.start, performance.span.end);
        let (mut spans, mut passed) = (Vec::new(), 0.0);
        for span in &self.spans {
            let written = |time: f64| (span.start + time - passed).clamp(span.start, span.end);
            spans.push(written(first)..written(last));
            passed += span.end - span.start;
        }
        spans.retain(|span| !span.is_empty());
        spans
    }
}

/// Sorts notes as a [`Score`] does, together with their written starts.
pub(super) fn in_order(mut notes: Vec<(Note, f64)>) -> (Vec<Note>, Vec<f64>) {
    let key = |note: &Note| (note.pitch, note.part);
    notes.sort_by(|(a, _), (b, _)| a.start.total_cmp(&b.start).then(key(a).cmp(&key(b))));
    notes.into_iter().unzip()
}

pub(super) fn transposed(mut note: Note, semitones: i32) -> Note {
    if !note.is_percussive {
        note.pitch = moved(note.pitch, semitones);
    }
    note
}

fn moved(pitch: u8, semitones: i32) -> u8 {
    (i32::from(pitch) + semitones).clamp(0, 127) as u8
}
