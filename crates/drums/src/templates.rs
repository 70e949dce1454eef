//! What a stroke on a drum looks like in a spectrogram.

use std::sync::LazyLock;

use nalgebra::DMatrix;
use unbraid_dsp::{Stft, resample};

use crate::Result;
use crate::blend::Blend;
use crate::detect::bands::{self, BANDS};
use crate::detect::weights::tensor;
use crate::drum_set::{CLASSES, Drum, SNARE};
use crate::kit::limits::RATE;

/// A drum's recordings are averaged into at most this many templates. Set by hand.
const MAX_GROUPS: usize = 4;
/// Frames of a built-in stroke that precede its onset.
const BUILT_IN_LEAD: f64 = 3.0;
/// The share of a built-in stroke in a recorded one, which leaves no zeros to act as a mask.
/// Set by hand.
const FLOOR: f32 = 0.003;

/// The logarithm of the average stroke of each class: bands × (classes · frames).
static BUILT_IN: LazyLock<DMatrix<f32>> = LazyLock::new(|| {
    tensor("templates").map_with_location(|band, _, power| 0.5 * (power / bands::width(band)).ln())
});

/// The grid of a spectrogram.
pub struct Axes<'a> {
    /// The transform that made it.
    pub stft: &'a Stft,
    /// The sample rate in hertz.
    pub rate: u32,
    /// The bins that are kept, from 0 Hz up.
    pub bins: usize,
    /// Frames by which a template precedes its hit.
    pub lead: usize,
}

impl Axes<'_> {
    /// Seconds from one frame to the next.
    pub fn hop(&self) -> f64 {
        self.stft.hop() as f64 / f64::from(self.rate)
    }
}

impl Drum<'_> {
    /// How many different strokes [`stroke`] has for this drum.
    pub fn groups(&self) -> usize {
        self.sounds.len().clamp(1, MAX_GROUPS)
    }
}

/// The magnitudes of a stroke, bins × `frames`: the mean of one `group` of the kit's recordings of
/// `drum`, or without any the built-in stroke.
pub fn stroke(drum: &Drum, group: usize, axes: &Axes, frames: usize) -> Result<DMatrix<f32>> {
    let built_in = built_in(drum.class.unwrap_or(SNARE), axes, frames);
    let sounds = drum.sounds.iter().skip(group).step_by(drum.groups());
    let strokes: Vec<_> = sounds.flat_map(|sound| &sound.strokes).collect();
    if strokes.is_empty() {
        return Ok(built_in);
    }
    let mut mean = DMatrix::zeros(axes.bins, frames);
    for stroke in &strokes {
        let mut signal = vec![0.0; axes.lead * axes.stft.hop()];
        signal.extend(resample(stroke, RATE, axes.rate)?);
        mean += axes.stft.magnitude(&[signal], 0..frames, axes.bins) / strokes.len() as f32;
    }
    let floor = (FLOOR * mean.sum() / built_in.sum()).max(1e-12);
    Ok(mean + built_in * floor)
}

fn built_in(class: usize, axes: &Axes, frames: usize) -> DMatrix<f32> {
    let stored = BUILT_IN.ncols() / CLASSES;
    let bin_hz = axes.stft.bin_hz(axes.rate);
    let bands: Vec<_> =
        (0..axes.bins).map(|bin| Blend::at(bands::band_at(bin as f64 * bin_hz), BANDS)).collect();
    // The strokes were stored at unit power; this is nearer to a recording's level.
    let gain = 0.1 * axes.stft.window() as f32 / 2048.0;
    let mut magnitudes = Vec::with_capacity(axes.bins * frames);
    for frame in 0..frames {
        let seconds = (frame as f64 - axes.lead as f64) * axes.hop();
        let time = Blend::at(BUILT_IN_LEAD + seconds / bands::HOP_SECONDS, stored);
        let spectrum: [f32; BANDS] = std::array::from_fn(|band| {
            gain * time.of(|frame| BUILT_IN[(band, class * stored + frame)]).exp()
        });
        magnitudes.extend(bands.iter().map(|band| band.of(|band| spectrum[band])));
    }
    DMatrix::from_vec(axes.bins, frames, magnitudes)
}

/// From one bins × lags matrix per component to one bins × components matrix per lag.
pub fn interleave(components: &[DMatrix<f32>]) -> Vec<DMatrix<f32>> {
    let (bins, lags) = components.first().map_or((0, 0), DMatrix::shape);
    let at = |lag: usize| {
        let columns: Vec<_> =
            components.iter().map(|stroke| &stroke.as_slice()[lag * bins..][..bins]).collect();
        DMatrix::from_vec(bins, components.len(), columns.concat())
    };
    (0..lags).map(at).collect()
}
