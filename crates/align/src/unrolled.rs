//! The score written out in the order played, and the map back to the score as written.

use std::ops::Range;

use unbraid_numeric::{arg_max, dot};
use unbraid_score::{Note, Score};

use crate::Error;
use crate::features::Features;
use crate::structure::Structure;
use crate::templates::PitchTemplates;
use crate::warp::Warp;

/// An octave other than the nearest must fit this many times better. Set by hand.
const OTHER_OCTAVE: f32 = 1.1;
/// Notes by which the octave is judged.
const OCTAVE_SAMPLE: usize = 400;
/// No note is shorter than this in the recording.
const SHORTEST_SECONDS: f64 = 0.03;
/// A note that would start this little before the end of a span starts at its end.
const ROUNDING: f64 = 1e-6;

/// The structure's spans laid end to end from time 0, after any drums that open the piece.
pub(crate) struct Unrolled {
    /// Sorted by start, each with its start in the score as written.
    notes: Vec<(Note, f64)>,
    spans: Vec<Range<f64>>,
    /// The time at which the first span begins: below 0 if drums open the piece.
    origin: f64,
    /// Whether the first pitched note opens the score, and whether the last one closes it.
    pub(crate) is_whole: (bool, bool),
}

/// A note that was played.
pub(crate) struct Placed {
    /// At the recording's times.
    pub(crate) note: Note,
    /// At the times of the unrolled score.
    pub(crate) written: Note,
    /// Its start in the score as given.
    score_start: f64,
}

impl Unrolled {
    pub(crate) fn new(score: &Score, spans: &[Range<f64>]) -> Result<Self, Error> {
        let written = score.notes();
        let index_at = |time: f64| written.partition_point(|note| note.start < time - ROUNDING);
        let are_drums = |notes: &[Note]| notes.iter().all(|note| note.is_percussive);
        let opens = spans.first().is_some_and(|s| are_drums(&written[..index_at(s.start)]));
        let closes = spans.last().is_some_and(|s| are_drums(&written[index_at(s.end)..]));
        // The spans were found from the pitched notes, so they lack a drum solo at either end.
        let mut spans = spans.to_vec();
        let mut origin = 0.0;
        if opens && let (Some(span), Some(note)) = (spans.first_mut(), written.first()) {
            origin = (note.start - span.start).min(0.0);
            span.start += origin;
        }
        if closes && let (Some(span), Some(note)) = (spans.last_mut(), written.last()) {
            span.end = span.end.max(note.start + SHORTEST_SECONDS);
        }
        let mut notes = score.notes_along(&spans)?;
        notes.iter_mut().for_each(|(note, _)| *note = note.retimed(|time| time + origin));
        Ok(Self { notes, spans, origin, is_whole: (opens, closes) })
    }

    pub(crate) fn pitched(&self) -> Vec<Note> {
        self.notes.iter().map(|pair| pair.0).filter(|note| !note.is_percussive).collect()
    }

    /// Chroma cannot tell octaves apart; the spectra along the coarse path can.
    pub(crate) fn best_octave(
        &self,
        semitones: i32,
        features: &Features,
        templates: &PitchTemplates,
        structure: &Structure,
    ) -> i32 {
        let notes = self.pitched();
        let warp = Warp::new(structure.anchors.clone(), structure.time_scale);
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

    pub(crate) fn transpose(&mut self, semitones: i32) {
        self.notes.iter_mut().for_each(|(note, _)| *note = transposed(*note, semitones));
    }

    /// The pitched notes that were played and all drums, in their written order. `starts` has the
    /// start of each pitched note, unless it was not played.
    pub(crate) fn place(&self, starts: &[Option<f64>], warp: &Warp) -> Vec<Placed> {
        let mut starts = starts.iter();
        let place = |&(written, score_start): &(Note, f64)| {
            let mut note = written.retimed(|time| warp.at(time));
            if !note.is_percussive {
                note.start = (*starts.next()?)?;
                note.end = note.end.max(note.start + SHORTEST_SECONDS);
                note.sounding_end = note.sounding_end.max(note.end);
            }
            Some(Placed { note, written, score_start })
        };
        self.notes.iter().filter_map(place).collect()
    }

    /// The spans, cut down to the `played` notes.
    pub(crate) fn played_spans(&self, played: &[Placed]) -> Vec<Range<f64>> {
        let first = played.first().map_or(0.0, |placed| placed.written.start);
        let last = played.iter().map(|placed| placed.written.end).fold(first, f64::max);
        let mut spans = Vec::new();
        let mut passed = self.origin;
        for span in &self.spans {
            let written = |time: f64| (span.start + time - passed).clamp(span.start, span.end);
            spans.push(written(first)..written(last));
            passed += span.end - span.start;
        }
        spans.retain(|span| !span.is_empty());
        spans
    }
}

/// The notes within a recording of `seconds` and in a score's order, and their written starts.
pub(crate) fn as_played(played: &[Placed], seconds: f64) -> (Vec<Note>, Vec<f64>) {
    let clamp = |&Placed { mut note, score_start, .. }: &Placed| {
        note.start = note.start.clamp(0.0, seconds);
        note.end = note.end.max(note.start + SHORTEST_SECONDS).min(seconds);
        note.sounding_end = note.sounding_end.clamp(note.end, seconds);
        (note, score_start)
    };
    in_order(played.iter().map(clamp).collect())
}

/// Sorts notes as a [`Score`] does, together with their written starts.
pub(crate) fn in_order(mut notes: Vec<(Note, f64)>) -> (Vec<Note>, Vec<f64>) {
    let key = |note: &Note| (note.pitch, note.part);
    notes.sort_by(|(a, _), (b, _)| a.start.total_cmp(&b.start).then(key(a).cmp(&key(b))));
    notes.into_iter().unzip()
}

pub(crate) fn transposed(mut note: Note, semitones: i32) -> Note {
    if !note.is_percussive {
        note.pitch = moved(note.pitch, semitones);
    }
    note
}

fn moved(pitch: u8, semitones: i32) -> u8 {
    (i32::from(pitch) + semitones).clamp(0, 127) as u8
}
