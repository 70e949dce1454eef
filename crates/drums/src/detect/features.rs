//! The network's input, as in `xtask/recipes/drums/network.py`. Every value is a ratio of powers,
//! so none depends on the recording's level.

use nalgebra::DMatrix;
use rayon::prelude::*;

use super::bands::{BANDS, BandPower};

/// Frames to each side over which the mean power is taken: half of an example in training.
pub(super) const MEAN_RADIUS: usize = 400;
/// Values per band.
pub(super) const VIEWS: usize = 4;
/// Of the mean power of the whole sound: -90 dB.
const FLOOR: f32 = 1e-9;

/// (bands · views) × frames. The views are the level against the whole sound of the seconds around,
/// the level against the band's own mean, the rise over two frames, and the depth of the valleys
/// between partials.
pub(super) fn views(BandPower { power, valleys }: &BandPower) -> DMatrix<f32> {
    let frames = power.ncols();
    // Running sums of each band's magnitude and, last, of the whole power.
    let mut running = vec![[0.0f64; BANDS + 1]; frames + 1];
    for (frame, power) in power.as_slice().chunks_exact(BANDS).enumerate() {
        let mut sums = running[frame];
        sums.iter_mut().zip(power).for_each(|(sum, power)| *sum += f64::from(power.sqrt()));
        sums[BANDS] += f64::from(power.iter().sum::<f32>());
        running[frame + 1] = sums;
    }
    let mut views = DMatrix::zeros(BANDS * VIEWS, frames);
    views.as_mut_slice().par_chunks_mut(BANDS * VIEWS).enumerate().for_each(|(frame, views)| {
        let first = frame.saturating_sub(MEAN_RADIUS);
        let end = frames.min(frame + MEAN_RADIUS + 1);
        let mean =
            |row: usize| ((running[end][row] - running[first][row]) / (end - first) as f64) as f32;
        let level = mean(BANDS).max(f32::MIN_POSITIVE);
        let relative = |power: f32| (power / level + FLOOR).ln();
        for (band, views) in views.chunks_exact_mut(VIEWS).enumerate() {
            let loudness = relative(power[(band, frame)]);
            let contrast = (loudness - relative(mean(band).powi(2))).max(-6.0);
            let rise =
                (loudness - relative(power[(band, frame.saturating_sub(2))])).clamp(0.0, 8.0);
            let depth = loudness - relative(valleys[(band, frame)]);
            views.copy_from_slice(&[
                (loudness + 9.0) / 4.0,
                (contrast + 1.0) / 2.0,
                rise / 1.5,
                depth - 1.5,
            ]);
        }
    });
    views
}
