//! One note's parameters over its frames.

use std::ops::Range;

use crate::comb::{Comb, Gradient, PARTIALS, PerPartial, Ratio};
use crate::{Axes, Note, Settings};

/// One note during the fit.
#[derive(Clone, Debug)]
pub(crate) struct Track {
    pub(crate) note: Note,
    /// The start and the end in seconds, as fitted.
    pub(crate) start: f64,
    pub(crate) end: f64,
    /// The frames in which it may sound.
    pub(crate) frames: Range<usize>,
    /// The frequency, in bins, around which its fundamental is sought.
    pub(crate) nominal: f32,
    /// One for each of `frames`.
    pub(crate) combs: Vec<Comb>,
    /// The power of each partial at a gain of 1.
    pub(crate) timbre: PerPartial,
    /// From the last sweep: one for each of `frames`.
    pub(crate) gradients: Vec<Gradient>,
    /// From the last sweep: the sums over `frames` for each partial.
    pub(crate) partials: Ratio<PerPartial>,
}

impl Track {
    /// The seconds in which `note` may sound.
    pub(crate) fn span(note: &Note, axes: &Axes, settings: &Settings) -> Range<f64> {
        // The outer quarters of a Hann window hold under a tenth of its power.
        let margin = settings.time_range + note.uncertainty + 0.25 * axes.window();
        note.start - margin..note.end + margin + settings.release
    }

    /// With `comb` at the nominal pitch in each of `frames`, and silent until it is given a timbre.
    pub(crate) fn new(note: Note, frames: Range<usize>, comb: Comb) -> Self {
        Self {
            note,
            start: note.start,
            end: note.end,
            nominal: comb.fundamental,
            combs: vec![comb; frames.len()],
            timbre: [0.0; PARTIALS],
            gradients: vec![Gradient::default(); frames.len()],
            partials: Ratio::ZERO,
            frames,
        }
    }

    /// The time of each of its frames.
    pub(crate) fn times<'a>(&self, axes: &'a Axes) -> impl Iterator<Item = f64> + use<'a> {
        self.frames.clone().map(|frame| axes.time(frame))
    }
}
