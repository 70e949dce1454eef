//! Aligning by the notes that are heard, which follows a score that lacks some of the parts.
//!
//! The levels are those of any alignment, on another [view](keyboard). The score played backwards
//! has the same key, compass and tempo and is other music, so its best fit shows what chance gives.

mod evidence;
mod keyboard;
mod times;

use std::collections::HashMap;

use unbraid_score::Note;
use unbraid_transcribe::Hearing;

pub(crate) use self::evidence::support;
use self::keyboard::{Keyboard, USUAL_SEMITONES};
use crate::aligner::Aligner;
use crate::alignment::Alignment;
use crate::confidence::{ACCEPTED, PASSAGE_SECONDS, Passage};
use crate::drift::PitchDrift;
use crate::structure::CoarseSearch;
use crate::unrolled::{self, Placed, Unrolled};
use crate::{Error, banded, bars, drum_hits, warnings};

/// How far the recording may lie from the score, in semitones.
const FURTHEST_KEY: i32 = 24;
/// A note that would start up to these seconds outside the recording may have been played.
const EDGE_SECONDS: f64 = 0.4;
/// The fit, as a multiple of the reversed score's, that is just accepted, and how much more leaves no
/// doubt. The fewer the notes, the further chance reaches; so it does in an unusual key, of which
/// there are many. Chosen on the ensembles of `docs/evaluation.md`, with each other's lines.
const ACCEPTED_FIT: f32 = 1.25;
const CLEAR_MARGIN: f32 = 0.5;
const FEW_NOTES_FIT: f32 = 3.0;
const UNUSUAL_KEY_FIT: f32 = 0.3;
/// The seconds of perfect match that luck may give one score and not its reverse.
const LUCKY_SECONDS: f32 = 0.25;
/// Of several wrong notes at a time some always match, so such a score also needs this mean support.
const ACCEPTED_SUPPORT: f32 = 0.58;
/// The mean [`support`] at which a passage has full confidence.
const FULL_SUPPORT: f32 = 0.7;

/// `None` if no note was played.
pub(crate) fn align(aligner: &Aligner, hearing: &Hearing) -> Result<Option<Alignment>, Error> {
    let &Aligner { score, ref pitched, transposition, seconds, .. } = aligner;
    let keyboard = Keyboard::new(hearing);
    let keys = transposition.map_or((-FURTHEST_KEY..=FURTHEST_KEY).collect(), |key| vec![key]);
    let search = CoarseSearch::new(&keyboard, pitched, score.form());
    let estimate = search.key_and_tempo(&keys);
    let by_chance = CoarseSearch::new(&keyboard, &reversed(pitched), None).key_and_tempo(&keys);
    let fit = estimate.similarity / (by_chance.similarity + LUCKY_SECONDS / seconds as f32);
    let structure = search.structure(estimate);
    let mut unrolled = Unrolled::new(score, &structure.spans)?;
    unrolled.transpose(estimate.semitones);
    let notes = unrolled.pitched();
    let warp = banded::follow(&keyboard, &notes, &structure);
    let (opens, closes) = unrolled.is_whole;
    let was_played = |note: &&Note| {
        let (first, last) = warp.span();
        (opens || note.start >= first - 1e-6)
            && (closes || note.start <= last)
            && (-EDGE_SECONDS..seconds + EDGE_SECONDS).contains(&warp.at(note.start))
    };
    let (Some(first), Some(last)) = (notes.iter().find(was_played), notes.iter().rfind(was_played))
    else {
        return Ok(None);
    };
    let (warp, starts) = times::starts(hearing, &notes, warp, first.start..last.start.next_up());
    let mut played = unrolled.place(&starts, &warp);
    end_sustained_notes(hearing, &mut played);
    if let Some(drums) = &aligner.drums {
        drum_hits::refine(drums, &mut played, &warp);
    }
    played.retain(|placed| (-0.1..seconds).contains(&placed.note.start));
    let (notes, score_starts) = unrolled::as_played(&played, seconds);
    let heard = starts.iter().flatten().count();
    let mut confidence = confidence(fit, heard, estimate.semitones);
    if !score.is_single_line() {
        let pitched = notes.iter().filter(|note| !note.is_percussive);
        let mean = pitched.map(|note| support(hearing, note)).sum::<f32>() / heard as f32;
        if mean < ACCEPTED_SUPPORT {
            confidence = 0.0;
        }
    }
    let mut alignment = Alignment {
        unwritten: Vec::new(),
        drift: PitchDrift::following(seconds, |time| hearing.tuning_at(time)),
        passages: passages(hearing, &notes),
        score: score.with_notes(notes),
        score_starts,
        confidence,
        transposition: estimate.semitones,
        tuning: hearing.tuning_at(0.0),
        route: unrolled.played_spans(&played),
        remarks: Vec::new(),
        anchors: bars::anchors(&played),
    };
    alignment.remarks = warnings::collect(&alignment, score, 0.0);
    Ok((!played.is_empty()).then_some(alignment))
}

fn confidence(fit: f32, notes: usize, semitones: i32) -> f32 {
    let is_usual = semitones == 0 || USUAL_SEMITONES.contains(&semitones);
    let for_key = if is_usual { 0.0 } else { UNUSUAL_KEY_FIT };
    let margin = fit - ACCEPTED_FIT - for_key - FEW_NOTES_FIT / notes.max(1) as f32;
    (ACCEPTED + (1.0 - ACCEPTED) * margin / CLEAR_MARGIN).clamp(0.0, 1.0)
}

fn reversed(notes: &[Note]) -> Vec<Note> {
    let end = notes.iter().map(|note| note.end).fold(0.0, f64::max);
    let mirror = |note: &Note| {
        let mut mirrored = *note;
        (mirrored.start, mirrored.end) = (end - note.end, end - note.start);
        mirrored
    };
    let mut notes: Vec<_> = notes.iter().map(mirror).collect();
    notes.sort_by(|a, b| a.start.total_cmp(&b.start));
    notes
}

fn end_sustained_notes(hearing: &Hearing, played: &mut [Placed]) {
    // For each part, the written and played starts of the notes after this one, the nearest last.
    let mut later: HashMap<usize, Vec<(f64, f64)>> = HashMap::new();
    for Placed { note, written, .. } in played.iter_mut().rev() {
        let later = later.entry(note.part).or_default();
        if note.has_moving_pitch() {
            let follows = later.partition_point(|next| next.0 > written.end - 0.05);
            let next = later[..follows].last().map(|next| next.1).filter(|&next| next > note.start);
            note.end = times::end(hearing, note, next);
            note.sounding_end = note.end;
        }
        later.push((written.start, note.start));
    }
}

fn passages(hearing: &Hearing, notes: &[Note]) -> Vec<Passage> {
    let pitched: Vec<_> = notes.iter().filter(|note| !note.is_percussive).collect();
    let index = |note: &Note| (note.start / PASSAGE_SECONDS) as usize;
    let passage = |notes: &[&Note]| {
        let sum: f32 = notes.iter().map(|note| support(hearing, note)).sum();
        let end = notes.iter().map(|note| note.end).fold(0.0, f64::max);
        let confidence = (sum / notes.len() as f32 / FULL_SUPPORT).min(1.0);
        Passage { start: notes[0].start, end, confidence }
    };
    let mut passages: Vec<_> = pitched.chunk_by(|a, b| index(a) == index(b)).map(passage).collect();
    for index in 1..passages.len() {
        passages[index - 1].end = passages[index].start;
    }
    passages
}
