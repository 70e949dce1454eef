//! Notes that are played but not written: ornaments and slips.
//!
//! They are few, but a separation that knows nothing of a loud one hands it to the wrong part. At
//! each onset, what the written notes leave unexplained is matched against the keys near them.
//!
//! The constants were chosen on the eight piano performances of `docs/evaluation.md`.

use rayon::prelude::*;
use unbraid_numeric::{arg_max, upper_median};
use unbraid_score::Note;

use crate::features::{FRAME, Features};
use crate::templates::{BLOCK_FRAMES, NOISE, PitchTemplates};
use crate::vector::{add_scaled, norm};

/// A written note this near in time is part of the onset.
const TOGETHER_SECONDS: f64 = 0.06;
/// An unwritten note lies within so many seconds of written ones, and semitones of their range.
const NEAR_SECONDS: f64 = 0.8;
const NEAR_SEMITONES: u8 = 12;
/// Written notes are looked for this far back, since a trill may come late in a long one.
const LONGEST_SECONDS: f64 = 6.0;
/// The intervals at which a note's partials would pass for another note.
const PARTIALS: [u8; 5] = [12, 19, 24, 28, 31];
/// The evidence for a note on such a partial counts this much.
const ON_PARTIAL: f32 = 0.75;
/// The least match with the unexplained onset, and with the sound some frames after it.
const LEAST_ONSET: f32 = 0.29;
const LEAST_SOUND: f32 = 0.25;
const SOUND_FRAMES: usize = 3;
/// The frames of a strong onset are each scaled to a length of 1. Of those that differ by no more
/// than this rounding error, the first is the peak.
const TIE: f32 = 1e-5;
/// Noise and echo leave something unexplained at every onset. A note must match this many times
/// better than the best key does at a typical one, judged on a sample of this size.
const ABOVE_TYPICAL: f32 = 3.3;
const SAMPLE: usize = 200;
const MOST_AT_ONCE: usize = 3;
/// A note ends when its match has fallen to this share, or after this many frames.
const FADED: f32 = 0.5;
const LONGEST_FRAMES: usize = 75;

/// `written` has the notes at the recording's times and pitches, sorted by start. Each note found
/// is a copy of the written one beside it, and so is in its part.
pub(crate) fn find(features: &Features, templates: &PitchTemplates, written: &[Note]) -> Vec<Note> {
    let strength = |frame: usize| norm(features.onsets(frame));
    let is_peak = |&frame: &usize| {
        let own = strength(frame);
        own > LEAST_ONSET && own > strength(frame - 1) + TIE && own + TIE >= strength(frame + 1)
    };
    let frames: Vec<_> =
        (1..features.frames().saturating_sub(SOUND_FRAMES)).filter(is_peak).collect();
    let onset = |&frame: &usize| Onset::new(features, templates, written, frame);
    let sample = frames.iter().step_by(frames.len().div_ceil(SAMPLE).max(1)).filter_map(onset);
    let sample: Vec<_> = sample.collect();
    let typical = upper_median(best_keys(templates, &sample).iter().map(|best| best.1.into()));
    let least = LEAST_ONSET.max(ABOVE_TYPICAL * typical.unwrap_or(0.0) as f32);
    let in_block = |frames: &[usize]| {
        let mut onsets: Vec<_> = frames.iter().filter_map(onset).collect();
        let mut notes = Vec::new();
        for _ in 0..MOST_AT_ONCE {
            let mut best = best_keys(templates, &onsets).into_iter();
            onsets.retain_mut(|onset| {
                let Some((key, _)) = best.next().filter(|best| best.1 > least) else {
                    return false;
                };
                onset.struck.push(key);
                notes.extend(onset.note(key));
                true
            });
        }
        notes.sort_by(|a, b| a.start.total_cmp(&b.start));
        notes
    };
    frames.par_chunks(BLOCK_FRAMES).flat_map_iter(in_block).collect()
}

/// For each onset, the key that best matches what the struck ones leave unexplained, and how well.
fn best_keys(templates: &PitchTemplates, onsets: &[Onset]) -> Vec<(u8, f32)> {
    if onsets.is_empty() {
        return Vec::new();
    }
    let examples = onsets.iter().map(|o| (o.features.onsets(o.frame), o.struck.clone()));
    let activations = templates.activations(&examples.collect::<Vec<_>>());
    let columns = activations.as_slice().chunks(activations.nrows());
    onsets.iter().zip(columns).map(|(onset, activations)| onset.best_key(activations)).collect()
}

struct Onset<'a> {
    features: &'a Features,
    templates: &'a PitchTemplates,
    frame: usize,
    /// The written notes around it that may have a neighbour.
    nearby: Vec<&'a Note>,
    /// The keys that sound just after it.
    candidates: Vec<u8>,
    /// The keys known to be struck.
    struck: Vec<u8>,
}

impl<'a> Onset<'a> {
    fn new(
        features: &'a Features,
        templates: &'a PitchTemplates,
        written: &'a [Note],
        frame: usize,
    ) -> Option<Self> {
        let time = frame as f64 * FRAME;
        let between = |from: f64, to: f64| {
            let index_at = |offset: f64| written.partition_point(|note| note.start < time + offset);
            written[index_at(from)..index_at(to)].iter().filter(|note| !note.is_percussive)
        };
        // Vibrato would pass for a trill, so a sustained note has neighbours only if it is marked.
        let nearby: Vec<&Note> = between(-LONGEST_SECONDS, NEAR_SECONDS)
            .filter(|n| n.end > time - NEAR_SECONDS && (n.is_ornamented || !n.is_sustained))
            .collect();
        let lowest = nearby.iter().map(|note| note.pitch).min()?.saturating_sub(NEAR_SEMITONES);
        let highest = nearby.iter().map(|note| note.pitch).max()? + NEAR_SEMITONES;
        let after = features.peaks(frame + SOUND_FRAMES);
        let sounds = |&key: &u8| templates.projection(key, after) > LEAST_SOUND;
        let candidates = (lowest..=highest.min(NOISE - 1)).filter(sounds).collect();
        let keys = between(-TOGETHER_SECONDS, TOGETHER_SECONDS).map(|note| note.pitch);
        Some(Self { features, templates, frame, nearby, candidates, struck: keys.collect() })
    }

    /// `activations` has one entry for each template.
    fn best_key(&self, activations: &[f32]) -> (u8, f32) {
        let mut residual = self.features.onsets(self.frame).to_vec();
        for (key, &activation) in (0..=NOISE).zip(activations).filter(|pair| *pair.1 > 0.0) {
            add_scaled(&mut residual, -activation, self.templates.of(key));
        }
        let similarity = |key: &u8| {
            let is_partial =
                self.struck.iter().any(|&low| PARTIALS.contains(&key.wrapping_sub(low)));
            let weight = if is_partial { ON_PARTIAL } else { 1.0 };
            if self.struck.contains(key) {
                0.0
            } else {
                weight * self.templates.projection(*key, &residual)
            }
        };
        let (best, similarity) = arg_max(self.candidates.iter().map(similarity));
        (self.candidates.get(best).copied().unwrap_or(NOISE), similarity.max(0.0))
    }

    fn note(&self, key: u8) -> Option<Note> {
        let start = self.frame as f64 * FRAME;
        // A quarter of a second counts as a semitone.
        let distance = |note: &Note| {
            let seconds = (note.start - start).max(start - note.end).max(0.0);
            f64::from(note.pitch.abs_diff(key)) + 4.0 * seconds
        };
        let beside = self.nearby.iter().min_by(|a, b| distance(a).total_cmp(&distance(b)))?;
        let level = |frame: usize| self.templates.projection(key, self.features.peaks(frame));
        let first = self.frame + SOUND_FRAMES;
        let later = (first..self.features.frames()).take(LONGEST_FRAMES);
        let end =
            start + FRAME * later.take_while(|&n| level(n) >= FADED * level(first)).count() as f64;
        let mut note = **beside;
        (note.pitch, note.start, note.end, note.sounding_end) = (key, start, end, end);
        Some(note)
    }
}
