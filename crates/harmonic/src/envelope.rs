//! A note's gain over time, and its start and end.

use crate::comb::PARTIALS;
use crate::track::Track;
use crate::{Axes, Settings};

// Tuned, unless said otherwise.

/// The width of a note's edges as a share of the window, and at first of the time that they may move.
const EDGE: f32 = 0.2;
const INITIAL_EDGE: f32 = 0.3;
const EDGE_ANNEALED: f32 = 0.6;
/// The amplitude of the room's sound just after a note, and the seconds in which it falls to a quarter.
const TAIL_LEVEL: f32 = 0.2;
const TAIL_SECONDS: f32 = 0.1;
/// The weight of the expected gain, where a frame in which nothing masks the note has 1.
const GAIN_PRIOR: f32 = 0.06;
/// The share of its mean amplitude from which a note counts as sounding.
const SOUNDING: f32 = 0.45;
/// The seconds of full amplitude that it takes to move an edge as far as it may go.
const MOVING_COST: f32 = 0.02;

/// The lowest partials, which alone are modelled where a note has less than this share of its
/// power. Set by hand, for speed.
const FAINT_PARTIALS: usize = 8;
const FAINT: f32 = 0.01;

fn partials_at(share_of_power: f32) -> usize {
    if share_of_power < FAINT { FAINT_PARTIALS } else { PARTIALS }
}

/// The power expected in each frame, where that within the note is 1.
fn expected(track: &Track, axes: &Axes, settings: &Settings, progress: f32) -> Vec<f32> {
    let range = (settings.time_range + track.note.uncertainty) as f32;
    let unsure = INITIAL_EDGE * range * (1.0 - progress / EDGE_ANNEALED).max(0.0);
    let width = (EDGE * axes.window() as f32).hypot(unsure);
    let edge = |seconds: f32| 0.5 + 0.5 * seconds / (width * width + seconds * seconds).sqrt();
    let power = |time: f64| {
        let released = (time - track.end) as f32;
        let held = edge(-released);
        let tail = TAIL_LEVEL / (1.0 + released.max(0.0) / TAIL_SECONDS).powi(2);
        (edge((time - track.start) as f32) * (held + (1.0 - held) * tail)).powi(2).max(1e-8)
    };
    track.times(axes).map(power).collect()
}

/// Gives the note the expected gains, and returns them relative to its `level`.
pub(crate) fn initialise(
    track: &mut Track,
    axes: &Axes,
    settings: &Settings,
    level: f32,
) -> Vec<f32> {
    let expected = expected(track, axes, settings, 0.0);
    track.combs.iter_mut().zip(&expected).for_each(|(comb, power)| comb.gain = level * power);
    expected
}

/// The multiplicative update, drawn towards the expected shape where other notes mask this one.
pub(crate) fn update_gains(track: &mut Track, axes: &Axes, settings: &Settings, progress: f32) {
    let expected = expected(track, axes, settings, progress);
    let mut frames = Vec::with_capacity(expected.len());
    let mut sum = 0.0;
    let mut total = f32::MIN_POSITIVE;
    for ((comb, gradient), expected) in track.combs.iter().zip(&track.gradients).zip(&expected) {
        let log_level = (comb.gain * gradient.gain.factor() / expected).ln();
        let weight = gradient.gain.exposure();
        sum += expected * weight * log_level;
        total += expected * weight;
        frames.push((log_level, weight));
    }
    let prior = GAIN_PRIOR * sum / total;
    let typical = (sum / total).exp();
    for ((comb, (log_level, weight)), expected) in track.combs.iter_mut().zip(frames).zip(expected)
    {
        let level = ((weight * log_level + prior) / (weight + GAIN_PRIOR)).exp();
        comb.gain = (expected * level).clamp(1e-10, 1e10);
        comb.partials = partials_at(comb.gain / typical);
    }
}

/// Moves the start and the end so that they enclose the frames in which the note sounds.
pub(crate) fn update_times(track: &mut Track, axes: &Axes, settings: &Settings) {
    let range = settings.time_range + track.note.uncertainty;
    let gains = track.combs.iter().zip(&track.gradients);
    let amplitudes = gains.map(|(comb, gradient)| (comb.gain * gradient.gain.factor()).sqrt());
    let frames: Vec<_> = track.times(axes).zip(amplitudes).collect();
    let inside = frames.iter().filter(|(time, _)| (track.start..=track.end).contains(time));
    let count = inside.clone().count();
    if count == 0 || range == 0.0 {
        return;
    }
    let level = inside.map(|(_, amplitude)| amplitude).sum::<f32>() / count as f32;
    let cost = |time: f64, given: f64| match (time - given).abs() <= range + 0.5 * axes.hop {
        true => MOVING_COST * ((time - given) / range).powi(2) as f32,
        false => f32::INFINITY,
    };
    // The stretch with the largest sum, in one pass over the running sum.
    let mut running = 0.0;
    let mut best_start = track.start;
    let mut start_score = f32::NEG_INFINITY;
    let mut best_score = f32::NEG_INFINITY;
    for (time, amplitude) in frames {
        let start = time - 0.5 * axes.hop;
        let score = -running - cost(start, track.note.start);
        if score > start_score {
            best_start = start;
            start_score = score;
        }
        running += ((amplitude / level).min(1.0) - SOUNDING) * axes.hop as f32;
        let end = time + 0.5 * axes.hop;
        let score = start_score + running - cost(end, track.note.end);
        if score > best_score {
            track.start = best_start;
            track.end = end;
            best_score = score;
        }
    }
}
