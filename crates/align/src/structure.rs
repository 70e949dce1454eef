//! The coarse levels: the key, the tempo, and the order in which the score is played.
//!
//! The constants were chosen on the eight piano performances of `docs/evaluation.md`.

use std::ops::{Range, RangeInclusive};

use unbraid_numeric::{arg_max, parallel_map, steady_path, upper_median};
use unbraid_score::{Form, Note};

use crate::dtw::{Dtw, Junctions, Path, Position};
use crate::view::{Comparison, View};

/// Cells of the cost matrix for each second of recording and score together. Frames grow with the
/// music to keep within these, which makes time and memory linear in its length.
const SLIP_CELLS_PER_SECOND: f64 = 600.0;
const STRUCTURE_CELLS_PER_SECOND: f64 = 3000.0;
/// Frames grow too where a short recording would cut a very long score into more than this.
const MOST_FRAMES: f64 = 50_000.0;
/// Seconds of recording for each second of score that are considered.
const TIME_SCALES: RangeInclusive<f64> = 0.1..=10.0;
/// How many semitones a stretch may lie from the key of the whole, what each costs in seconds of
/// full similarity, and how much better such a stretch must fit. Set by hand, and checked on the
/// drifting choirs of `docs/evaluation.md`.
const LARGEST_SLIP: i32 = 3;
const SLIP_SECONDS: f32 = 1.0;
const SAME_KEY_BONUS: f32 = 0.03;
/// A longer note, such as one that lacks its release, does not make the score longer.
const LONGEST_NOTE_SECONDS: f64 = 30.0;
/// A break that resumes within this many seconds of the same place is a pause, not a cut.
const PAUSE_SLACK: f64 = 2.5;
/// Score kept beyond both ends of the path, for the finer levels to decide about.
const MARGIN_SECONDS: f64 = 3.0;

/// The recording and the pitched notes of the score as written.
pub(crate) struct CoarseSearch<'a, V> {
    view: &'a V,
    recorded_seconds: f64,
    notes: &'a [Note],
    form: Option<&'a Form>,
    /// From the first note's start to the last one's end.
    written: Range<f64>,
}

/// How far the recording lies above the score, frame by frame.
pub(crate) struct Keys {
    /// Never empty.
    pub(crate) semitones: Vec<i32>,
    frame_seconds: f64,
}

impl Keys {
    pub(crate) fn at(&self, seconds: f64) -> i32 {
        self.semitones[((seconds / self.frame_seconds) as usize).min(self.semitones.len() - 1)]
    }
}

/// How the recording relates to the score as a whole.
#[derive(Clone, Copy, Debug)]
pub(crate) struct KeyAndTempo {
    /// How far the recording lies above the score, up to octaves.
    pub(crate) semitones: i32,
    /// Seconds of recording for each second of score.
    pub(crate) time_scale: f64,
    /// How well the score fits so, [with the key's prior](View::preferring).
    pub(crate) similarity: f32,
}

/// The stretches of the written score in the order in which they are played.
pub(crate) struct Structure {
    pub(crate) spans: Vec<Range<f64>>,
    /// Times in those spans laid end to end from 0, each with its time in the recording.
    pub(crate) anchors: Vec<(f64, f64)>,
    /// The length of the frames that the anchors come from.
    pub(crate) seconds: f64,
    pub(crate) time_scale: f64,
    /// The similarity that the score reaches by chance.
    pub(crate) chance: f32,
}

/// The score cut into frames for one time scale.
struct Grid<V: View> {
    /// Score seconds in a frame.
    step: f64,
    written: Vec<V::Written>,
    junctions: Junctions,
    /// The score times that each of the junctions' jumps joins.
    jump_times: Vec<(f64, f64)>,
}

impl<'a, V: View> CoarseSearch<'a, V> {
    /// `notes` are pitched, sorted and not empty.
    pub(crate) fn new(view: &'a V, notes: &'a [Note], form: Option<&'a Form>) -> Self {
        let end = |note: &Note| note.end.clamp(note.start + 0.1, note.start + LONGEST_NOTE_SECONDS);
        let written = notes[0].start..notes.iter().map(end).fold(0.0, f64::max);
        Self { view, recorded_seconds: view.duration(), notes, form, written }
    }

    /// Tries each of the `keys`, in semitones, and time scales from a quarter to four times the written.
    pub(crate) fn key_and_tempo(&self, keys: &[i32]) -> KeyAndTempo {
        let whole = self.recorded_seconds / (self.written.end - self.written.start);
        let whole = whole.clamp(*TIME_SCALES.start(), *TIME_SCALES.end());
        let seconds =
            self.frame_seconds(whole.max(1.0), V::KEY_CELLS_PER_SECOND, V::KEY_FRAME_SECONDS);
        let recorded = self.view.pooled(seconds);
        let best_of = |time_scales: &[f64], keys: &[i32]| {
            let grids = parallel_map(time_scales.iter(), |&scale| self.grid(seconds, scale));
            let try_one = |index: usize| {
                let scale = index / keys.len();
                let semitones = keys[index % keys.len()];
                let path =
                    search(&recorded, &grids[scale], semitones, seconds, V::OFF_SCORE_AT_FIRST);
                let time_scale = time_scales[scale] * relative_time_scale(&path);
                let similarity = V::preferring(path.similarity, semitones);
                KeyAndTempo { semitones, time_scale, similarity }
            };
            let tries = parallel_map(0..grids.len() * keys.len(), try_one);
            tries[arg_max(tries.iter().map(|tried| tried.similarity)).0]
        };
        let first = best_of(&[whole, 0.5, 1.0, 2.0], keys);
        let time_scales = (-4..=4).map(|half_octaves| (f64::from(half_octaves) / 2.0).exp2());
        best_of(
            &time_scales.chain([first.time_scale, whole]).collect::<Vec<_>>(),
            &[first.semitones],
        )
    }

    /// The key of each stretch, near that of the `estimate`. A path may leave the score and come
    /// back, so the search in each key matches well just where that key is right.
    pub(crate) fn keys(&self, estimate: KeyAndTempo) -> Keys {
        let time_scale = estimate.time_scale.clamp(*TIME_SCALES.start(), *TIME_SCALES.end());
        let seconds = self.frame_seconds(time_scale, SLIP_CELLS_PER_SECOND, V::KEY_FRAME_SECONDS);
        let recorded = self.view.pooled(seconds);
        let grid = self.grid(seconds, time_scale);
        let lowest = estimate.semitones - LARGEST_SLIP;
        let similarities = |key: i32| {
            let path = search(&recorded, &grid, key, seconds, V::OFF_SCORE_AT_FIRST);
            let bonus = if key == estimate.semitones { SAME_KEY_BONUS } else { 0.0 };
            let mut written = V::comparison(&grid.written, key);
            let of_frame = |(frame, position): (&V::Recorded, Option<Position>)| {
                let on_score =
                    |at: Position| written.similarities(frame, at.frame..at.frame + 1)[0];
                position.map_or(V::OFF_SCORE_AT_FIRST * V::clarity(frame), on_score)
                    + bonus * V::clarity(frame)
            };
            recorded.iter().zip(path.positions).map(of_frame).collect::<Vec<_>>()
        };
        let by_key = parallel_map(lowest..lowest + 2 * LARGEST_SLIP + 1, similarities);
        let by_frame: Vec<Vec<f32>> = (0..recorded.len())
            .map(|frame| by_key.iter().map(|key| key[frame]).collect())
            .collect();
        let path = steady_path(&by_frame, SLIP_SECONDS / seconds as f32);
        let semitones = path.into_iter().map(|state| lowest + state as i32).collect();
        Keys { semitones, frame_seconds: seconds }
    }

    /// The best path through the score, or the straight one if nothing in the recording resembles it.
    pub(crate) fn structure(&self, estimate: KeyAndTempo) -> Structure {
        let time_scale = estimate.time_scale.clamp(*TIME_SCALES.start(), *TIME_SCALES.end());
        let seconds =
            self.frame_seconds(time_scale, STRUCTURE_CELLS_PER_SECOND, V::STRUCTURE_FRAME_SECONDS);
        let recorded = self.view.pooled(seconds);
        let grid = self.grid(seconds, time_scale);
        // Backwards, the score has the same key, chords and tempo, and is other music.
        let chance = if V::HAS_CHANCE {
            let written = grid.written.iter().rev().cloned().collect();
            let reversed =
                Grid::<V> { written, junctions: Junctions::default(), jump_times: vec![], ..grid };
            search(&recorded, &reversed, estimate.semitones, seconds, 0.0).similarity
        } else {
            0.0
        };
        let path = search(&recorded, &grid, estimate.semitones, seconds, 0.8 * chance);
        let time_scale = time_scale * relative_time_scale(&path);
        let Some((spans, anchors)) = self.unroll(&path, &grid, seconds, time_scale) else {
            let length = self.written.end - self.written.start;
            let anchors = vec![(0.0, 0.0), (length, self.recorded_seconds)];
            let spans = vec![self.written.clone()];
            return Structure {
                spans,
                anchors,
                seconds,
                time_scale: self.recorded_seconds / length,
                chance,
            };
        };
        Structure { spans, anchors, seconds, time_scale, chance }
    }

    fn frame_seconds(&self, time_scale: f64, cells_per_second: f64, shortest: f64) -> f64 {
        let recorded = self.recorded_seconds;
        let written = time_scale * (self.written.end - self.written.start);
        let affordable = (recorded * written / (recorded + written) / cells_per_second).sqrt();
        affordable.max(written / MOST_FRAMES).max(shortest)
    }

    fn grid(&self, seconds: f64, time_scale: f64) -> Grid<V> {
        let step = seconds / time_scale;
        let count = (((self.written.end - self.written.start) / step).ceil() as usize).max(1);
        let edges: Vec<f64> = (0..=count).map(|n| self.written.start + n as f64 * step).collect();
        let edge_at =
            |time: f64| (((time - self.written.start) / step).round() as usize).min(count);
        let sections = self.form.map_or(&[][..], Form::sections);
        let mut junctions = Junctions::default();
        let mut jump_times = Vec::new();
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
        Grid { step, written: V::written(self.notes, &edges, seconds), junctions, jump_times }
    }

    /// Cuts the path at its jumps and breaks; `None` if it passes no note.
    fn unroll(
        &self,
        path: &Path,
        grid: &Grid<V>,
        seconds: f64,
        time_scale: f64,
    ) -> Option<SpansAndAnchors> {
        let mut spans: Vec<Range<f64>> = Vec::new();
        let mut anchors: Vec<(f64, f64)> = Vec::new();
        // The length of the spans before the last.
        let mut passed = 0.0;
        let margin = (MARGIN_SECONDS + 2.0 * seconds) / time_scale;
        for (index, position) in path.positions.iter().enumerate() {
            let Some(position) = position else { continue };
            let time = (index as f64 + 0.5) * seconds;
            let start = self.written.start + position.frame as f64 * grid.step;
            if let (Some(span), Some(anchor)) = (spans.last_mut(), anchors.last()) {
                let skipped = (start - span.end) * time_scale;
                let is_cut =
                    !(-PAUSE_SLACK..PAUSE_SLACK + 2.0 * (time - anchor.1)).contains(&skipped);
                let turn = match position.jump {
                    Some(jump) => Some(grid.jump_times[jump]),
                    None => (position.entered && is_cut).then_some((span.end, start)),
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
            anchors.push((passed + start + grid.step / 2.0 - span.start, time));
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

/// As in [`Structure`].
type SpansAndAnchors = (Vec<Range<f64>>, Vec<(f64, f64)>);

fn search<V: View>(
    recorded: &[V::Recorded],
    grid: &Grid<V>,
    semitones: i32,
    seconds: f64,
    off_score: f32,
) -> Path {
    let Grid { written, junctions, .. } = grid;
    let search = Dtw::<V> { recorded, written, semitones, seconds, junctions, off_score };
    search.run(|_| 0..written.len())
}

/// Frames of the recording for each frame of the score, typically.
fn relative_time_scale(path: &Path) -> f64 {
    const STRETCH: usize = 12;
    let relative_time_scale = |positions: &[Option<Position>]| {
        let is_straight =
            positions.iter().all(|p| p.is_some_and(|p| !p.entered && p.jump.is_none()));
        let advance = positions[STRETCH]?.frame.checked_sub(positions[0]?.frame)?;
        (is_straight && advance > 0).then(|| STRETCH as f64 / advance as f64)
    };
    upper_median(path.positions.windows(STRETCH + 1).filter_map(relative_time_scale)).unwrap_or(1.0)
}
