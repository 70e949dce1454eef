//! How to fit.

use serde::{Deserialize, Serialize};

use crate::Error;
use crate::error::check;

/// How to fit.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Settings {
    /// Passes over the spectrogram; each updates every parameter.
    pub iterations: usize,
    /// Cents by which a note may stray from the ensemble's tuning. With 0 its pitch is fixed.
    pub pitch_range: f64,
    /// Seconds by which the fit may move a note's start and end.
    pub time_range: f64,
    /// Seconds for which a note may ring after its end.
    pub release: f64,
    /// For whoever takes the spectrogram: the share of the usual window and hop that suits
    /// unaccompanied voices, whose pitch and vowels change quickly.
    pub sung_window: f64,
}

impl Default for Settings {
    fn default() -> Self {
        // Tuned, but for the pitch range, which made no difference from 150 cents up.
        Self {
            iterations: 16,
            pitch_range: 150.0,
            time_range: 0.12,
            release: 0.2,
            sung_window: 0.65,
        }
    }
}

impl Settings {
    /// Refuses a setting that is out of range, NaN included.
    pub fn validate(&self) -> Result<(), Error> {
        check("iterations", self.iterations as f64, 1.0, 10_000.0)?;
        check("pitch_range", self.pitch_range, 0.0, 600.0)?;
        check("time_range", self.time_range, 0.0, 2.0)?;
        check("release", self.release, 0.0, 10.0)?;
        check("sung_window", self.sung_window, 0.25, 1.0)
    }
}
