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
