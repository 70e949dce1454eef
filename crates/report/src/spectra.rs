//! Each stem's spectrogram on a logarithmic frequency axis, and the masks that they imply.

use std::ops::Range;

use nalgebra::DMatrix;
use unbraid_audio::Recording;
use unbraid_dsp::Stft;

use super::picture::{Axis, BLACK, Picture, brightness, stem_colour, write_png};
use unbraid_pipeline::{FileSink, Result};

const LOWEST_HZ: f64 = 30.0;
const ROWS_PER_OCTAVE: f64 = 48.0;
const MAX_COLUMNS: usize = 8000;
const FRAMES_AT_A_TIME: usize = 1024;
/// Levels are kept as bytes: half-decibel steps up from this.
const FLOOR_DB: f32 = -115.0;
const SHOWN_DB: f32 = 62.0;
/// Music is weaker towards the treble; lifting it lets one scale of brightness serve all rows.
const TILT_DB_PER_OCTAVE: f32 = 2.5;
const MAX_MASKS: usize = 8;

/// Rows evenly spaced in pitch, each standing for some bins.
pub(super) struct Bands {
    top_hz: f64,
    bins: Vec<Range<usize>>,
}

impl Bands {
    /// Up to `top_hz`, over `bins` bins that are `bin_hz` apart.
    pub(super) fn new(bins: usize, bin_hz: f64, top_hz: f64) -> Self {
        let top_hz = top_hz.min((bins - 1) as f64 * bin_hz).max(2.0 * LOWEST_HZ);
        let rows = (ROWS_PER_OCTAVE * (top_hz / LOWEST_HZ).log2()).round();
        let bin_at = |row: f64| {
            let hertz = LOWEST_HZ * (top_hz / LOWEST_HZ).powf(row / rows);
            ((hertz / bin_hz).round() as usize).min(bins - 1)
        };
        let band = |row| bin_at(row as f64)..bin_at(row as f64 + 1.0) + 1;
        Self { top_hz, bins: (0..rows as usize).map(band).collect() }
    }

    pub(super) fn rows(&self) -> usize {
        self.bins.len()
    }

    /// The largest of `spectrum` in `row`.
    pub(super) fn peak(&self, spectrum: &[f32], row: usize) -> f32 {
        spectrum[self.bins[row].clone()].iter().copied().fold(0.0, f32::max)
    }

    pub(super) fn axis(&self) -> Axis {
        Axis::Range { label: "Frequency (Hz)".into(), from: LOWEST_HZ, to: self.top_hz, log: true }
    }
}

pub(super) struct Spectra {
    pub(super) bands: Bands,
    /// One matrix for each stem.
    levels: Vec<DMatrix<u8>>,
}

impl Spectra {
    /// Drums need a short window and the top octave; notes need a long window.
    pub(super) fn of(stems: &[(String, Recording)], rate: u32, percussive: bool) -> Result<Self> {
        let (window, hop, top_hz) =
            if percussive { (0.046, 0.0115, 18e3) } else { (0.186, 0.023, 6e3) };
        let stft = Stft::from_seconds(rate, window, hop)?;
        let bands = Bands::new(stft.bins(), stft.bin_hz(rate), top_hz);
        let levels =
            stems.iter().map(|(_, stem)| levels(stem, &stft, &bands)).collect::<Result<_>>()?;
        Ok(Self { bands, levels })
    }

    /// One picture a stem, in its colour and to a common scale, to be laid over each other.
    pub(super) fn write_spectrograms(&self, output: &dyn FileSink) -> Result<Vec<String>> {
        let peak =
            f32::from(self.levels.iter().flatten().copied().max().unwrap_or(0)).max(2.0 * SHOWN_DB);
        let write = |(index, levels): (usize, &DMatrix<u8>)| {
            let shades = levels.map(|level| brightness((f32::from(level) - peak) / 2.0, SHOWN_DB));
            let colour = stem_colour(index);
            let dark = colour.map(|part| part / 4);
            let pale = colour.map(|part| 128 + part / 2);
            write_png(output, &format!("stem-{index}"), &shades, &[BLACK, dark, colour, pale])
        };
        self.levels.iter().enumerate().map(write).collect()
    }

    /// Each stem's share of every point. Taken from the sound, it means the same for any method.
    pub(super) fn write_masks(
        &self,
        output: &dyn FileSink,
        names: &[&str],
        time: &Axis,
    ) -> Result<Vec<Picture>> {
        if !(2..=MAX_MASKS).contains(&self.levels.len()) {
            return Ok(Vec::new());
        }
        let magnitudes: [f32; 256] =
            std::array::from_fn(|level| 10f32.powf(level as f32 / 40.0) - 1.0);
        let linear = |levels: &DMatrix<u8>| levels.map(|level| magnitudes[usize::from(level)]);
        let total: DMatrix<f32> = self.levels.iter().map(linear).sum();
        let write = |(index, (levels, name))| {
            let share = linear(levels).zip_map(&total, |part, total| part / total.max(1.0));
            Ok(Picture {
                title: format!("Soft mask of {name}"),
                caption: "Its share of the stems' summed magnitudes, from none (black) to all."
                    .into(),
                image: write_png(
                    output,
                    &format!("mask-{index}"),
                    &share,
                    &[BLACK, stem_colour(index)],
                )?,
                x: time.clone(),
                y: self.bands.axis(),
            })
        };
        self.levels.iter().zip(names).enumerate().map(write).collect()
    }
}

/// Bands × columns. Where a column stands for several frames it holds their peak.
fn levels(stem: &Recording, stft: &Stft, bands: &Bands) -> Result<DMatrix<u8>> {
    let frames = stft.frame_count(stem.frames()).max(1);
    let columns = frames.min(MAX_COLUMNS);
    let bins = bands.bins.last().map_or(1, |band| band.end);
    let margin = stft.window().div_ceil(stft.hop());
    let mut peaks = DMatrix::<f32>::zeros(bands.rows(), columns);
    for first in (0..frames).step_by(FRAMES_AT_A_TIME) {
        let lead = margin.min(first);
        let count = FRAMES_AT_A_TIME.min(frames - first);
        let audio =
            stem.read((first - lead) * stft.hop()..(first + count + margin) * stft.hop())?;
        let magnitude = stft.magnitude(audio.channels(), lead..lead + count, bins);
        for (frame, spectrum) in (first..).zip(magnitude.as_slice().chunks(bins)) {
            for (row, peak) in peaks.column_mut(frame * columns / frames).iter_mut().enumerate() {
                *peak = peak.max(bands.peak(spectrum, row));
            }
        }
    }
    let full_scale = stft.window() as f32 / 4.0;
    Ok(peaks.map_with_location(|row, _, peak| {
        let tilt = TILT_DB_PER_OCTAVE * (row as f32 / ROWS_PER_OCTAVE as f32 - 5.0);
        (2.0 * (20.0 * (peak / full_scale).log10() + tilt - FLOOR_DB)) as u8
    }))
}
