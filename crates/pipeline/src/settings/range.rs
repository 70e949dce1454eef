//! Refusing numbers that are out of range.

use std::fmt::Display;
use std::ops::RangeInclusive;

use crate::{Result, SettingsError};

/// Refuses a `value` of `key` outside `range`, NaN included.
pub fn check<T: PartialOrd + Display>(key: &str, value: T, range: RangeInclusive<T>) -> Result<()> {
    if range.contains(&value) {
        return Ok(());
    }
    // Through text, an `f32` stays as the user wrote it.
    let widen = |number: &T| number.to_string().parse().unwrap_or(f64::NAN);
    let [value, low, high] = [&value, range.start(), range.end()].map(widen);
    Err(SettingsError::OutOfRange { key: key.to_owned(), value, low, high }.into())
}

/// Checks the table `nae`.
pub(crate) fn check_autoencoder(settings: &unbraid_nae::Settings) -> Result<()> {
    settings.validate().map_err(|error| match error {
        unbraid_nae::Error::Setting { key, problem } => {
            SettingsError::conflict(&format!("nae.{key}"), format!("`nae.{key}` {problem}"))
        }
        other => other.into(),
    })
}

/// Checks the table `harmonic`.
pub(crate) fn check_harmonic(settings: &unbraid_harmonic::Settings) -> Result<()> {
    settings.validate().map_err(|error| match error {
        unbraid_harmonic::Error::Range { name, value, low, high } => {
            SettingsError::OutOfRange { key: format!("harmonic.{name}"), value, low, high }.into()
        }
        other => other.into(),
    })
}
