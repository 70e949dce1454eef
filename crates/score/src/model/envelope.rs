//! The level at which each note is expected in each frame.

use std::collections::HashMap;
use std::ops::Range;

use super::settings::knob;
use super::{Component, ComponentKind, Grid, ModelSettings};
use crate::{Note, Score};

/// One note's positive levels in one row of `H`.
#[derive(Clone, Debug)]
pub(super) struct Span {
    pub(super) row: usize,
    pub(super) stem: usize,
    first_frame: usize,
    levels: Vec<f32>,
}

impl Span {
    /// Its frames among `frames`, each with its level.
    pub(super) fn within(&self, frames: Range<usize>) -> impl Iterator<Item = (usize, f32)> {
        let own = frames.start.max(self.first_frame)
            ..frames.end.min(self.first_frame + self.levels.len());
        own.map(|frame| (frame, self.levels[frame - self.first_frame]))
    }
}

/// Whether any of `note` may sound within `grid`.
pub(super) fn reaches(note: &Note, grid: &Grid, settings: &ModelSettings, doubt: f64) -> bool {
    !frames(note, ComponentKind::Harmonic, grid, settings, doubt).is_empty()
}

pub(super) fn spans(
    score: &Score,
    components: &[Component],
    grid: &Grid,
    settings: &ModelSettings,
    doubt: impl Fn(&Note) -> f64,
) -> Vec<Span> {
    let rows: HashMap<_, _> = components.iter().copied().zip(0..).collect();
    let mut spans = Vec::new();
    let k = Knobs::new(score.has_pedal());
    for note in score.notes() {
        let doubt = doubt(note).max(0.0);
        for component in Component::of_note(note, settings) {
            let frames = frames(note, component.kind, grid, settings, doubt);
            let Some(&row) = rows.get(&component).filter(|_| !frames.is_empty()) else { continue };
            let level = |frame| match settings.shaped {
                true => level(note, &component, grid.time(frame), grid.window(), doubt, &k)
                    .max(1e-6) as f32,
                false => 1.0,
            };
            spans.push(Span {
                row,
                stem: note.part,
                first_frame: frames.start,
                levels: frames.map(level).collect(),
            });
        }
    }
    if settings.rest_components > 0 {
        let free = components
            .iter()
            .enumerate()
            .filter(|(_, component)| component.kind == ComponentKind::Free);
        let (stem, levels) = (score.parts().len(), vec![knob("rest", 0.02) as f32; grid.frames]);
        spans.extend(free.map(|(row, _)| Span {
            row,
            stem,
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
    doubt: f64,
) -> Range<usize> {
    let end = if settings.shaped { note.sounding_end } else { note.end };
    let (from, to) = match kind {
        ComponentKind::Onset => {
            (note.start - settings.onset_before, note.start + settings.onset_after)
        }
        _ => (note.start - settings.before, end + settings.after),
    };
    grid.frames_between(from - doubt, to + doubt)
}

struct Knobs {
    vel: f64,
    decay: f64,
    decayp: f64,
    dpow: f64,
    release: f64,
    tail: f64,
    taildecay: f64,
    rise: f64,
    odecay: f64,
    delay: f64,
    late: f64,
    pitchgain: f64,
    hold: f64,
    early: f64,
}
impl Knobs {
    fn new(pedal: bool) -> Self {
        Self {
            vel: knob("vel", 1.5),
            decay: knob("decay", 0.6),
            decayp: knob("decayp", 24.0),
            dpow: knob("dpow", 1.5),
            release: knob("release", 0.1),
            tail: if pedal { knob("ptail", 0.05) } else { knob("tail", 0.2) },
            taildecay: if pedal { knob("ptaildecay", 0.5) } else { knob("taildecay", 1.0) },
            rise: knob("rise", 0.12),
            odecay: knob("odecay", 0.04),
            delay: knob("delay", 0.005),
            late: knob("late", 0.3),
            pitchgain: knob("pitchgain", 0.0),
            hold: knob("hold", 0.03),
            early: knob("early", 0.0),
        }
    }
}

fn level(note: &Note, component: &Component, time: f64, window: f64, doubt: f64, k: &Knobs) -> f64 {
    let age = time - note.start - k.delay;
    let loudness = (f64::from(note.velocity) / 64.0).powf(k.vel)
        * (k.pitchgain * (f64::from(note.pitch) - 60.0) / 12.0).exp2();
    let rise = 1.0 / (1.0 + (-(age + doubt) / (k.rise * window)).exp()) + k.early;
    if component.kind == ComponentKind::Onset {
        return loudness * rise * (-(age - doubt).max(0.0) / k.odecay).exp();
    }
    let life = k.decay * ((60.0 - f64::from(note.pitch)) / k.decayp).exp2();
    let decay = if note.is_sustained { 1.0 } else { (1.0 + age.max(0.0) / life).powf(-k.dpow) };
    let released = (time - note.sounding_end - doubt - k.hold).max(0.0);
    let damping =
        (1.0 - k.tail) * (-released / k.release).exp() + k.tail * (-released / k.taildecay).exp();
    let turn = ((age.max(0.0) + 0.02) / k.late).powi(component.unit as i32).min(4.0);
    loudness * rise * decay * damping * turn
}
