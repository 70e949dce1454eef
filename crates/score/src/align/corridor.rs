//! The middle level: short frames, in a corridor around the route.

use super::chroma::{self, HeardChroma};
use super::dtw::{Junctions, Search};
use super::route::Route;
use super::warp::Warp;
use crate::Note;

const FRAME_SECONDS: f64 = 0.1;
/// The corridor's reach to either side, beside three of the route's frames.
const REACH_SECONDS: f64 = 3.0;
/// Over how much of the recording the route's pace is taken.
const PACE_SECONDS: f64 = 10.0;
/// What is credited off the score, as a share of what a path along it would earn by chance.
const OFF_SCORE: f32 = 0.7;

/// Follows `notes`, which are the route's spans laid end to end, at the recording's pitches.
pub(super) fn follow(heard: &HeardChroma, notes: &[Note], route: &Route) -> Warp {
    let rough = Warp::new(route.anchors.clone(), route.pace);
    let pace_seconds = PACE_SECONDS.max(20.0 * route.seconds);
    let length: f64 = route.spans.iter().map(|span| span.end - span.start).sum();
    let end = notes.iter().map(|note| note.end).fold(0.0, f64::max).min(length);
    let mut edges = vec![notes.first().map_or(0.0, |note| note.start)];
    while let Some(&edge) = edges.last().filter(|&&edge| edge <= end) {
        edges.push(edge + FRAME_SECONDS / rough.pace_at(edge, pace_seconds));
    }
    let written = chroma::written(notes, &edges, FRAME_SECONDS);
    let expected: Vec<f64> = edges[..written.len()].iter().map(|&edge| rough.at(edge)).collect();
    let reach = REACH_SECONDS + 3.0 * route.seconds;
    let reach_frames = (reach / FRAME_SECONDS) as usize;
    let search = Search {
        heard: &heard.pooled(FRAME_SECONDS),
        written: &written,
        seconds: FRAME_SECONDS,
        junctions: &Junctions::default(),
        off_score: OFF_SCORE * route.chance,
    };
    let path = search.run(|frame| {
        let centre = expected.partition_point(|&time| time < frame as f64 * FRAME_SECONDS);
        centre.saturating_sub(reach_frames)..(centre + reach_frames).min(written.len())
    });
    let mut anchors = Vec::new();
    let mut reached = None;
    for (index, place) in path.places.iter().enumerate() {
        // Only arrivals are anchors: the time spent on a frame belongs before the next.
        if let Some(place) = place.filter(|place| Some(place.frame) > reached) {
            anchors.push((edges[place.frame], index as f64 * FRAME_SECONDS));
            reached = Some(place.frame);
        }
    }
    if anchors.is_empty() { rough } else { Warp::new(anchors, route.pace) }
}
