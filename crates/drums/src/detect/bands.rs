//! Power in 80 frequency bands every 10 ms, as in `xtask/recipes/drums`.

use nalgebra::DMatrix;
use rayon::prelude::*;
use unbraid_dsp::{Audio, Stft};

use crate::Result;

pub(crate) const BANDS: usize = 80;
pub(crate) const HOP_SECONDS: f64 = 0.01;
const WINDOW_SECONDS: f64 = 2048.0 / 44100.0;
/// Bands up to this one are a bin apart, and those above it evenly spaced in pitch.
const LINEAR_BANDS: f64 = 17.0;
const HIGHEST_BIN: f64 = 740.0;
/// A valley is the least power within this many bins to each side: the Hann window's main lobe.
const VALLEY_RADIUS: usize = 2;

/// The centre in hertz of band `index`, which may lie between bands.
pub(super) fn centre(index: f64) -> f64 {
    let steps = (index + 1.0 - LINEAR_BANDS) / (BANDS as f64 - LINEAR_BANDS);
    let bin = if steps <= 0.0 {
        index + 1.0
    } else {
        LINEAR_BANDS * (HIGHEST_BIN / LINEAR_BANDS).powf(steps)
    };
    bin / WINDOW_SECONDS
}

/// The inverse of [`centre`].
pub(crate) fn band_at(hertz: f64) -> f64 {
    let bin = hertz * WINDOW_SECONDS;
    if bin <= LINEAR_BANDS {
        return bin - 1.0;
    }
    let steps = (bin / LINEAR_BANDS).ln() / (HIGHEST_BIN / LINEAR_BANDS).ln();
    LINEAR_BANDS - 1.0 + steps * (BANDS as f64 - LINEAR_BANDS)
}

/// The width of `band` in bins of the reference transform.
pub(crate) fn width(band: usize) -> f32 {
    ((centre(band as f64 + 1.0) - centre(band as f64 - 1.0)) * WINDOW_SECONDS / 2.0) as f32
}

/// Bands × frames, averaged over the channels.
pub(super) struct BandPower {
    pub(super) power: DMatrix<f32>,
    /// The same of the least power around each bin, which leaves out a note's partials and keeps
    /// the noise between them.
    pub(super) valleys: DMatrix<f32>,
}

/// Triangular bands over a transform of the same duration at any sample rate.
pub(super) struct Filterbank {
    pub(super) stft: Stft,
    /// For each band, its first bin and the weights from there on.
    triangles: Vec<(usize, Vec<f32>)>,
    /// The bins that any band or valley covers.
    bins: usize,
}

impl Filterbank {
    pub(super) fn new(rate: u32) -> Result<Self> {
        let stft = Stft::from_seconds(rate, WINDOW_SECONDS, HOP_SECONDS)?;
        let edges: Vec<f64> =
            (0..BANDS + 2).map(|edge| centre(edge as f64 - 1.0) / stft.bin_hz(rate)).collect();
        let bins = stft.bins().min(edges[BANDS + 1] as usize + 1 + VALLEY_RADIUS);
        // A full-scale sine then has a power of about one, whatever the window's length.
        let scale = (4.0 / stft.window() as f64).powi(2);
        let triangle = |&[low, middle, high]: &[f64; 3]| {
            let weight = |bin: usize| {
                let bin = bin as f64;
                (scale * ((bin - low) / (middle - low)).min((high - bin) / (high - middle))) as f32
            };
            let first = bins.min(low as usize + 1);
            (first, (first..bins.min(high as usize + 1)).map(weight).collect())
        };
        Ok(Self { triangles: edges.array_windows().map(triangle).collect(), stft, bins })
    }

    pub(super) fn bins(&self) -> usize {
        self.bins
    }

    /// The bands of `audio`, after `silent` frames of silence. A DC offset would count as the
    /// lowest band, so it is taken out.
    pub(super) fn analyse(&self, audio: Audio, silent: usize) -> BandPower {
        let channels = audio.into_channels();
        let frames = self.stft.frame_count(channels[0].len() + silent * self.stft.hop());
        let mut power = DMatrix::zeros(BANDS, frames);
        let mut valleys = DMatrix::zeros(BANDS, frames);
        let share = 1.0 / channels.len() as f32;
        // One channel at a time: a mean over channels has shallower valleys than any of them.
        for mut channel in channels {
            let offset = channel.iter().map(|&x| f64::from(x)).sum::<f64>() / channel.len() as f64;
            channel.iter_mut().for_each(|x| *x -= offset as f32);
            channel.splice(..0, vec![0.0; silent * self.stft.hop()]);
            let magnitude = self.stft.magnitude(&[channel], 0..frames, self.bins);
            let bands = power.as_mut_slice().par_chunks_mut(BANDS);
            let bands = bands.zip(valleys.as_mut_slice().par_chunks_mut(BANDS));
            bands.zip(magnitude.as_slice().par_chunks(self.bins)).for_each_init(
                Vec::new,
                |least, ((power, valleys), magnitude)| {
                    self.add_power(magnitude, share, power);
                    erode(magnitude, least);
                    self.add_power(least, share, valleys);
                },
            );
        }
        BandPower { power, valleys }
    }

    /// The power in each band of `magnitude`, bins × frames.
    pub(super) fn pool(&self, magnitude: &DMatrix<f32>) -> DMatrix<f32> {
        let mut power = DMatrix::zeros(BANDS, magnitude.ncols());
        let frames = power.as_mut_slice().chunks_exact_mut(BANDS);
        for (power, magnitude) in frames.zip(magnitude.as_slice().chunks_exact(self.bins)) {
            self.add_power(magnitude, 1.0, power);
        }
        power
    }

    fn add_power(&self, magnitude: &[f32], share: f32, bands: &mut [f32]) {
        for (band, (first, weights)) in bands.iter_mut().zip(&self.triangles) {
            let terms = weights.iter().zip(&magnitude[*first..]).map(|(weight, x)| weight * x * x);
            *band += share * terms.sum::<f32>();
        }
    }
}

/// Sets `least` to the minimum of `values` within [`VALLEY_RADIUS`] of each.
fn erode(values: &[f32], least: &mut Vec<f32>) {
    values.clone_into(least);
    let lower =
        |(least, &value): (&mut f32, &f32)| *least = if value < *least { value } else { *least };
    for shift in 1..=VALLEY_RADIUS.min(values.len()) {
        least.iter_mut().zip(&values[shift..]).for_each(lower);
        least[shift..].iter_mut().zip(values).for_each(lower);
    }
}
