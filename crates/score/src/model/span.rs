//! Where in `H` each note may sound.

use std::collections::HashMap;
use std::ops::Range;

use unbraid_numeric::parallel_map;

use super::doubt::Doubt;
use super::level::expected_level;
use super::{Component, ComponentKind, Grid, ModelSettings};
use crate::{Note, Score};

/// Where a free component starts: well below the notes, so that it takes only what they leave.
const REST_LEVEL: f32 = 0.02;

/// One note's positive levels in one row of `H`.
#[derive(Clone, Debug)]
pub(super) struct Span {
    pub(super) row: usize,
    pub(super) stem: usize,
    /// Its index among the score's notes; `None` for a free component.
    pub(super) note: Option<usize>,
    pub(super) doubt: Option<Doubt>,
    first_frame: usize,
    levels: Vec<f32>,
}

impl Span {
    pub(super) fn meets(&self, frames: &Range<usize>) -> bool {
        self.first_frame < frames.end && frames.start < self.first_frame + self.levels.len()
    }

    /// Its frames among `frames`, each with its level.
    pub(super) fn within(&self, frames: Range<usize>) -> impl Iterator<Item = (usize, f32)> {
        let own = frames.start.max(self.first_frame)
            ..frames.end.min(self.first_frame + self.levels.len());
        own.map(|frame| (frame, self.levels[frame - self.first_frame]))
    }
}

/// Whether any of `note` may sound within `grid`.
pub(super) fn reaches(
    note: &Note,
    grid: &Grid,
    settings: &ModelSettings,
    uncertainty: f64,
) -> bool {
    !frames(note, ComponentKind::Harmonic, grid, settings, uncertainty).is_empty()
}

pub(super) fn spans(
    score: &Score,
    components: &[Component],
    grid: &Grid,
    settings: &ModelSettings,
    uncertainty: &dyn Fn(&Note) -> f64,
) -> Vec<Span> {
    let rows: HashMap<_, _> = components.iter().copied().zip(0..).collect();
    let mut wanted = Vec::new();
    for (index, note) in score.notes().iter().enumerate() {
        let uncertainty = uncertainty(note).max(0.0);
        for component in Component::of_note(note, settings) {
            let frames = frames(note, component.kind, grid, settings, uncertainty);
            let Some(&row) = rows.get(&component).filter(|_| !frames.is_empty()) else { continue };
            wanted.push((index, row, frames, uncertainty));
        }
    }
    let mut spans = parallel_map(wanted.into_iter(), |(index, row, frames, uncertainty)| {
        let note = &score.notes()[index];
        let shaped =
            expected_level(note, components[row], grid.window(), uncertainty, score.has_pedal());
        let level = |frame| if settings.shaped { shaped(grid.time(frame)) } else { 1.0 };
        let first_frame = frames.start;
        let levels = frames.map(level).collect();
        Span {
            row,
            stem: note.part,
            note: Some(index),
            doubt: Doubt::of(note),
            first_frame,
            levels,
        }
    });
    if settings.rest_components > 0 {
        let free = components
            .iter()
            .enumerate()
            .filter(|(_, component)| component.kind == ComponentKind::Free);
        let stem = score.parts().len();
        let levels = vec![REST_LEVEL; grid.frames];
        spans.extend(free.map(|(row, _)| Span {
            row,
            stem,
            note: None,
            doubt: None,
            first_frame: 0,
            levels: levels.clone(),
        }));
    }
    spans
}

fn frames(
    note: &Note,
    kind: ComponentKind,
    grid: &Grid,
    settings: &ModelSettings,
    uncertainty: f64,
) -> Range<usize> {
    let end = if settings.shaped { note.sounding_end } else { note.end };
    // Only a decaying instrument can ring on under a pedal that the score does not show.
    let after =
        if settings.shaped && note.is_sustained { settings.after / 2.0 } else { settings.after };
    let (from, to) = match kind {
        ComponentKind::Onset => {
            (note.start - settings.onset_before, note.start + settings.onset_after)
        }
        _ => (note.start - settings.before, end + after),
    };
    grid.frames_between(from - uncertainty, to + uncertainty)
}
