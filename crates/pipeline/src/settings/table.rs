//! Typed settings to and from TOML tables.

use serde::Serialize;
use serde::de::DeserializeOwned;
use toml::{Table, Value};

use super::explain::{explain, explain_at};
use crate::{Error, Result, SettingsError};

/// Reads TOML `text`.
pub fn parse_table(text: &str) -> Result<Table> {
    text.parse().map_err(syntax)
}

/// Reads `table` as any type, with an error that suggests the nearest known key or value.
pub fn deserialize<T: DeserializeOwned>(table: Table) -> Result<T> {
    Ok(table.try_into().map_err(|error| explain(&error, &Table::new()))?)
}

/// Sets the keys of `over` in `base`, table by table.
pub fn merge(base: &mut Table, over: &Table) {
    for (key, value) in over {
        match (base.get_mut(key), value) {
            (Some(Value::Table(base)), Value::Table(over)) => merge(base, over),
            _ => drop(base.insert(key.clone(), value.clone())),
        }
    }
}

/// The value of the top-level `key`, or its type's default.
pub(crate) fn choice<T: DeserializeOwned + Default>(chosen: &Table, key: &str) -> Result<T> {
    let Some(value) = chosen.get(key) else { return Ok(T::default()) };
    let refusal = |error: toml::de::Error| explain_at(Some(key), error.message(), &Table::new());
    Ok(value.clone().try_into().map_err(refusal)?)
}

/// Every field with its value.
pub(crate) fn to_table(settings: &impl Serialize) -> Result<Table> {
    // Going through text keeps an `f32` short: 0.1, not 0.10000000149011612.
    parse_table(&toml::to_string(settings).map_err(syntax)?)
}

fn syntax(error: impl ToString) -> Error {
    SettingsError::Syntax { problem: error.to_string() }.into()
}
