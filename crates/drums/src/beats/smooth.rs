//! From beats on a raster of frames to a tempo that changes no more than the playing does.

use super::onsets::{Onset, Source, within};

/// Seconds within which an onset is taken to be on its beat.
const ON_BEAT: f64 = 0.04;
/// The weight of the band's onsets against the hits, whose times are more exact.
const BAND_WEIGHT: f64 = 0.1;
/// The weight of the tracked time itself.
const TRACKED_WEIGHT: f64 = 0.05;
/// Beats to each side through which a line is fitted.
const RADIUS: usize = 2;
/// If no beat is further than this from one line, in seconds, the tempo is constant.
const STEADY: f64 = 0.012;

/// Moves `times`, of which there are at least two, onto a local linear fit to their onsets.
pub(super) fn smooth(times: &mut [f64], onsets: &[Onset]) {
    let measure = |(beat, &time): (usize, &f64)| {
        let mut total = TRACKED_WEIGHT;
        let mut shift = 0.0;
        for onset in within(onsets, time - ON_BEAT..time + ON_BEAT) {
            let is_band = matches!(onset.source, Source::Bass | Source::Treble);
            let weight = f64::from(onset.strength) * if is_band { BAND_WEIGHT } else { 1.0 };
            total += weight;
            shift += weight * (onset.time - time);
        }
        Point { beat: beat as f64, time: time + shift / total, weight: total.min(1.0) }
    };
    let points: Vec<Point> = times.iter().enumerate().map(measure).collect();
    for (beat, time) in times.iter_mut().enumerate() {
        let near = points[beat.saturating_sub(RADIUS)..points.len().min(beat + RADIUS + 1)].iter();
        let tapered = near.map(|point| {
            let taper = (RADIUS + 1) as f64 - (point.beat - beat as f64).abs();
            Point { weight: point.weight * taper, ..*point }
        });
        *time = line(tapered)(beat);
    }
    let steady = line(points.iter().copied());
    if times.iter().enumerate().all(|(beat, time)| (steady(beat) - time).abs() < STEADY) {
        times.iter_mut().enumerate().for_each(|(beat, time)| *time = steady(beat));
    }
}

#[derive(Clone, Copy)]
struct Point {
    beat: f64,
    time: f64,
    weight: f64,
}

/// The weighted least-squares line through `points`, from beat to time.
fn line(points: impl Iterator<Item = Point> + Clone) -> impl Fn(usize) -> f64 {
    let sum = |value: &dyn Fn(Point) -> f64| -> f64 {
        points.clone().map(|point| point.weight * value(point)).sum()
    };
    let total = sum(&|_| 1.0);
    let beat = sum(&|point| point.beat) / total;
    let time = sum(&|point| point.time) / total;
    let period = sum(&|point| (point.beat - beat) * (point.time - time))
        / sum(&|point| (point.beat - beat).powi(2));
    move |index| time + period * (index as f64 - beat)
}
