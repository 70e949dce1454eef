//! Pictures of a model's templates and activations, before and after fitting.

use nalgebra::DMatrix;
use unbraid_numeric::Factors;

use super::picture::{Axis, HEAT, Picture, brightness, write_png};
use super::spectra::Bands;
use unbraid_pipeline::FittedModel;
use unbraid_pipeline::{FileSink, Result};

const MAX_COLUMNS: usize = 640;
/// Rows are repeated up to about this many, so that a browser's smoothing does not blend them.
const ROWS: usize = 512;
const SHOWN_DB: f32 = 50.0;

pub(super) fn write_pictures(output: &dyn FileSink, model: &FittedModel) -> Result<Vec<Picture>> {
    let spectrogram = &model.spectrogram;
    let bands = Bands::new(model.fitted.bins(), spectrogram.bin_hz, f64::INFINITY);
    let end = spectrogram.start + model.fitted.frames() as f64 * spectrogram.hop;
    // A model may add components of its own to those that were named.
    let components = |factors: &Factors| {
        let name = |index| model.labels.get(index).cloned().unwrap_or(format!("{}", index + 1));
        Axis::Cells { label: "Component".into(), names: (0..factors.rank()).map(name).collect() }
    };
    let stages = [("start", "at the start", &model.start), ("fitted", "as fitted", &model.fitted)];

    let mut pictures = Vec::new();
    for (file, stage, factors) in stages {
        let lags = match factors.lags() {
            1 => String::new(),
            lags => format!(", {lags} frames wide"),
        };
        pictures.push(Picture {
            title: format!("Templates W {stage}"),
            caption: format!("Each to its own peak{lags}, over {SHOWN_DB} dB."),
            image: write_png(output, &format!("w-{file}"), &templates(factors, &bands), &HEAT)?,
            x: components(factors),
            y: bands.axis(),
        });
    }
    for (file, stage, factors) in stages {
        let reading = if file == "start" { " Its zeros are the activation mask." } else { "" };
        pictures.push(Picture {
            title: format!("Activations H {stage}"),
            caption: format!("Weighted by their templates' size, over {SHOWN_DB} dB.{reading}"),
            image: write_png(output, &format!("h-{file}"), &activations(factors), &HEAT)?,
            x: Axis::time(spectrogram.start, end),
            y: components(factors),
        });
    }
    Ok(pictures)
}

/// Each component's frames side by side.
fn templates(factors: &Factors, bands: &Bands) -> DMatrix<f32> {
    let bins = factors.bins();
    let lags = factors.lags();
    let mut peaks = DMatrix::from_fn(bands.rows(), factors.rank() * lags, |row, column| {
        let template = factors.templates()[column % lags].as_slice();
        bands.peak(&template[column / lags * bins..][..bins], row)
    });
    peaks.as_mut_slice().chunks_mut(bands.rows() * lags).for_each(to_brightness);
    peaks
}

fn activations(factors: &Factors) -> DMatrix<f32> {
    let size = |component| -> f32 {
        factors
            .templates()
            .iter()
            .map(|lag| lag.column(component).norm_squared())
            .sum::<f32>()
            .sqrt()
    };
    let sizes: Vec<f32> = (0..factors.rank()).map(size).collect();
    let columns = factors.frames().min(MAX_COLUMNS);
    let mut peaks = DMatrix::<f32>::zeros(factors.rank(), columns);
    for (frame, column) in factors.activations().column_iter().enumerate() {
        for (component, (activation, size)) in column.iter().zip(&sizes).enumerate() {
            let peak = &mut peaks[(component, frame * columns / factors.frames())];
            *peak = peak.max(activation * size);
        }
    }
    to_brightness(peaks.as_mut_slice());
    let repeats = ROWS.div_ceil(factors.rank().max(1));
    DMatrix::from_fn(factors.rank() * repeats, columns, |row, column| {
        peaks[(row / repeats, column)]
    })
}

fn to_brightness(magnitudes: &mut [f32]) {
    let peak = magnitudes.iter().copied().fold(f32::MIN_POSITIVE, f32::max);
    for magnitude in magnitudes {
        *magnitude = brightness(20.0 * (*magnitude / peak).log10(), SHOWN_DB);
    }
}
