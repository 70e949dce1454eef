//! One note's parameters over its frames.

use std::ops::Range;

use crate::comb::{Comb, Gradient, PARTIALS, PerPartial, Ratio};
use crate::{Axes, Note, Settings, pitch};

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
    /// Those of `frames` frames in which `note` may sound.
    pub(crate) fn reach(
        note: &Note,
        axes: &Axes,
        frames: usize,
        settings: &Settings,
    ) -> Range<usize> {
        // The outer quarters of a Hann window hold under a tenth of its power.
        let margin = settings.time_range + note.uncertainty + 0.25 * axes.window();
        axes.frames_between(note.start - margin, note.end + margin + settings.release, frames)
    }

    /// At its nominal pitch, and silent until it is given a timbre.
    pub(crate) fn new(note: Note, frames: Range<usize>, axes: &Axes) -> Self {
        let nominal = (note.hertz() / axes.bin_hz) as f32;
        Self {
            note,
            start: note.start,
            end: note.end,
            nominal,
            combs: vec![pitch::initial_comb(nominal); frames.len()],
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
