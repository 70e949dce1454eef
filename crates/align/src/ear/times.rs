//! From a rough warp to the times of every note, by what is heard at the written pitches.
//!
//! The constants were chosen on single lines of the ensembles in `docs/evaluation.md`.

use std::ops::Range;

use unbraid_numeric::arg_max;
use unbraid_score::Note;
use unbraid_transcribe::{FRAME_SECONDS as FRAME, Hearing};

use super::evidence::{frame_at, sounding};
use crate::chords::{Chord, chords};
use crate::warp::Warp;

/// How far a chord may move in each pass, in frames.
const RADII: [usize; 2] = [50, 25];
/// A pitch speaks for its note above this probability.
const NEUTRAL: f32 = 0.35;
/// Log-likelihoods: of a frame that surely sounds, and of a sure onset.
const SOUND_WEIGHT: f32 = 0.5;
const ONSET_WEIGHT: f32 = 5.0;
/// What it costs for a chord to take `e` times too long or too short, and the cost from which
/// that grows only slowly, so that a fermata is possible.
const TEMPO_WEIGHT: f32 = 30.0;
const TEMPO_KNEE: f32 = 15.0;
/// Times up to this many frames are not held to the tempo as strictly.
const TEMPO_SLACK: f32 = 4.0;
/// A note of a chord seeks its own onset within this many frames.
const SPREAD: usize = 5;
/// A note may outlast its written end by this share of its length, if no note of its part follows.
const HOLD: f64 = 0.6;
/// The share of its written length that a note keeps even if it is not heard.
const LEAST_LENGTH: f64 = 0.85;
/// Notes that have sounded for so long that this many have begun since are not listened for.
const RECENT_NOTES: usize = 24;

/// A warp through the chords that were played, and each note's start unless it was not.
///
/// `notes` are pitched and sorted; those that begin within `played` are sought.
pub(super) fn starts(
    hearing: &Hearing,
    notes: &[Note],
    mut warp: Warp,
    played: Range<f64>,
) -> (Warp, Vec<Option<f64>>) {
    let mut starts = vec![None; notes.len()];
    for radius in RADII {
        let mut all = chords(notes, &warp);
        all.retain(|chord| played.contains(&chord.start));
        let frames = chord_frames(hearing, notes, &all, &warp, radius);
        for (chord, &frame) in all.iter().zip(&frames) {
            for index in chord.notes.clone() {
                starts[index] = Some(own_start(hearing, &notes[index], frame, chord.notes.len()));
            }
        }
        let anchors =
            all.iter().zip(frames).map(|(chord, frame)| (chord.start, frame as f64 * FRAME));
        warp = Warp::new(anchors.collect(), warp.time_scale());
    }
    (warp, starts)
}

/// A Viterbi search in which a chord earns its onsets, and its sound until the next.
fn chord_frames(
    hearing: &Hearing,
    notes: &[Note],
    chords: &[Chord],
    warp: &Warp,
    radius: usize,
) -> Vec<usize> {
    let window = |seconds: f64| {
        let centre = frame_at(hearing, seconds);
        centre.saturating_sub(radius)..hearing.frames().len().min(centre + radius + 1)
    };
    // The last window is for the end of the last chord.
    let ends = chords.last().map(|last| warp.at(last.start) + last.seconds);
    let times = chords.iter().map(|chord| warp.at(chord.start)).chain(ends);
    let windows: Vec<_> = times.map(window).collect();
    let mut totals = vec![0.0; 2 * radius + 1];
    let mut origins = Vec::new();
    for (chord, pair) in chords.iter().zip(windows.windows(2)) {
        let (own, next) = (pair[0].clone(), pair[1].clone());
        let begun = &notes[chord.notes.clone()];
        for (total, frame) in totals.iter_mut().zip(own.clone()) {
            let onsets = begun.iter().map(|note| hearing.key(frame, note.pitch).onset().sqrt());
            *total += ONSET_WEIGHT * onsets.sum::<f32>() / (begun.len() as f32).sqrt();
        }
        let held = begun.iter().map(|note| note.end - chord.start).fold(0.0, f64::max);
        let held = warp.at(chord.start + held) - warp.at(chord.start);
        // Into a rest, the chord earns no more than its written length.
        let longest = if held < 0.8 * chord.seconds { (held / FRAME) as usize } else { usize::MAX };
        let sound = sound_so_far(hearing, notes, chord, own.start..next.end.max(own.end));
        let due = (chord.seconds / FRAME) as f32 + TEMPO_SLACK;
        let least = next.start.saturating_sub(own.end);
        let cost = |taken: usize| {
            let deviation = ((taken as f32 + TEMPO_SLACK) / due).ln();
            TEMPO_KNEE * (TEMPO_WEIGHT / TEMPO_KNEE * deviation * deviation).ln_1p()
        };
        let costs: Vec<f32> = (least..=next.end.saturating_sub(own.start)).map(cost).collect();
        let arrive = |to: usize| {
            let from_each = (own.start..own.end.min(to + 1)).zip(&totals).map(|(from, total)| {
                let (first, taken) = (from - own.start, to - from);
                total + sound[first + taken.min(longest)] - sound[first] - costs[taken - least]
            });
            arg_max(from_each)
        };
        let (from, reached): (Vec<usize>, Vec<f32>) = next.map(arrive).unzip();
        let best = arg_max(reached.iter().copied()).1;
        totals = reached.iter().map(|total| total - best).collect();
        origins.push(from.into_iter().map(|offset| offset as u8).collect::<Vec<_>>());
    }
    let mut offset = arg_max(totals).0;
    let mut frames = vec![0; chords.len()];
    for index in (0..chords.len()).rev() {
        offset = usize::from(origins[index][offset]);
        frames[index] = windows[index].start + offset;
    }
    frames
}

/// For each of `frames` and their end, the evidence for the chord's sound in those before it.
fn sound_so_far(
    hearing: &Hearing,
    notes: &[Note],
    chord: &Chord,
    frames: Range<usize>,
) -> Vec<f32> {
    let earlier = notes[..chord.notes.start].iter().rev().take(RECENT_NOTES);
    let is_held = |note: &&Note| note.end - chord.start > 0.25 * (note.end - note.start);
    let held: Vec<_> = earlier.filter(is_held).chain(&notes[chord.notes.clone()]).collect();
    let weight = SOUND_WEIGHT / (held.len() as f32).sqrt();
    let mut sums = vec![0.0];
    for frame in frames {
        let evidence = |note: &&Note| sounding(hearing, frame, note.pitch, note.sound()) - NEUTRAL;
        sums.push(sums[sums.len() - 1] + weight * held.iter().map(evidence).sum::<f32>());
    }
    sums
}

/// The mean time of the note's onset near its chord's `frame`.
fn own_start(hearing: &Hearing, note: &Note, frame: usize, in_chord: usize) -> f64 {
    let spread = if in_chord > 1 { SPREAD } else { 1 };
    let (mut sum, mut total) = (0.0, 1e-3);
    for near in frame.saturating_sub(spread)..hearing.frames().len().min(frame + spread + 1) {
        let weight = f64::from(hearing.key(near, note.pitch).onset()).powi(2);
        sum += weight * (near as f64 - frame as f64);
        total += weight;
    }
    (frame as f64 + sum / total) * FRAME
}

/// Where a sustained `note` stops sounding, before the `next` of its part begins.
pub(super) fn end(hearing: &Hearing, note: &Note, next: Option<f64>) -> f64 {
    let latest = next.unwrap_or(f64::INFINITY).min(note.end + HOLD * (note.end - note.start));
    let earliest = (note.start + LEAST_LENGTH * (note.end - note.start)).min(latest);
    let frames = frame_at(hearing, earliest)..frame_at(hearing, latest);
    let mut sum = 0.0;
    let ending_after = |frame: usize| {
        // Past the written end, the pitch may well be another player's.
        let neutral = if frame as f64 * FRAME < note.end { 0.1 * NEUTRAL } else { 1.5 * NEUTRAL };
        sum += sounding(hearing, frame, note.pitch, note.sound()) - neutral;
        sum
    };
    let kept = arg_max(std::iter::once(0.0).chain(frames.clone().map(ending_after))).0;
    if kept == frames.len() { latest } else { earliest + kept as f64 * FRAME }
}
