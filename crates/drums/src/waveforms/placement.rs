//! The samples that belong to one hit, and reading a signal between its samples.

use std::f64::consts::PI;

use unbraid_dsp::Audio;
use unbraid_numeric::vectorized;

/// Taps of the interpolator, which is accurate to 1% up to 0.7 of the Nyquist frequency.
const TAPS: usize = 16;
/// How long before its onset a hit begins. Chosen on the tuning material.
const LEAD_SECONDS: f64 = 0.015;
/// The length of a cross-fade. Set by hand.
const FADE_SECONDS: f64 = 0.0045;
/// The longest waveform. Chosen on synthesised long kicks.
const MAX_SECONDS: f64 = 1.0;

/// A hit lasts from just before its onset until the drum's next hit takes over, with a linear
/// cross-fade. So a drum's waveforms never overlap; what rings on is left to the masks.
#[derive(Clone, Copy, Debug)]
pub(super) struct Placement {
    /// In samples, with a fraction.
    pub(super) start: f64,
    /// In samples, with both fades.
    pub(super) length: usize,
    fade: usize,
}

impl Placement {
    /// Of number `hit` among a drum's `onsets` in `audio`; `None` if the next leaves it no room.
    pub(super) fn of(hit: usize, onsets: &[f64], audio: &Audio) -> Option<Self> {
        let rate = f64::from(audio.rate());
        let start = onsets[hit] - LEAD_SECONDS * rate;
        let fade = (FADE_SECONDS * rate).ceil();
        let to_next = onsets.get(hit + 1).map_or(f64::INFINITY, |next| next - onsets[hit] + fade);
        let length = to_next.min(MAX_SECONDS * rate).min(audio.frames() as f64 - start);
        (length > 2.0 * fade).then_some(Self {
            start,
            length: length as usize,
            fade: fade as usize,
        })
    }

    /// Where the fade-out begins, in samples from the start.
    pub(super) fn fade_out(&self) -> usize {
        self.length - self.fade
    }

    /// The hit's samples of `signal`, faded.
    pub(super) fn cut(&self, signal: &[f32]) -> Vec<f32> {
        let mut excerpt = interpolate(signal, self.start, self.length);
        self.apply_fades(&mut excerpt, 0.0);
        excerpt
    }

    /// Adds `waveform`, faded and times `gain`, to `signal`, which begins at sample `first`.
    pub(super) fn add(&self, waveform: &[f32], gain: f32, signal: &mut [f32], first: usize) {
        let start = self.start - first as f64;
        let from = start.ceil() as usize;
        let to = ((start + self.length as f64).ceil() as usize).min(signal.len());
        if from < to {
            let offset = from as f64 - start;
            let mut excerpt = interpolate(waveform, offset, to - from);
            self.apply_fades(&mut excerpt, offset);
            signal[from..to].iter_mut().zip(excerpt).for_each(|(y, x)| *y += gain * x);
        }
    }

    /// `excerpt` begins `offset` samples after the start.
    fn apply_fades(&self, excerpt: &mut [f32], offset: f64) {
        let fading_in = ((self.fade as f64 - offset).ceil() as usize).min(excerpt.len());
        let fading_out = ((self.fade_out() as f64 - offset) as usize).max(fading_in);
        for index in (0..fading_in).chain(fading_out..excerpt.len()) {
            let time = offset + index as f64;
            let to_edge = time.min(self.length as f64 - time);
            excerpt[index] *= (to_edge / self.fade as f64).clamp(0.0, 1.0) as f32;
        }
    }
}

/// `signal` at `position`, `position + 1` and so on, by a Hann-windowed sinc. It is zero outside.
pub(super) fn interpolate(signal: &[f32], position: f64, length: usize) -> Vec<f32> {
    let before = TAPS / 2 - 1;
    let padded =
        zero_padded(signal, position.floor() as isize - before as isize, length + TAPS - 1);
    let taps: [f32; TAPS] = std::array::from_fn(|tap| {
        let x = PI * (tap as f64 - before as f64 - (position - position.floor()));
        let sinc = if x == 0.0 { 1.0 } else { x.sin() / x };
        (sinc * (x / TAPS as f64).cos().powi(2)) as f32
    });
    let mut result = vec![0.0; length];
    vectorized(
        #[inline(always)]
        || {
            let shifted: [&[f32]; TAPS] = std::array::from_fn(|tap| &padded[tap..][..length]);
            for (index, y) in result[..length].iter_mut().enumerate() {
                for tap in 0..TAPS {
                    *y += taps[tap] * shifted[tap][index];
                }
            }
        },
    );
    result
}

/// `length` samples of `signal` from `first`, with zeros outside it.
pub(super) fn zero_padded(signal: &[f32], first: isize, length: usize) -> Vec<f32> {
    let mut excerpt = Vec::with_capacity(length);
    excerpt.resize(first.min(0).unsigned_abs().min(length), 0.0);
    let inside = signal.get(first.max(0).unsigned_abs()..).unwrap_or_default();
    excerpt.extend_from_slice(&inside[..inside.len().min(length - excerpt.len())]);
    excerpt.resize(length, 0.0);
    excerpt
}
