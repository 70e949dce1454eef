//! The spectrum that each component starts from.

use nalgebra::DMatrix;

use super::settings::knob;
use super::{Component, ComponentKind, Grid, ModelSettings};

/// Frame `lag` of every component's template, bins × rank.
pub(super) fn matrix(
    components: &[Component],
    lag: usize,
    grid: &Grid,
    tuning: f64,
    settings: &ModelSettings,
) -> DMatrix<f32> {
    let mut templates = DMatrix::zeros(grid.bins, components.len());
    for (column, component) in templates.as_mut_slice().chunks_mut(grid.bins.max(1)).zip(components)
    {
        let fundamental = frequency(component.pitch, tuning);
        match component.kind {
            ComponentKind::Onset => add_attack(column, fundamental, grid, settings),
            ComponentKind::Harmonic => {
                add_partials(column, component, fundamental, grid, settings);
                if lag == 0 && settings.template_frames > 1 {
                    add_attack(column, fundamental, grid, settings);
                }
            }
            ComponentKind::Percussive => column.fill(0.1),
            ComponentKind::Free => add_band(column, component.unit, settings.rest_components),
        }
    }
    templates
}

/// Hertz of a MIDI pitch, `tuning` cents above A = 440 Hz.
pub(super) fn frequency(pitch: u8, tuning: f64) -> f64 {
    440.0 * ((f64::from(pitch) - 69.0 + tuning / 100.0) / 12.0).exp2()
}

fn add_attack(column: &mut [f32], fundamental: f64, grid: &Grid, settings: &ModelSettings) {
    let corner = knob("ocorner", 1000.0) + knob("ocf", 1.0) * fundamental;
    let power = knob("opow", 2.0);
    for (bin, value) in column.iter_mut().enumerate() {
        let fall = if settings.shaped {
            1.0 + (bin as f64 * grid.bin_hz / corner).powf(power)
        } else {
            1.0
        };
        *value += (settings.onset_level / fall) as f32;
    }
}

fn add_partials(
    column: &mut [f32],
    component: &Component,
    fundamental: f64,
    grid: &Grid,
    settings: &ModelSettings,
) {
    let tolerance = (settings.pitch_tolerance / 1200.0).exp2() - 1.0;
    let top = column.len() as f64;
    let stiffness = if settings.shaped && !component.is_sustained {
        inharmonicity(component.pitch)
    } else {
        0.0
    };
    let (roll, corner, cpow, lobe, bdoubt, skirt, lowcut) = (
        knob("roll", 1.0),
        knob("corner", 2000.0),
        knob("cpow", 2.0),
        knob("lobe", 0.9),
        knob("bdoubt", 0.3),
        knob("skirt", 0.0),
        knob("lowcut", 60.0),
    );
    let corner =
        (corner + knob("cf", 1.0) * fundamental) / knob("dark", 2.0).powi(component.unit as i32);
    for partial in (1..=column.len()).map(|partial| partial as f64) {
        let exact = partial * fundamental / grid.bin_hz;
        let centre = exact * ((1.0 + stiffness * partial * partial) / (1.0 + stiffness)).sqrt();
        if centre * (1.0 - tolerance) >= top {
            break;
        }
        if !settings.shaped {
            let band =
                (centre * (1.0 - tolerance)) as usize..=(centre * (1.0 + tolerance)) as usize;
            column
                .iter_mut()
                .take(band.end() + 1)
                .skip(*band.start())
                .for_each(|value| *value = (1.0 / partial) as f32);
            continue;
        }
        let hz = centre * grid.bin_hz;
        let height =
            partial.powf(-roll) / (1.0 + (hz / corner).powf(cpow)) / (1.0 + (lowcut / hz).powi(2));
        let width = lobe.hypot(centre * tolerance).hypot(bdoubt * (centre - exact));
        let height = height * (lobe / width).powf(knob("area", 0.5));
        let reach = knob("reach", 4.0) * width;
        for (bin, value) in column
            .iter_mut()
            .enumerate()
            .take((centre + reach) as usize + 1)
            .skip((centre - reach).ceil() as usize)
        {
            let x = (bin as f64 - centre) / width;
            *value += (height * ((-0.5 * x * x).exp() + skirt / (1.0 + x * x))) as f32;
        }
    }
    if settings.shaped {
        let floor = knob("floor", 0.001);
        for (bin, value) in column.iter_mut().enumerate() {
            *value += (floor / (1.0 + (bin as f64 * grid.bin_hz / corner).powi(2))) as f32;
        }
    }
}

/// A typical piano string's `B` in `fₕ = h·f₀·√(1 + B·h²)`: least in the tenor, and growing
/// towards both the short treble strings and the wound bass ones.
fn inharmonicity(pitch: u8) -> f64 {
    let pitch = f64::from(pitch);
    knob("B", 1.0)
        * (3.0e-4 * ((pitch - 60.0) / 11.0).exp() + 1.2e-4 * ((21.0 - pitch) / 15.0).exp())
}

/// A broad bump, at its own height on a logarithmic frequency axis for each of `count` units.
fn add_band(column: &mut [f32], unit: usize, count: usize) {
    let octaves = (column.len() as f64).log2();
    let centre = octaves * (unit as f64 + 0.5) / count.max(1) as f64;
    for (bin, value) in column.iter_mut().enumerate() {
        *value = (0.1 / (1.0 + ((bin as f64 + 1.0).log2() - centre).powi(2))) as f32;
    }
}
