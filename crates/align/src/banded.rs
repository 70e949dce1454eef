//! The middle level: dynamic time warping in short frames, in a band around the coarse path.
//!
//! The constants were chosen on the eight piano performances of `docs/evaluation.md`.

use unbraid_score::Note;

use crate::dtw::{Dtw, Junctions};
use crate::structure::Structure;
use crate::view::View;
use crate::warp::Warp;

const FRAME_SECONDS: f64 = 0.1;
/// The band's radius, to which three frames of the coarse path are added.
const RADIUS_SECONDS: f64 = 3.0;
/// The window, in the recording, of the coarse path's local tempo.
const TEMPO_SECONDS: f64 = 10.0;
/// What is credited off the score, as a share of what a path along it would earn by chance.
const OFF_SCORE: f32 = 0.7;

/// Follows `notes`, which are the structure's spans laid end to end, at the recording's pitches.
pub(crate) fn follow<V: View>(view: &V, notes: &[Note], structure: &Structure) -> Warp {
    let coarse = Warp::new(structure.anchors.clone(), structure.time_scale);
    let tempo_seconds = TEMPO_SECONDS.max(20.0 * structure.seconds);
    let length: f64 = structure.spans.iter().map(|span| span.end - span.start).sum();
    let end = notes.iter().map(|note| note.end).fold(0.0, f64::max).min(length);
    let mut edges = vec![notes.first().map_or(0.0, |note| note.start)];
    while let Some(&edge) = edges.last().filter(|&&edge| edge <= end) {
        edges.push(edge + FRAME_SECONDS / coarse.time_scale_at(edge, tempo_seconds));
    }
    let written = V::written(notes, &edges, FRAME_SECONDS);
    let expected: Vec<f64> = edges[..written.len()].iter().map(|&edge| coarse.at(edge)).collect();
    let radius = RADIUS_SECONDS + 3.0 * structure.seconds;
    let radius_frames = (radius / FRAME_SECONDS) as usize;
    let search = Dtw::<V> {
        recorded: &view.pooled(FRAME_SECONDS),
        written: &written,
        semitones: 0,
        seconds: FRAME_SECONDS,
        junctions: &Junctions::default(),
        off_score: OFF_SCORE * structure.chance,
    };
    let path = search.run(|frame| {
        let centre = expected.partition_point(|&time| time < frame as f64 * FRAME_SECONDS);
        centre.saturating_sub(radius_frames)..(centre + radius_frames).min(written.len())
    });
    let mut anchors = Vec::new();
    let mut reached = None;
    for (index, position) in path.positions.iter().enumerate() {
        // Only arrivals are anchors: the time spent on a frame belongs before the next.
        if let Some(position) = position.filter(|position| Some(position.frame) > reached) {
            anchors.push((edges[position.frame], index as f64 * FRAME_SECONDS));
            reached = Some(position.frame);
        }
    }
    if anchors.is_empty() { coarse } else { Warp::new(anchors, structure.time_scale) }
}
