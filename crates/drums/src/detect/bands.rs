//! The network's view of sound: power in 80 bands every 10 ms, as in `xtask/recipes/drums`.

use nalgebra::DMatrix;
use unbraid_dsp::{Audio, Stft};

use crate::Result;

pub(crate) const BANDS: usize = 80;
pub(crate) const HOP_SECONDS: f64 = 0.01;
const WINDOW_SECONDS: f64 = 2048.0 / 44100.0;
/// Bands up to this one are a bin apart, and those above it evenly spaced in pitch.
const LINEAR_BANDS: f64 = 17.0;
const HIGHEST_BIN: f64 = 740.0;
/// Frames to each side over which the mean power is taken.
pub(super) const MEAN_RADIUS: usize = 400;
/// Values per band in the network's input.
pub(super) const VIEWS: usize = 3;
const POWER_FLOOR: f32 = 1e-12;

/// The centre in hertz of band `index`, which may lie between bands.
fn centre(index: f64) -> f64 {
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

/// Triangular bands over a transform of the same duration at any sample rate.
pub(super) struct Filterbank {
    pub(super) stft: Stft,
    /// Bands × the bins that any of them covers.
    triangles: DMatrix<f32>,
}

impl Filterbank {
    pub(super) fn new(rate: u32) -> Result<Self> {
        let stft = Stft::from_seconds(rate, WINDOW_SECONDS, HOP_SECONDS)?;
        let bin_hz = stft.bin_hz(rate);
        let edges: Vec<f64> =
            (0..BANDS + 2).map(|edge| centre(edge as f64 - 1.0) / bin_hz).collect();
        let bins = stft.bins().min(edges[BANDS + 1] as usize + 1);
        // A full-scale sine then has a power of about one, whatever the window's length.
        let scale = (4.0 / stft.window() as f64).powi(2);
        let triangles = DMatrix::from_fn(BANDS, bins, |band, bin| {
            let (low, middle, high, bin) =
                (edges[band], edges[band + 1], edges[band + 2], bin as f64);
            (scale * ((bin - low) / (middle - low)).min((high - bin) / (high - middle)).max(0.0))
                as f32
        });
        Ok(Self { stft, triangles })
    }

    pub(super) fn bins(&self) -> usize {
        self.triangles.ncols()
    }

    /// Bands × frames, after `silent` frames of silence. A DC offset would count as the deepest
    /// band, so it is taken out.
    pub(super) fn power(&self, audio: Audio, silent: usize) -> DMatrix<f32> {
        let mut channels = audio.into_channels();
        for channel in &mut channels {
            let offset = channel.iter().map(|&x| f64::from(x)).sum::<f64>() / channel.len() as f64;
            channel.iter_mut().for_each(|x| *x -= offset as f32);
            channel.splice(..0, vec![0.0; silent * self.stft.hop()]);
        }
        let frames = 0..self.stft.frame_count(channels[0].len());
        self.pool(self.stft.magnitude(&channels, frames, self.bins()))
    }

    /// The power in each band of `magnitude`, bins × frames.
    pub(super) fn pool(&self, mut magnitude: DMatrix<f32>) -> DMatrix<f32> {
        magnitude.as_mut_slice().iter_mut().for_each(|x| *x *= *x);
        unbraid_numeric::mul(&self.triangles, &magnitude)
    }
}

/// The network's input, (bands · views) × frames. The views are the level against the whole sound
/// of the seconds around, the level against the band's own mean, and the rise over two frames.
pub(super) fn views(power: &DMatrix<f32>) -> DMatrix<f32> {
    let frames = power.ncols();
    let column = |frame: usize| &power.as_slice()[frame * BANDS..][..BANDS];
    let mut running = vec![[0.0f64; BANDS]; frames + 1];
    for frame in 0..frames {
        running[frame + 1] =
            std::array::from_fn(|band| running[frame][band] + f64::from(column(frame)[band]));
    }
    let mut views = Vec::with_capacity(frames * BANDS * VIEWS);
    let mut earlier = [[0.0; BANDS]; 2];
    for frame in 0..frames {
        let (first, end) = (frame.saturating_sub(MEAN_RADIUS), frames.min(frame + MEAN_RADIUS + 1));
        let sum = |band: usize| running[end][band] - running[first][band];
        let mean: [f32; BANDS] =
            std::array::from_fn(|band| (sum(band) / (end - first) as f64) as f32);
        let level = mean.iter().sum::<f32>() + POWER_FLOOR;
        for (band, &power) in column(frame).iter().enumerate() {
            let loudness = (power / level + 1e-7).ln();
            let contrast = (power / (mean[band] + 1e-6 * level) + 0.03).ln();
            let before = if frame < 2 { loudness } else { earlier[frame % 2][band] };
            earlier[frame % 2][band] = loudness;
            views.extend([
                (loudness + 8.0) / 4.0,
                (contrast + 1.0) / 1.5,
                (loudness - before).max(0.0) / 1.5,
            ]);
        }
    }
    DMatrix::from_vec(BANDS * VIEWS, frames, views)
}
