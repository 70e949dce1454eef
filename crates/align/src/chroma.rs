//! Chroma and chroma onset features of the recording and the score, at any frame length.
//!
//! The constants were chosen on the eight piano performances of `docs/evaluation.md`.

use std::ops::Range;

use unbraid_numeric::parallel_map;
use unbraid_score::Note;

use crate::chroma_blocks::{Chroma, ChromaBlocks, DIMENSIONS};
use crate::features::{FRAME, Features};
use crate::vector::{add_scaled, centre, norm, normalise};
use crate::view::{Comparison, View};

/// The onsets' share of a similarity.
const ONSET_SHARE: f32 = 0.4;
/// Mean chroma of the first length is noise, and from the second on it is clearly pitched.
const NOISY: f32 = 0.25;
const CLEAR: f32 = 0.7;
/// Mean chroma onsets shorter than this count for less.
const FAINT_ONSETS: f32 = 0.15;
/// Bands below this pitch are too wide to tell pitch classes apart.
const LOWEST_PITCH: f64 = 45.0;
/// How much a note adds to its fifth and major third, through its 3rd, 5th and 6th partials.
const FIFTH: f32 = 0.3;
const THIRD: f32 = 0.1;
/// How long a struck note is expected to stand out, whether it is held or not.
const RING_SECONDS: f64 = 0.5;
/// The weight of a held note, against 1 for one just struck.
const HELD: f32 = 0.5;
/// A key other than the written one must fit better by this much.
const WRITTEN_KEY_BONUS: f32 = 0.01;
/// Frames in a task.
const RUN: usize = 256;

/// The recording's chroma in every frame, before normalisation.
pub(crate) struct Chromagram(Vec<Chroma>);

impl Chromagram {
    pub(crate) fn new(features: &Features) -> Self {
        let pitches = features.bands.pitches();
        let mut shares = Vec::new();
        for (band, pair) in pitches.windows(2).enumerate() {
            let pitch = pair[0];
            let width = pair[1] - pair[0];
            for key in [pitch.floor(), pitch.floor() + 1.0] {
                let share = 1.0 - (pitch - key).abs() / width;
                if pitch >= LOWEST_PITCH && share > 0.01 {
                    shares.push((band, key as usize % 12, share as f32));
                }
            }
        }
        // Some classes have an octave more than others, which must not give noise a key.
        let mut totals = [0.0; 12];
        shares.iter().for_each(|&(_, class, share)| totals[class] += share);
        shares.iter_mut().for_each(|(_, class, share)| *share *= 5.5 / totals[*class]);
        let fold = |frame| {
            let peaks = features.peaks(frame);
            let onsets = features.onsets(frame);
            let strength = norm(onsets);
            let mut chroma = [0.0; DIMENSIONS];
            for &(band, class, share) in &shares {
                chroma[class] += share * peaks[band];
                chroma[12 + class] += share * strength * onsets[band];
            }
            chroma
        };
        let run = |first: usize| (first..features.frames()).take(RUN).map(fold).collect::<Vec<_>>();
        Self(parallel_map((0..features.frames()).step_by(RUN), run).concat())
    }

    /// How much clearly pitched sound, as opposed to silence or applause, lies outside `span`.
    pub(crate) fn pitched_seconds_outside(&self, span: Range<f64>) -> f64 {
        const SECONDS: f64 = 0.5;
        let counts = |(index, chroma): &(usize, Chroma)| {
            !span.contains(&((*index as f64 + 0.5) * SECONDS)) && norm(chroma) > 0.75
        };
        self.pooled(SECONDS).into_iter().enumerate().filter(counts).count() as f64 * SECONDS
    }
}

impl View for Chromagram {
    type Recorded = Chroma;
    type Written = Chroma;

    const KEY_CELLS_PER_SECOND: f64 = 200.0;
    const KEY_FRAME_SECONDS: f64 = 0.3;
    const STRUCTURE_FRAME_SECONDS: f64 = 0.2;
    const STAY_COST: f32 = 0.15;
    const OFF_SCORE_AT_FIRST: f32 = 0.2;
    const HAS_CHANCE: bool = true;

    fn duration(&self) -> f64 {
        self.0.len() as f64 * FRAME
    }

    fn pooled(&self, seconds: f64) -> Vec<Chroma> {
        let edge = |index: usize| ((index as f64 * seconds / FRAME) as usize).min(self.0.len());
        let pool = |index| {
            let frames = &self.0[edge(index)..edge(index + 1)];
            let mut mean = [0.0; DIMENSIONS];
            for frame in frames {
                add_scaled(&mut mean, 1.0 / frames.len() as f32, frame);
            }
            // The mean of many different chords is flatter than one, without being noise.
            let flattening = (seconds as f32 / 0.25).max(1.0).powf(-0.3);
            centre(&mut mean[..12], 1.0);
            let clarity =
                ((norm(&mean[..12]) / flattening - NOISY) / (CLEAR - NOISY)).clamp(0.0, 1.0);
            finish(mean, 0.0, FAINT_ONSETS * flattening).map(|value| clarity * value)
        };
        (0..(self.duration() / seconds).ceil() as usize).map(pool).collect()
    }

    fn written(notes: &[Note], edges: &[f64], seconds: f64) -> Vec<Chroma> {
        let frames = edges.len().saturating_sub(1);
        let frame_of = |time: f64| edges.partition_point(|&edge| edge <= time).saturating_sub(1);
        let mut struck = vec![[0.0f32; 12]; frames + 1];
        let mut held_change = vec![[0.0f32; 12]; frames + 2];
        for note in notes {
            let first = frame_of(note.start + 1e-6);
            let class = usize::from(note.pitch % 12);
            let weight = if note.is_sustained { 4.0 } else { 1.0 };
            struck[first][class] += 1.0;
            held_change[first][class] += weight;
            held_change[frame_of(note.end - 1e-3).max(first) + 1][class] -= weight;
        }
        let decay = (-seconds / RING_SECONDS).exp() as f32;
        let mut held = [0.0f32; 12];
        let mut ringing = [0.0f32; 12];
        let render = |frame: usize| {
            let mut own = [0.0; DIMENSIONS];
            for class in 0..12 {
                held[class] += held_change[frame][class];
                ringing[class] = (ringing[class] * decay - 1e-4).max(0.0) + struck[frame][class];
                own[class] = (HELD * held[class] + ringing[class]).powf(0.7);
                own[12 + class] = struck[frame][class].powf(0.7);
            }
            let fifths = transposed(&own, 7);
            let thirds = transposed(&own, 4);
            add_scaled(&mut own, FIFTH, &fifths);
            add_scaled(&mut own, THIRD, &thirds);
            finish(own, 0.1, 0.1)
        };
        (0..frames).map(render).collect()
    }

    fn clarity(frame: &Chroma) -> f32 {
        norm(frame)
    }

    fn comparison(written: &[Chroma], semitones: i32) -> impl Comparison<Chroma> {
        ChromaBlocks::new(&written.iter().map(|c| transposed(c, semitones)).collect::<Vec<_>>())
    }

    fn preferring(similarity: f32, semitones: i32) -> f32 {
        similarity + if semitones == 0 { WRITTEN_KEY_BONUS } else { 0.0 }
    }
}

/// The same music `semitones` higher.
pub(crate) fn transposed(chroma: &Chroma, semitones: i32) -> Chroma {
    let mut moved = *chroma;
    moved.chunks_mut(12).for_each(|half| half.rotate_right(semitones.rem_euclid(12) as usize));
    moved
}

fn finish(mut chroma: Chroma, faint_sound: f32, faint_onsets: f32) -> Chroma {
    let halves = [(faint_sound, 1.0 - ONSET_SHARE), (faint_onsets, ONSET_SHARE)];
    for (half, (floor, share)) in chroma.chunks_mut(12).zip(halves) {
        centre(half, 1.0);
        normalise(half, floor);
        half.iter_mut().for_each(|value| *value *= share.sqrt());
    }
    chroma
}
