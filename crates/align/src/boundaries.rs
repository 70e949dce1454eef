//! The start and end of each bowed, blown or sung note, part by part.
//!
//! Such a note may have no attack, and the players are not quite together. It starts where its
//! NMF activation rises and that of the part's note before falls, and ends where its own fades.
//!
//! The constants were chosen on Bach10's chorales 1, 3 and 5, dry and in a simulated hall.

use std::collections::BTreeMap;
use std::ops::Range;

use rayon::prelude::*;
use unbraid_numeric::arg_max;
use unbraid_score::Note;

use crate::features::{FRAME, Features};
use crate::part_activations::Activations;
use crate::unrolled::Placed;

/// The notes that start within this time share one fit, which also covers their first seconds.
const SEGMENT_SECONDS: f64 = 30.0;
const OVERHANG_SECONDS: f64 = 10.0;
/// How far a start may move, and how far beyond its note an activation may be positive.
const RADIUS_SECONDS: f64 = 0.25;
const SUPPORT_SECONDS: f64 = 0.3;
/// How long a note may be held, or a struck one ring, into a written rest.
const HOLD_SECONDS: f64 = 1.0;
/// A note follows another of its part if the written gap is shorter than this.
const LEGATO_SECONDS: f64 = 0.15;
/// A note's level is its median activation over this time from its start, or before its end.
const LEVEL_SECONDS: f64 = 0.4;
/// A note sounds while its activation is above this share of its level.
const SOUNDING: f64 = 0.45;
/// It has begun about this long before it reaches that share.
const ATTACK_SECONDS: f64 = 0.01;
/// It has ended below this share. An early end harms a separation more than a late one.
const FADED: f64 = 0.1;
/// The log-likelihood of a frame that clearly sounds, for the new note and for the one before.
const RISE_WEIGHT: f64 = 1.0;
const FALL_WEIGHT: f64 = 0.5;
/// A repeated pitch starts a frame after the dip in its activation, whose logarithm has this weight.
const DIP_WEIGHT: f64 = 4.0;
/// The scale of the Cauchy priors around the onset detected before, and around the other parts.
const PRIOR_SECONDS: f64 = 0.06;

/// Moves the starts and ends of the sustained notes. `notes` are in their written order, and
/// `time_scale` takes their written times to the recording's.
pub(crate) fn refine(features: &Features, notes: &mut [Placed], time_scale: f64) {
    let Some(magnitudes) = &features.magnitudes else { return };
    let previous = previous_notes(notes, time_scale);
    let mut is_followed = vec![false; notes.len()];
    previous.iter().flatten().for_each(|&index| is_followed[index] = true);
    let mut segments: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
    for (index, placed) in notes.iter().enumerate().filter(|(_, p)| is_sustained(&p.note)) {
        segments.entry((placed.note.start / SEGMENT_SECONDS) as usize).or_default().push(index);
    }
    let context = Context { notes, previous: &previous, is_followed: &is_followed };
    let measure = |(&segment, members): (&usize, &Vec<usize>)| {
        let start = segment as f64 * SEGMENT_SECONDS;
        let last_end = members.iter().map(|&index| notes[index].note.end).fold(start, f64::max);
        let end = last_end.min(start + SEGMENT_SECONDS + OVERHANG_SECONDS) + HOLD_SECONDS;
        let frames = features.frame_at(start - 1.0)..features.frame_at(end) + 1;
        let supports = (0..notes.len()).map(|index| (&notes[index].note, context.support(index)));
        let activations = Activations::fit(&features.bands, magnitudes, supports, frames);
        let of_note = |&index: &usize| {
            (index, context.start(index, &activations), context.end(index, &activations))
        };
        members.iter().map(of_note).collect::<Vec<_>>()
    };
    let measured: Vec<_> = segments.par_iter().flat_map_iter(measure).collect();
    let mut posteriors = vec![None; notes.len()];
    let mut ends = vec![None; notes.len()];
    for (index, posterior, end) in measured {
        posteriors[index] = Some(posterior);
        ends[index] = end;
    }
    let starts = starts_with_chord_prior(notes, &posteriors, time_scale);
    for (placed, start) in notes.iter_mut().zip(starts).filter(|(p, _)| is_sustained(&p.note)) {
        placed.note.start = start - ATTACK_SECONDS;
    }
    // A note lasts until the next of its part, unless it fades before.
    let mut latest: Vec<Option<f64>> = vec![None; notes.len()];
    for (placed, previous) in notes.iter().zip(&previous) {
        if let Some(previous) = *previous {
            latest[previous] =
                latest[previous].into_iter().chain([placed.note.start]).reduce(f64::max);
        }
    }
    for ((placed, end), latest) in notes.iter_mut().zip(ends).zip(latest) {
        if let Some(end) = end.into_iter().chain(latest).reduce(f64::min) {
            let pedal = placed.note.sounding_end - placed.note.end;
            placed.note.end = end;
            placed.note.sounding_end = end + pedal;
        }
    }
}

/// In a single line no sustained note outlasts the start of the next, unless it is written to.
pub(crate) fn end_before_the_next(notes: &mut [Placed]) {
    let mut next: Option<(f64, f64)> = None;
    for Placed { note, written, .. } in notes.iter_mut().rev().filter(|p| is_sustained(&p.note)) {
        if let Some((_, start)) = next.filter(|next| next.0 > written.end - FRAME) {
            note.end = note.end.min(start).max(note.start);
            note.sounding_end = note.end;
        }
        next = Some((written.start, note.start));
    }
}

fn is_sustained(note: &Note) -> bool {
    note.is_sustained && !note.is_percussive
}

/// For each sustained note, the one of its part that ends as it starts and is nearest in pitch.
fn previous_notes(notes: &[Placed], time_scale: f64) -> Vec<Option<usize>> {
    let mut latest: BTreeMap<(usize, u8), usize> = BTreeMap::new();
    let previous = |(index, Placed { written, .. }): (usize, &Placed)| {
        if !is_sustained(written) {
            return None;
        }
        let leads_here = |other: &usize| {
            let other = &notes[*other].written;
            other.start < written.start
                && (written.start - other.end).abs() * time_scale < LEGATO_SECONDS
        };
        let of_part = latest.range((written.part, 0)..=(written.part, u8::MAX));
        let candidates = of_part.map(|entry| *entry.1).filter(leads_here);
        let found = candidates.min_by_key(|&n| notes[n].written.pitch.abs_diff(written.pitch));
        latest.insert((written.part, written.pitch), index);
        found
    };
    notes.iter().enumerate().map(previous).collect()
}

/// Each note's posterior mean, given that the rest of its chord starts about then too.
fn starts_with_chord_prior(
    notes: &[Placed],
    posteriors: &[Option<Posterior>],
    time_scale: f64,
) -> Vec<f64> {
    let alone = |(placed, posterior): (&Placed, &Option<Posterior>)| {
        posterior.as_ref().map_or(placed.note.start, |posterior| posterior.mean(|_| 1.0))
    };
    let mut starts: Vec<f64> = notes.iter().zip(posteriors).map(alone).collect();
    let mut first = 0;
    while let Some(opening) = notes.get(first) {
        let is_together =
            |other: &Placed| (other.written.start - opening.written.start) * time_scale < FRAME;
        let chord = first..first + notes[first..].partition_point(is_together).max(1);
        let pitched: Vec<usize> = chord.clone().filter(|&n| !notes[n].note.is_percussive).collect();
        let sum: f64 = pitched.iter().map(|&index| starts[index]).sum();
        for &index in pitched.iter().filter(|_| pitched.len() > 1) {
            let others = (sum - starts[index]) / (pitched.len() - 1) as f64;
            if let Some(posterior) = &posteriors[index] {
                starts[index] = posterior.mean(|time| prior(time - others));
            }
        }
        first = chord.end;
    }
    starts
}

fn prior(distance: f64) -> f64 {
    (1.0 + (distance / PRIOR_SECONDS).powi(2)).recip()
}

/// How likely a note is to start at each of some times a frame apart, up to a factor.
#[derive(Clone)]
struct Posterior {
    first: f64,
    weights: Vec<f32>,
}

impl Posterior {
    /// The mean time under a further `prior`.
    fn mean(&self, prior: impl Fn(f64) -> f64) -> f64 {
        let mut sum = 0.0;
        let mut total = 0.0;
        for (offset, &weight) in self.weights.iter().enumerate() {
            let time = self.first + offset as f64 * FRAME;
            let weight = f64::from(weight) * prior(time);
            sum += weight * time;
            total += weight;
        }
        if total > 0.0 { sum / total } else { self.first }
    }
}

/// The notes, and which follows which.
struct Context<'a> {
    notes: &'a [Placed],
    previous: &'a [Option<usize>],
    is_followed: &'a [bool],
}

impl Context<'_> {
    /// The times at which a note's activation may be positive.
    fn support(&self, index: usize) -> Range<f64> {
        let note = &self.notes[index].note;
        let after = if self.is_followed[index] { SUPPORT_SECONDS } else { HOLD_SECONDS };
        note.start - SUPPORT_SECONDS..note.sounding_end + after
    }

    fn start(&self, index: usize, activations: &Activations) -> Posterior {
        let note = &self.notes[index].note;
        let previous = self.previous[index].map(|index| &self.notes[index].note);
        let earliest = previous.map_or(0.0, |previous| (previous.start + note.start) / 2.0);
        let latest = (note.start + note.end) / 2.0 + 2.0 * FRAME;
        let frames = activations.frames(
            earliest.min(note.start).max(note.start - RADIUS_SECONDS)
                ..latest.min(note.start + RADIUS_SECONDS),
        );
        let level = activations.level(note, note.start..note.end.min(note.start + LEVEL_SECONDS));
        let level_before = |previous: &Note| {
            activations.level(previous, previous.start.max(note.start - LEVEL_SECONDS)..note.start)
        };
        // A player who has breathed leaves no fall to go by.
        let previous = previous.map(|previous| (previous, level_before(previous)));
        let previous = previous.filter(|previous| previous.1 > FADED * level);
        let own = |frame: usize| activations.at(note, frame) / level;
        let (log_likelihoods, delay): (Vec<f64>, f64) = match previous {
            Some((previous, _)) if previous.pitch == note.pitch => (
                frames.clone().map(|frame| -DIP_WEIGHT * (own(frame) + FADED).ln()).collect(),
                FRAME,
            ),
            _ => {
                let mut sum = 0.0;
                let starting_at = |frame: usize| {
                    let before = sum;
                    sum -= RISE_WEIGHT * vote(own(frame), SOUNDING);
                    if let Some((previous, level)) = previous {
                        sum +=
                            FALL_WEIGHT * vote(activations.at(previous, frame) / level, SOUNDING);
                    }
                    before
                };
                (frames.clone().map(starting_at).collect(), -FRAME / 2.0)
            }
        };
        let first = frames.start as f64 * FRAME + delay;
        let best = log_likelihoods.iter().copied().fold(f64::MIN, f64::max);
        let weight = |(offset, value): (usize, &f64)| {
            ((value - best).exp() * prior(first + offset as f64 * FRAME - note.start)) as f32
        };
        Posterior { first, weights: log_likelihoods.iter().enumerate().map(weight).collect() }
    }

    /// Where the note's activation has faded, if it does so within its support.
    fn end(&self, index: usize, activations: &Activations) -> Option<f64> {
        let note = &self.notes[index].note;
        let level = activations.level(note, note.start..(note.start + note.end) / 2.0);
        let frames = activations.frames(note.start..self.support(index).end);
        let mut sum = 0.0;
        let ending_after = |frame: usize| {
            sum += vote(activations.at(note, frame) / level, FADED);
            sum as f32
        };
        let (offset, votes) = arg_max(frames.clone().map(ending_after));
        let has_faded = votes > 0.0 && offset + 2 < frames.len();
        has_faded.then_some((frames.start + offset + 1) as f64 * FRAME)
    }
}

/// From −1 for silence, through 0 at the `threshold`, to 1.
fn vote(activation: f64, threshold: f64) -> f64 {
    (activation / threshold - 1.0).min(1.0)
}
