//! Which pitches sound, and which begin, in each frame.
//!
//! After Ewert, Müller and Grosche, *High Resolution Audio Synchronization Using Chroma Onset
//! Features* (2009): logarithmic pitch energies and their rises, both relative to the local level.
//! The constants were chosen on the eight piano performances of `docs/evaluation.md`.

use nalgebra::DMatrix;
use rayon::prelude::*;

use crate::PitchBands;

/// `γ` in `ln(1 + γ x)`, where the loudest band nearby has `x = 1`.
const COMPRESSION: f32 = 30.0;
/// How long a loud moment sets the level of its surroundings.
const LEVEL_SECONDS: f32 = 2.0;
/// Sound this far below the loudest moment is not raised any further.
const QUIETEST: f32 = 0.01;
/// Bands on either side whose mean a peak must stand above.
const NEIGHBOURS: usize = 6;

/// Two features of a recording in [`PitchBands`], both bands × frames and independent of its gain.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PitchFeatures {
    /// How far each band's logarithmic level stands above its neighbours': near 0 for noise.
    pub peaks: DMatrix<f32>,
    /// How much each band's logarithmic level rises over the five frames around each, credited
    /// to the frame in which the magnitude rises fastest: the one centred on a note's start.
    pub onsets: DMatrix<f32>,
}

impl PitchFeatures {
    /// The features of band magnitudes from [`PitchBands::magnitudes`].
    pub fn new(mut magnitudes: DMatrix<f32>) -> Self {
        let (bands, frames) = magnitudes.shape();
        let mut onsets = DMatrix::zeros(bands, frames);
        if magnitudes.is_empty() {
            return Self { peaks: magnitudes, onsets };
        }
        let gains = gains(magnitudes.as_slice(), bands);
        let silence = vec![0.0; bands];
        onsets.as_mut_slice().par_chunks_mut(bands).enumerate().for_each(|(index, rises)| {
            let frame = |offset: isize| match index.checked_add_signed(offset) {
                Some(index) => &magnitudes.as_slice()[index.min(frames - 1) * bands..][..bands],
                None => &silence[..],
            };
            let [earlier, before, after, later] = [-2, -1, 1, 2].map(frame);
            let gain = gains[index];
            for (band, rise) in rises.iter_mut().enumerate() {
                if after[band] > before[band] {
                    // The logarithm alone would rise as soon as the window's edge meets a note.
                    let low = earlier[band].min(before[band]);
                    let high = later[band].max(after[band]);
                    let share = (after[band] - before[band]) / (high - low);
                    *rise = share * share * ((1.0 + gain * high) / (1.0 + gain * low)).ln();
                }
            }
        });
        let columns = magnitudes.as_mut_slice().par_chunks_mut(bands).zip(&gains);
        columns.for_each_init(Vec::new, |sums, (column, &gain)| keep_peaks(column, gain, sums));
        Self { peaks: magnitudes, onsets }
    }
}

/// For each frame, the factor that takes the loudest band nearby to [`COMPRESSION`].
fn gains(magnitudes: &[f32], bands: usize) -> Vec<f32> {
    let loudest = |values: &[f32]| values.iter().copied().fold(0.0, f32::max);
    let mut levels: Vec<f32> = magnitudes.chunks(bands).map(loudest).collect();
    let floor = (QUIETEST * loudest(&levels)).max(1e-12);
    let decay = (-PitchBands::FRAME_SECONDS as f32 / LEVEL_SECONDS).exp();
    for _direction in 0..2 {
        let mut held = floor;
        for level in &mut levels {
            held = level.max(held * decay).max(floor);
            *level = held;
        }
        levels.reverse();
    }
    levels.iter().map(|level| COMPRESSION / level).collect()
}

fn keep_peaks(column: &mut [f32], gain: f32, sums: &mut Vec<f32>) {
    sums.clear();
    sums.push(0.0);
    let mut sum = 0.0;
    for value in column.iter_mut() {
        *value = (1.0 + gain * *value).ln();
        sum += *value;
        sums.push(sum);
    }
    let bands = column.len();
    for (band, value) in column.iter_mut().enumerate() {
        let low = band.saturating_sub(NEIGHBOURS);
        let high = (band + NEIGHBOURS + 1).min(bands);
        *value = (*value - (sums[high] - sums[low]) / (high - low) as f32).max(0.0);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn tone_from_frame_10(gain: f32) -> PitchFeatures {
        let level = |band, frame| if band == 20 && frame >= 10 { gain } else { 0.0 };
        PitchFeatures::new(DMatrix::from_fn(40, 30, level))
    }

    #[test]
    fn a_tone_has_one_onset_and_a_lasting_peak() {
        let features = tone_from_frame_10(1.0);
        let rising = |frame: &usize| features.onsets.column(*frame).sum() > 0.0;
        assert_eq!((0..30).filter(rising).collect::<Vec<_>>(), [9, 10]);
        assert_eq!(features.peaks.column(29).imax(), 20);
    }

    #[test]
    fn gain_changes_nothing() {
        let loud = tone_from_frame_10(1.0);
        let soft = tone_from_frame_10(1e-4);
        assert!((loud.peaks - soft.peaks).amax() < 1e-4);
        assert!((loud.onsets - soft.onsets).amax() < 1e-4);
    }
}
