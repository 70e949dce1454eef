//! A score-informed NMF of the band magnitudes, with a template for each pitch of each part.
//!
//! The constants were chosen on Bach10's chorales 1, 3 and 5, dry and in a simulated hall.

use std::collections::BTreeMap;
use std::ops::Range;

use nalgebra::DMatrix;
use unbraid_dsp::PitchBands;
use unbraid_numeric::{ActivationFit, Gradient, Loss, PackedTemplates, upper_median};
use unbraid_score::Note;

use crate::features::FRAME;
use crate::vector::{add_scaled, normalise_columns};

/// Where an activation starts outside its note, and where that of the noise starts.
const OUTSIDE: f32 = 0.1;
const NOISE: f32 = 0.5;
const PARTIALS: usize = 24;
/// The share of a template that is spread over all bands, so that updates can reach them.
const FLOOR: f32 = 0.01;
/// Updates of both factors, and then of the activations alone from a flat start.
const JOINT_UPDATES: usize = 5;
const ACTIVATION_UPDATES: usize = 12;

/// The activations of one segment.
pub(crate) struct Activations {
    /// The row of each part and pitch. The last row is the noise's.
    rows: BTreeMap<(usize, u8), usize>,
    first_frame: usize,
    matrix: DMatrix<f32>,
}

impl Activations {
    /// Fits `frames` of the `magnitudes`. Each of `notes` comes with the times at which it may sound.
    pub(crate) fn fit<'a>(
        bands: &PitchBands,
        magnitudes: &DMatrix<f32>,
        notes: impl Iterator<Item = (&'a Note, Range<f64>)>,
        frames: Range<usize>,
    ) -> Self {
        let seconds = frames.start as f64 * FRAME..frames.end as f64 * FRAME;
        let is_inside = |(note, support): &(&Note, Range<f64>)| {
            !note.is_percussive && support.start < seconds.end && support.end > seconds.start
        };
        let inside: Vec<_> = notes.filter(is_inside).collect();
        let mut rows: BTreeMap<_, _> = inside.iter().map(|(n, _)| ((n.part, n.pitch), 0)).collect();
        rows.values_mut().enumerate().for_each(|(index, row)| *row = index);
        let matrix = DMatrix::zeros(rows.len() + 1, frames.len());
        let mut this = Self { rows, first_frame: frames.start, matrix };
        this.matrix.row_mut(this.rows.len()).fill(NOISE);
        for (note, support) in inside {
            let row = this.rows[&(note.part, note.pitch)];
            for (times, level) in [(support, OUTSIDE), (note.start..note.end, 1.0)] {
                for frame in this.frames(times) {
                    let entry = &mut this.matrix[(row, frame - frames.start)];
                    *entry = entry.max(level);
                }
            }
        }

        let mut data = magnitudes.columns_range(frames).into_owned();
        data /= data.mean().max(1e-20);
        let mut templates = harmonic_templates(bands, this.rows.keys().map(|key| key.1), &data);
        let mut packed = PackedTemplates::new(std::slice::from_ref(&templates));
        let mut gradient = Gradient::zeros(templates.nrows(), templates.ncols());
        let flat = this.matrix.map(|level| f32::from(level > 0.0));
        let mut fit = ActivationFit::new(&data, this.matrix, 1, Loss::KullbackLeibler);
        for _ in 0..JOINT_UPDATES {
            fit.update(&packed, 1);
            fit.template_gradient(&packed, false, &mut gradient);
            gradient.multiply(&mut templates, 1.0);
            normalise_columns(&mut templates);
            packed.load(std::slice::from_ref(&templates));
        }
        // The start has taught the templates; left in the activations it would draw the old times.
        fit.restart(flat);
        fit.update(&packed, ACTIVATION_UPDATES);
        Self { matrix: fit.into_activations(), ..this }
    }

    /// The segment's frames nearest to `times`; at least one.
    pub(crate) fn frames(&self, times: Range<f64>) -> Range<usize> {
        let last = self.first_frame + self.matrix.ncols() - 1;
        let frame = |time: f64| ((time / FRAME).round() as usize).clamp(self.first_frame, last);
        frame(times.start)..frame(times.end.max(times.start)) + 1
    }

    pub(crate) fn at(&self, note: &Note, frame: usize) -> f64 {
        let row = self.rows.get(&(note.part, note.pitch));
        row.map_or(0.0, |&row| self.matrix[(row, frame - self.first_frame)].into())
    }

    /// The median activation of `note` over `times`; never 0.
    pub(crate) fn level(&self, note: &Note, times: Range<f64>) -> f64 {
        upper_median(self.frames(times).map(|frame| self.at(note, frame))).unwrap_or(0.0).max(1e-9)
    }
}

/// Partials of height `1/h` for each of `pitches`, then the mean of `data` for the noise.
fn harmonic_templates(
    bands: &PitchBands,
    pitches: impl Iterator<Item = u8>,
    data: &DMatrix<f32>,
) -> DMatrix<f32> {
    let template = |pitch: u8| {
        let partial = |h: usize| (f64::from(pitch) + 12.0 * (h as f64).log2(), (h as f32).recip());
        bands.response((1..=PARTIALS).map(partial))
    };
    let count = data.nrows();
    let mut noise = vec![0.0; count];
    data.as_slice().chunks(count).for_each(|frame| add_scaled(&mut noise, 1.0, frame));
    let entries: Vec<f32> = pitches.flat_map(template).chain(noise).collect();
    let mut templates = DMatrix::from_vec(count, entries.len() / count, entries);
    normalise_columns(&mut templates);
    templates.add_scalar(FLOOR / count as f32)
}
