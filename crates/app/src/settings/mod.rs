//! Settings from TOML: the user's keys are laid over the preset of the chosen recipe and method,
//! so flags, `--set` and experiment configs all fill the same typed values.

mod explain;

use std::fmt::Display;
use std::ops::RangeInclusive;

use serde::Serialize;
use serde::de::DeserializeOwned;
use toml::{Table, Value};

pub(crate) use self::explain::explain;
use crate::{Error, Result};

/// Settings that can be read from TOML and written as TOML.
pub trait Settings: Sized {
    /// The preset that the text's `recipe` and `method` choose, with its other keys laid over it.
    /// An unknown key or value is an error that suggests the nearest known one.
    fn from_toml(text: &str) -> Result<Self>;

    /// Every setting with its value.
    fn to_toml(&self) -> Result<String>;
}

/// Settings whose defaults may depend on some of their own keys.
pub(crate) trait Preset: Serialize + DeserializeOwned {
    /// The defaults, given the keys that the user has `chosen`.
    fn preset(chosen: &Table) -> Result<Self>;
}

impl<T: Preset> Settings for T {
    fn from_toml(text: &str) -> Result<Self> {
        resolve(&text.parse().map_err(|error: toml::de::Error| Error::Settings(error.to_string()))?)
    }

    fn to_toml(&self) -> Result<String> {
        Ok(to_table(self)?.to_string())
    }
}

/// Lays `chosen` over the preset that it selects.
pub(crate) fn resolve<T: Preset>(chosen: &Table) -> Result<T> {
    let mut table = to_table(&T::preset(chosen)?)?;
    let known = table.clone();
    merge(&mut table, chosen);
    table.try_into().map_err(|error| Error::Settings(explain(&error, &known)))
}

/// The value of the top-level `key`, or its type's default.
pub(crate) fn choice<T: DeserializeOwned + Default>(chosen: &Table, key: &str) -> Result<T> {
    let Some(value) = chosen.get(key) else { return Ok(T::default()) };
    let refusal = |error| Error::Settings(format!("`{key}`: {}", explain(&error, &Table::new())));
    value.clone().try_into().map_err(refusal)
}

/// Sets the keys of `over` in `base`, table by table.
pub(crate) fn merge(base: &mut Table, over: &Table) {
    for (key, value) in over {
        match (base.get_mut(key), value) {
            (Some(Value::Table(base)), Value::Table(over)) => merge(base, over),
            _ => drop(base.insert(key.clone(), value.clone())),
        }
    }
}

/// Refuses a `value` of `key` outside `range`, NaN included.
pub(crate) fn check<T: PartialOrd + Display>(
    key: &str,
    value: T,
    range: RangeInclusive<T>,
) -> Result<()> {
    if range.contains(&value) {
        return Ok(());
    }
    let (low, high) = range.into_inner();
    Err(Error::Settings(format!("`{key}` is {value}; choose a value from {low} to {high}")))
}

pub(crate) fn to_table(settings: &impl Serialize) -> Result<Table> {
    // Going through text keeps an `f32` short: 0.1, not 0.10000000149011612.
    let text = toml::to_string(settings).map_err(|error| Error::Settings(error.to_string()))?;
    text.parse().map_err(|error: toml::de::Error| Error::Settings(error.to_string()))
}
