use std::ops::Range;

/// The axes of a spectrogram.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Grid {
    pub(super) bins: usize,
    pub(super) frames: usize,
    pub(super) bin_hz: f64,
    pub(super) hop: f64,
    pub(super) start: f64,
}

impl Grid {
    /// `shape` is bins × frames. Bin `k` is at `k · bin_hz` hertz, and frame `n` is centred at
    /// `start + n · hop` seconds of the score.
    pub fn new(shape: (usize, usize), bin_hz: f64, hop: f64, start: f64) -> Self {
        Self { bins: shape.0, frames: shape.1, bin_hz, hop, start }
    }

    /// The analysis window's length in seconds.
    pub(super) fn window(&self) -> f64 {
        self.bin_hz.recip()
    }

    pub(super) fn time(&self, frame: usize) -> f64 {
        self.start + frame as f64 * self.hop
    }

    /// The frames from the one nearest to `from` to the one nearest to `to`, as far as they exist.
    pub(super) fn frames_between(&self, from: f64, to: f64) -> Range<usize> {
        let nearest = |time: f64| ((time - self.start) / self.hop).round();
        let end = ((nearest(to) + 1.0) as usize).min(self.frames);
        (nearest(from) as usize).min(end)..end
    }
}
