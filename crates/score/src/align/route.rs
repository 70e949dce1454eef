//! The coarse levels: in which key, at what pace, and by which way the score is played.

use std::ops::{Range, RangeInclusive};

use rayon::prelude::*;

use super::chroma::{self, Chroma, HeardChroma};
use super::dtw::{Junctions, Path, Place, Search};
use super::vector::{arg_max, median};
use crate::{Form, Note};

/// Cells of the cost matrix for each second of recording and score together. Frames grow with the
/// music to keep within these, which makes time and memory linear in its length.
const CELLS_PER_SECOND_TO_GUESS: f64 = 200.0;
const CELLS_PER_SECOND_TO_ROUTE: f64 = 3000.0;
/// The shortest frames of these two levels.
const GUESS_SECONDS: f64 = 0.3;
const ROUTE_SECONDS: f64 = 0.2;
/// Frames grow too where a short recording would cut a very long score into more than this.
const MOST_FRAMES: f64 = 50_000.0;
/// Seconds of recording for each second of score that are considered.
const PACES: RangeInclusive<f64> = 0.1..=10.0;
/// The similarity below which a path would rather be off the score, while the key is unknown.
const OFF_SCORE_AT_FIRST: f32 = 0.2;
/// A key other than the written one must fit better by this much.
const WRITTEN_KEY_BONUS: f32 = 0.01;
/// A break that resumes within this many seconds of the same place is a pause, not a cut.
const PAUSE_SLACK: f64 = 2.5;
/// Score kept beyond both ends of the path, for the finer levels to decide about.
const MARGIN_SECONDS: f64 = 3.0;

/// The recording and the pitched notes of the score as written.
pub(super) struct Pair<'a> {
    pub(super) heard: &'a HeardChroma,
    pub(super) heard_seconds: f64,
    pub(super) notes: &'a [Note],
    pub(super) form: Option<&'a Form>,
    /// From the first note's start to the last one's end.
    pub(super) written: Range<f64>,
}

/// How the recording relates to the score as a whole.
#[derive(Clone, Copy, Debug)]
pub(super) struct Guess {
    /// How far the recording lies above the score, up to octaves.
    pub(super) semitones: i32,
    /// Seconds of recording for each second of score.
    pub(super) pace: f64,
}

/// The stretches of the written score in the order in which they are played.
pub(super) struct Route {
    pub(super) spans: Vec<Range<f64>>,
    /// Times in those spans laid end to end from 0, each with its time in the recording.
    pub(super) anchors: Vec<(f64, f64)>,
    /// The length of the frames that the anchors come from.
    pub(super) seconds: f64,
    pub(super) pace: f64,
    /// The similarity that the score reaches by chance.
    pub(super) chance: f32,
}

/// The score cut into frames for one pace.
struct Grid {
    /// Score seconds in a frame.
    step: f64,
    written: Vec<Chroma>,
    junctions: Junctions,
    /// The score times that each of the junctions' jumps joins.
    jump_times: Vec<(f64, f64)>,
}

impl Pair<'_> {
    /// Tries every key, unless it is `known`, and paces from a quarter to four times the written.
    pub(super) fn guess(&self, known: Option<i32>) -> Guess {
        let whole = self.heard_seconds / (self.written.end - self.written.start);
        let whole = whole.clamp(*PACES.start(), *PACES.end());
        let seconds = self.frame_seconds(whole.max(1.0), CELLS_PER_SECOND_TO_GUESS, GUESS_SECONDS);
        let heard = self.heard.pooled(seconds);
        let best_of = |paces: &[f64], keys: &[i32]| {
            let try_keys = |&pace: &f64| {
                let grid = self.grid(seconds, pace);
                let try_key = |&semitones: &i32| {
                    let path = search(&heard, &grid, semitones, seconds, OFF_SCORE_AT_FIRST);
                    let bonus = if semitones == 0 { WRITTEN_KEY_BONUS } else { 0.0 };
                    let pace = pace * slowness(&path);
                    (path.similarity + bonus, Guess { semitones, pace })
                };
                keys.par_iter().map(try_key).collect::<Vec<_>>()
            };
            let tries: Vec<_> = paces.par_iter().flat_map(try_keys).collect();
            tries[arg_max(tries.iter().map(|tried| tried.0)).0].1
        };
        let keys: Vec<i32> = known.map_or_else(|| (-5..=6).collect(), |key| vec![key]);
        let first = best_of(&[whole, 0.5, 1.0, 2.0], &keys);
        let paces = (-4..=4).map(|half_octaves| (f64::from(half_octaves) / 2.0).exp2());
        best_of(&paces.chain([first.pace, whole]).collect::<Vec<_>>(), &[first.semitones])
    }

    /// The best way through the score, or the straight one if nothing in the recording resembles it.
    pub(super) fn route(&self, guess: Guess) -> Route {
        let pace = guess.pace.clamp(*PACES.start(), *PACES.end());
        let seconds = self.frame_seconds(pace, CELLS_PER_SECOND_TO_ROUTE, ROUTE_SECONDS);
        let heard = self.heard.pooled(seconds);
        let grid = self.grid(seconds, pace);
        // Backwards, the score has the same key, chords and pace, and is other music.
        let written = grid.written.iter().rev().copied().collect();
        let backwards =
            Grid { written, junctions: Junctions::default(), jump_times: vec![], ..grid };
        let chance = search(&heard, &backwards, guess.semitones, seconds, 0.0).similarity;
        let path = search(&heard, &grid, guess.semitones, seconds, 0.8 * chance);
        let pace = pace * slowness(&path);
        let Some((spans, anchors)) = self.unroll(&path, &grid, seconds, pace) else {
            let length = self.written.end - self.written.start;
            let anchors = vec![(0.0, 0.0), (length, self.heard_seconds)];
            let spans = vec![self.written.clone()];
            return Route { spans, anchors, seconds, pace: self.heard_seconds / length, chance };
        };
        Route { spans, anchors, seconds, pace, chance }
    }

    fn frame_seconds(&self, pace: f64, cells_per_second: f64, shortest: f64) -> f64 {
        let (heard, written) = (self.heard_seconds, pace * (self.written.end - self.written.start));
        let affordable = (heard * written / (heard + written) / cells_per_second).sqrt();
        affordable.max(written / MOST_FRAMES).max(shortest)
    }

    fn grid(&self, seconds: f64, pace: f64) -> Grid {
        let step = seconds / pace;
        let count = (((self.written.end - self.written.start) / step).ceil() as usize).max(1);
        let edges: Vec<f64> = (0..=count).map(|n| self.written.start + n as f64 * step).collect();
        let edge_at =
            |time: f64| (((time - self.written.start) / step).round() as usize).min(count);
        let sections = self.form.map_or(&[][..], Form::sections);
        let (mut junctions, mut jump_times) = (Junctions::default(), Vec::new());
        for (index, section) in sections.iter().enumerate() {
            let last = edge_at(section.end).saturating_sub(1);
            for &next in section.next.iter().filter(|&&next| next != index + 1) {
                junctions.jumps.push((last, edge_at(sections[next].start).min(count - 1)));
                jump_times.push((section.end, sections[next].start));
            }
            if !section.next.contains(&(index + 1)) {
                junctions.barriers.push(last + 1);
            }
            if section.is_final {
                junctions.ends.push(last);
            }
        }
        Grid { step, written: chroma::written(self.notes, &edges, seconds), junctions, jump_times }
    }

    /// Cuts the path at its jumps and breaks; `None` if it passes no note.
    fn unroll(&self, path: &Path, grid: &Grid, seconds: f64, pace: f64) -> Option<SpansAndAnchors> {
        let mut spans: Vec<Range<f64>> = Vec::new();
        let mut anchors: Vec<(f64, f64)> = Vec::new();
        // The length of the spans before the last.
        let mut passed = 0.0;
        let margin = (MARGIN_SECONDS + 2.0 * seconds) / pace;
        for (index, place) in path.places.iter().enumerate() {
            let Some(place) = place else { continue };
            let heard = (index as f64 + 0.5) * seconds;
            let start = self.written.start + place.frame as f64 * grid.step;
            if let (Some(span), Some(anchor)) = (spans.last_mut(), anchors.last()) {
                let skipped = (start - span.end) * pace;
                let is_cut =
                    !(-PAUSE_SLACK..PAUSE_SLACK + 2.0 * (heard - anchor.1)).contains(&skipped);
                let turn = match place.jump {
                    Some(jump) => Some(grid.jump_times[jump]),
                    None => (place.entered && is_cut).then_some((span.end, start)),
                };
                if let Some((from, to)) = turn {
                    span.end = from.max(span.start);
                    passed += span.end - span.start;
                    spans.push(to..to);
                }
            } else {
                spans.push((start - margin).max(self.written.start)..start);
            }
            let span = spans.last_mut()?;
            span.end = span.end.max(start + grid.step);
            anchors.push((passed + start + grid.step / 2.0 - span.start, heard));
        }
        let last = spans.last_mut()?;
        let sections = self.form.map_or(&[][..], Form::sections);
        let fine = sections.iter().find(|s| s.is_final && (s.end - last.end).abs() < grid.step);
        last.end = fine.map_or(last.end + margin, |section| section.end);
        let first_from = |time: f64| self.notes.get(self.notes.partition_point(|n| n.start < time));
        let has_notes =
            |span: &Range<f64>| first_from(span.start).is_some_and(|n| n.start + 1e-3 < span.end);
        spans.iter().any(has_notes).then_some((spans, anchors))
    }
}

/// As in [`Route`].
type SpansAndAnchors = (Vec<Range<f64>>, Vec<(f64, f64)>);

fn search(heard: &[Chroma], grid: &Grid, semitones: i32, seconds: f64, off_score: f32) -> Path {
    let written: Vec<_> = grid.written.iter().map(|c| chroma::transposed(c, semitones)).collect();
    let search =
        Search { heard, written: &written, seconds, junctions: &grid.junctions, off_score };
    search.run(|_| 0..written.len())
}

/// Frames of the recording for each frame of the score, typically.
fn slowness(path: &Path) -> f64 {
    const STRETCH: usize = 12;
    let slowness = |places: &[Option<Place>]| {
        let is_straight = places.iter().all(|p| p.is_some_and(|p| !p.entered && p.jump.is_none()));
        let advance = places[STRETCH]?.frame.checked_sub(places[0]?.frame)?;
        (is_straight && advance > 0).then(|| STRETCH as f64 / advance as f64)
    };
    median(path.places.windows(STRETCH + 1).filter_map(slowness)).unwrap_or(1.0)
}
