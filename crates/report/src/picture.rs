//! Matrices as PNG files, and the axes and colours that go with them.

use std::io;

use nalgebra::DMatrix;
use serde::{Deserialize, Serialize};

use unbraid_pipeline::{Error, FileSink, Result};

/// The folder beside the page that holds its pictures and sound.
pub const ASSETS: &str = "report";
/// Shades in a picture: enough for the eye, and few enough to compress.
const SHADES: usize = 48;

pub(super) type Colour = [u8; 3];

pub(super) const BLACK: Colour = [0, 0, 0];
/// From nothing to the most, ever brighter.
pub(super) const HEAT: [Colour; 5] =
    [BLACK, [48, 28, 110], [176, 52, 106], [246, 146, 54], [255, 246, 190]];
const STEM_COLOURS: [Colour; 8] = [
    [70, 170, 255],
    [255, 150, 40],
    [60, 215, 140],
    [245, 110, 190],
    [240, 220, 70],
    [165, 135, 255],
    [255, 95, 85],
    [90, 220, 225],
];

pub(super) fn stem_colour(index: usize) -> Colour {
    STEM_COLOURS[index % STEM_COLOURS.len()]
}

/// A picture with its labelled axes.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Picture {
    pub(super) title: String,
    pub(super) caption: String,
    /// A file in the take's folder.
    pub(super) image: String,
    pub(super) x: Axis,
    pub(super) y: Axis,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(untagged)]
pub(super) enum Axis {
    Range { label: String, from: f64, to: f64, log: bool },
    Cells { label: String, names: Vec<String> },
}

impl Axis {
    pub(super) fn time(from: f64, to: f64) -> Self {
        Self::Range { label: "Time (s)".into(), from, to, log: false }
    }
}

/// How bright a magnitude is that lies `decibels` (at most 0) from the peak, if `range` dB show.
pub(super) fn brightness(decibels: f32, range: f32) -> f32 {
    (1.0 + decibels / range).max(0.0)
}

/// Writes `values` from 0 to 1, row 0 at the bottom, in colours that pass through `stops`.
pub(super) fn write_png(
    output: &dyn FileSink,
    name: &str,
    values: &DMatrix<f32>,
    stops: &[Colour],
) -> Result<String> {
    let shade = |value: &f32| (value.clamp(0.0, 1.0) * (SHADES - 1) as f32).round() as u8;
    let mut pixels = Vec::with_capacity(values.len());
    for row in (0..values.nrows()).rev() {
        pixels.extend(values.as_slice()[row..].iter().step_by(values.nrows()).map(shade));
    }
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, values.ncols() as u32, values.nrows() as u32);
    encoder.set_color(png::ColorType::Indexed);
    encoder.set_palette(palette(stops));
    encoder.set_compression(png::Compression::Fast);
    let file = format!("{name}.png");
    let path = format!("{ASSETS}/{file}");
    (encoder.write_header())
        .and_then(|mut writer| writer.write_image_data(&pixels).and_then(|()| writer.finish()))
        .map_err(|error| Error::writing(path.as_ref())(io::Error::other(error)))?;
    output.add_file(&path, &bytes)?;
    Ok(file)
}

fn palette(stops: &[Colour]) -> Vec<u8> {
    let colour = |shade: usize| {
        let place = (shade * (stops.len() - 1)) as f32 / (SHADES - 1) as f32;
        let below = (place as usize).min(stops.len() - 2);
        let share = place - below as f32;
        let blend = move |(a, b)| (f32::from(a) * (1.0 - share) + f32::from(b) * share) as u8;
        stops[below].into_iter().zip(stops[below + 1]).map(blend)
    };
    (0..SHADES).flat_map(colour).collect()
}
