//! What is known before the fit.

use std::ops::Range;

use unbraid_numeric::{Factors, pitch_to_hertz};

use crate::Error;
use crate::error::check;

/// The latest time, in seconds, that a note or a frame may have.
const MAX_SECONDS: f64 = 1e9;

/// A note of an instrument or a voice that holds its level. Times are in seconds.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Note {
    /// When it starts.
    pub start: f64,
    /// When it ends.
    pub end: f64,
    /// The written pitch, as a MIDI number.
    pub pitch: u8,
    /// Cents above that pitch at A = 440 Hz around which its own is sought.
    pub tuning: f64,
    /// Notes with the same number share a timbre and a noise spectrum.
    pub part: usize,
    /// The stem that it is meant for. A part has a noise spectrum of its own in each of its stems.
    pub stem: usize,
    /// How far its times may be wrong, beyond [`Settings::time_range`](crate::Settings).
    pub uncertainty: f64,
}

impl Note {
    /// A note whose stem is its part.
    pub fn new(start: f64, end: f64, pitch: u8, part: usize) -> Self {
        Self { start, end, pitch, tuning: 0.0, part, stem: part, uncertainty: 0.0 }
    }

    pub(crate) fn hertz(&self) -> f64 {
        pitch_to_hertz(f64::from(self.pitch) + self.tuning / 100.0)
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        check("start", self.start, -MAX_SECONDS, MAX_SECONDS)?;
        check("end", self.end, self.start, MAX_SECONDS)?;
        check("tuning", self.tuning, -4800.0, 4800.0)?;
        check("uncertainty", self.uncertainty, 0.0, 60.0)
    }
}

/// The axes of a spectrogram that was taken with a Hann window and no zero padding.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Axes {
    pub(crate) bin_hz: f64,
    pub(crate) hop: f64,
    pub(crate) start: f64,
}

impl Axes {
    /// Bin `k` is at `k · bin_hz` hertz, and frame `n` is centred at `start + n · hop` seconds.
    pub fn new(bin_hz: f64, hop: f64, start: f64) -> Self {
        Self { bin_hz, hop, start }
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        check("bin_hz", self.bin_hz, 0.01, 1e4)?;
        check("hop", self.hop, 1e-6, 100.0)?;
        check("start", self.start, -MAX_SECONDS, MAX_SECONDS)
    }

    /// The window's length in seconds.
    pub(crate) fn window(&self) -> f64 {
        self.bin_hz.recip()
    }

    pub(crate) fn time(&self, frame: usize) -> f64 {
        self.start + frame as f64 * self.hop
    }

    /// Those of `frames` frames that are centred from `from` to `to`.
    pub(crate) fn frames_between(&self, from: f64, to: f64, frames: usize) -> Range<usize> {
        let position = |time: f64| (time - self.start) / self.hop;
        let end = ((position(to) + 1.0) as usize).min(frames);
        (position(from).ceil() as usize).min(end)..end
    }
}

/// The parts that NMF suits better, such as a piano or drums, to be fitted along with the notes.
#[derive(Clone, Debug)]
pub struct Templates<'a> {
    pub(crate) start: Factors,
    pub(crate) settings: &'a unbraid_nmf::Settings,
}

impl<'a> Templates<'a> {
    /// `start` and `settings` are those of [`unbraid_nmf::fit`]. It makes one iteration in each of
    /// the notes', and the start must be on the scale of the spectrogram.
    pub fn new(start: Factors, settings: &'a unbraid_nmf::Settings) -> Self {
        Self { start, settings }
    }
}
