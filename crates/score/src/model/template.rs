//! The spectrum that each component starts from.

use nalgebra::DMatrix;
use unbraid_numeric::parallel_map;

use super::{Component, ComponentKind, Grid, ModelSettings};
use crate::inharmonicity::{inharmonicity, partial_ratio};

/// The standard deviation, in bins, of a steady partial's peak.
const PEAK_WIDTH: f64 = 0.65;
/// The share by which a string's inharmonic shift may differ from the typical one.
const INHARMONICITY_UNCERTAINTY: f64 = 0.3;
/// The level between the partials. It is not zero, so that the fit can find a partial that lies
/// elsewhere than expected.
const FLOOR: f64 = 0.002;
/// Hertz above the fundamental from which the partials of a struck note fall off faster.
const BRIGHTNESS: f64 = 1400.0;

/// Frame `lag` of every component's template, bins × rank.
pub(super) fn matrix(
    components: &[Component],
    lag: usize,
    grid: &Grid,
    tuning: f64,
    settings: &ModelSettings,
) -> DMatrix<f32> {
    let mut templates = DMatrix::zeros(grid.bins, components.len());
    let columns = templates.as_mut_slice().chunks_mut(grid.bins.max(1));
    parallel_map(columns.zip(components), |(column, component)| {
        let fundamental = frequency(component.pitch, tuning);
        match component.kind {
            ComponentKind::Onset => add_attack(column, fundamental, grid, settings),
            ComponentKind::Harmonic => {
                if settings.shaped {
                    add_peaks(column, component, fundamental, grid, settings);
                } else {
                    set_flat_partials(column, fundamental / grid.bin_hz, settings);
                }
                if lag == 0 && settings.template_frames > 1 {
                    add_attack(column, fundamental, grid, settings);
                }
            }
            ComponentKind::Percussive => column.fill(0.1),
            ComponentKind::Free => add_band(column, component.unit, settings.rest_components),
        }
    });
    templates
}

/// Hertz of a MIDI pitch, `tuning` cents above A = 440 Hz.
pub(super) fn frequency(pitch: u8, tuning: f64) -> f64 {
    unbraid_numeric::pitch_to_hertz(f64::from(pitch) + tuning / 100.0)
}

/// A gain that is 1 well below `corner` and falls by 12 dB an octave above it.
fn low_pass(hz: f64, corner: f64) -> f64 {
    (1.0 + (hz / corner).powi(2)).recip()
}

/// The pitch tolerance as a share of the frequency.
fn tolerance(settings: &ModelSettings) -> f64 {
    (settings.pitch_tolerance / 1200.0).exp2() - 1.0
}

fn add_attack(column: &mut [f32], fundamental: f64, grid: &Grid, settings: &ModelSettings) {
    let corner = if settings.shaped { 1000.0 + 2.0 * fundamental } else { f64::INFINITY };
    for (bin, value) in column.iter_mut().enumerate() {
        *value += (settings.onset_level * low_pass(bin as f64 * grid.bin_hz, corner)) as f32;
    }
}

/// `1/h` within the tolerance of each multiple `h` of `fundamental`, which is in bins.
fn set_flat_partials(column: &mut [f32], fundamental: f64, settings: &ModelSettings) {
    let tolerance = tolerance(settings);
    for partial in 1..=column.len() {
        let centre = partial as f64 * fundamental;
        let first = (centre * (1.0 - tolerance)) as usize;
        let last = (centre * (1.0 + tolerance)) as usize;
        let end = column.len().min(last.saturating_add(1));
        let Some(band) = column.get_mut(first..end) else { break };
        band.fill((partial as f32).recip());
    }
}

/// A Gaussian peak at each partial, as wide as its frequency is uncertain, over a low floor.
fn add_peaks(
    column: &mut [f32],
    component: &Component,
    fundamental: f64,
    grid: &Grid,
    settings: &ModelSettings,
) {
    // Bowed and blown notes are exactly harmonic, and keep more of their upper partials.
    let (stiffness, slope) =
        if component.is_sustained { (0.0, 0.4) } else { (inharmonicity(component.pitch), 1.0) };
    let corner = (BRIGHTNESS + fundamental) / 1.3f64.powi(component.unit as i32);
    for partial in (1..=column.len()).map(|partial| partial as f64) {
        let harmonic = partial * fundamental / grid.bin_hz;
        let centre = partial_ratio(partial, stiffness) * fundamental / grid.bin_hz;
        if centre >= column.len() as f64 {
            break;
        }
        let width = PEAK_WIDTH
            .hypot(centre * tolerance(settings))
            .hypot(INHARMONICITY_UNCERTAINTY * (centre - harmonic));
        let height = partial.powf(-slope)
            * low_pass(centre * grid.bin_hz, corner)
            * (PEAK_WIDTH / width).sqrt();
        let first = (centre - 4.0 * width).ceil() as usize;
        let last = (centre + 4.0 * width) as usize;
        for (bin, value) in column.iter_mut().enumerate().take(last + 1).skip(first) {
            *value += (height * (-0.5 * ((bin as f64 - centre) / width).powi(2)).exp()) as f32;
        }
    }
    for (bin, value) in column.iter_mut().enumerate() {
        *value += (FLOOR * low_pass(bin as f64 * grid.bin_hz, corner)) as f32;
    }
}

/// A broad bump, at its own height on a logarithmic frequency axis for each of `count` units.
fn add_band(column: &mut [f32], unit: usize, count: usize) {
    let octaves = (column.len() as f64).log2();
    let centre = octaves * (unit as f64 + 0.5) / count.max(1) as f64;
    for (bin, value) in column.iter_mut().enumerate() {
        *value = (0.1 / (1.0 + ((bin as f64 + 1.0).log2() - centre).powi(2))) as f32;
    }
}
