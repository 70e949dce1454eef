use serde::{Deserialize, Serialize};

use crate::Error;

/// How notes become templates and activations. Times are in seconds.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct ModelSettings {
    /// Shapes templates and activations like a real note: peaked, inharmonic partials, and a level
    /// that follows velocity, decay and dampers. Off, both are flat within their tolerances.
    pub shaped: bool,
    /// Cents by which a partial may miss its frequency: a standard deviation when `shaped`.
    pub pitch_tolerance: f64,
    /// The level of the onset template, where the fundamental has 1. With 0 there is none.
    pub onset_level: f64,
    /// How long before its start a note may sound.
    pub before: f64,
    /// How long a note may ring after its end.
    pub after: f64,
    /// How long before a note's start its onset template may sound.
    pub onset_before: f64,
    /// How long after a note's start its onset template may sound.
    pub onset_after: f64,
    /// Harmonic components per instrument and pitch. Further ones are darker and come later.
    pub harmonic_units: usize,
    /// Frames per template. With more than one, a template is an onset followed by partials.
    pub template_frames: usize,
    /// Free components for what the score does not explain. With 0 there is no stem `rest`.
    pub rest_components: usize,
}

impl Default for ModelSettings {
    fn default() -> Self {
        Self {
            shaped: true,
            pitch_tolerance: 5.0,
            onset_level: 0.03,
            before: 0.05,
            after: 3.0,
            onset_before: 0.05,
            onset_after: 0.1,
            harmonic_units: 1,
            template_frames: 1,
            rest_components: 0,
        }
    }
}

impl ModelSettings {
    /// The musically informed start of Zunner's thesis (section 2.2.1): partials of height `1/h`,
    /// onset templates of 0.1, and binary activations with wide tolerances.
    pub fn thesis() -> Self {
        Self {
            shaped: false,
            pitch_tolerance: 85.0,
            onset_level: 0.1,
            before: 0.2,
            after: 0.5,
            onset_before: 0.3,
            onset_after: 0.1,
            ..Self::default()
        }
    }

    pub(super) fn check(&self) -> Result<(), Error> {
        let ranges = [
            ("pitch_tolerance", self.pitch_tolerance, 0.0, 200.0),
            ("onset_level", self.onset_level, 0.0, 10.0),
            ("before", self.before, 0.0, 10.0),
            ("after", self.after, 0.0, 10.0),
            ("onset_before", self.onset_before, 0.0, 10.0),
            ("onset_after", self.onset_after, 0.0, 10.0),
            ("harmonic_units", self.harmonic_units as f64, 1.0, 16.0),
            ("template_frames", self.template_frames as f64, 1.0, 64.0),
            ("rest_components", self.rest_components as f64, 0.0, 256.0),
        ];
        match ranges.into_iter().find(|&(_, value, low, high)| !(low..=high).contains(&value)) {
            Some((key, value, low, high)) => Err(Error::Invalid(format!(
                "`{key}` is {value}; choose a value from {low} to {high}"
            ))),
            None => Ok(()),
        }
    }
}
