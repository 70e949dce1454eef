//! Onset strength for drums: the spectral flux of a low and a high band, in short windows.
//!
//! The constants were chosen on *Take Five* in the TRIOS data set.

use std::ops::Range;

use rayon::prelude::*;
use unbraid_dsp::{PitchBands, Stft};

const WINDOW: usize = 256;
const HOP: usize = 110;
/// Seconds from one frame to the next.
pub(crate) const FRAME: f64 = HOP as f64 / PitchBands::RATE as f64;
/// The bins of bass drums (40 to 170 Hz), and those of all others (2 to 5.2 kHz).
const BANDS: [Range<usize>; 2] = [1..4, 46..121];
/// General MIDI's bass drums.
const KICKS: [u8; 2] = [35, 36];
/// Magnitudes below this share of their band's mean count as silence. It is taken over 20 s.
const FLOOR: f32 = 0.1;
const BLOCK_FRAMES: usize = 2048;
/// The strength is 1 from this share of the flux's 99th percentile on, so that a loud hit does not
/// draw its soft neighbours.
const SATURATION: f32 = 0.4;

/// For each band, a strength from 0 to 1 in every frame.
pub(crate) struct DrumOnsets([Vec<f32>; 2]);

impl DrumOnsets {
    /// `signal` is mono, at [`PitchBands::RATE`].
    pub(crate) fn new(signal: &[f32]) -> Result<Self, unbraid_dsp::Error> {
        let stft = Stft::new(WINDOW, HOP)?;
        let count = stft.frame_count(signal.len());
        let from = |first: usize| {
            let spectra =
                stft.magnitude(&[signal], first..count.min(first + BLOCK_FRAMES + 2), WINDOW);
            BANDS.map(|bins| {
                let band = spectra.rows_range(bins);
                let floor = FLOOR * band.mean() + f32::MIN_POSITIVE;
                let levels = band.map(|magnitude| (magnitude + floor).ln());
                // A hit that starts at a frame's centre has filled the window two frames later.
                let rise = |later: usize| {
                    let [after, before] = [later, later - 2].map(|frame| levels.column(frame));
                    after.iter().zip(&before).map(|(a, b)| (a - b).max(0.0)).sum::<f32>()
                };
                (2..levels.ncols()).map(rise).collect::<Vec<_>>()
            })
        };
        let blocks: Vec<_> = (0..count).into_par_iter().step_by(BLOCK_FRAMES).map(from).collect();
        let flux = |band: usize| blocks.iter().flat_map(|block| &block[band]).copied().collect();
        Ok(Self([0, 1].map(|band| saturated(flux(band)))))
    }

    /// How clearly a drum of General MIDI `key` is struck in `frame`; 0 outside the recording.
    pub(crate) fn strength(&self, key: u8, frame: i64) -> f32 {
        let band = &self.0[usize::from(!KICKS.contains(&key))];
        usize::try_from(frame).ok().and_then(|frame| band.get(frame)).copied().unwrap_or(0.0)
    }
}

fn saturated(mut flux: Vec<f32>) -> Vec<f32> {
    let mut sorted = flux.clone();
    sorted.sort_by(f32::total_cmp);
    let [typical, high] = [50, 99].map(|p| sorted.get(sorted.len() * p / 100).map_or(0.0, |v| *v));
    let full = (SATURATION * (high - typical)).max(1e-3);
    flux.iter_mut().for_each(|value| *value = ((*value - typical) / full).clamp(0.0, 1.0));
    flux
}
