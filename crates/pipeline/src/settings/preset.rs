//! Presets: the defaults that a recipe and a method choose. No other setting changes a default.

use serde::Serialize;
use serde::de::DeserializeOwned;
use toml::{Table, Value};

use super::explain::explain;
use super::table::{merge, parse_table, to_table};
use crate::Result;

/// The settings of a job, which can be read from TOML and written as TOML.
pub trait Settings: Sized {
    /// The preset that `chosen` names by its `recipe` and `method`, overridden by its other keys.
    /// An unknown key or value is an error that suggests the nearest known one.
    fn from_table(chosen: &Table) -> Result<Self>;

    /// Every setting with its value.
    fn to_table(&self) -> Result<Table>;

    /// [`from_table`](Self::from_table) for TOML text.
    fn parse_toml(text: &str) -> Result<Self> {
        Self::from_table(&parse_table(text)?)
    }

    /// [`to_table`](Self::to_table) as TOML text.
    fn to_toml(&self) -> Result<String> {
        Ok(self.to_table()?.to_string())
    }
}

impl<T: Preset> Settings for T {
    fn from_table(chosen: &Table) -> Result<Self> {
        let defaults = to_table(&T::preset(chosen)?)?;
        let mut table = defaults.clone();
        merge(&mut table, chosen);
        let mut settings: T = table.try_into().map_err(|error| explain(&error, &defaults))?;
        if let Some((began_as, named)) = settings.presets() {
            *began_as = named;
        }
        Ok(settings)
    }

    fn to_table(&self) -> Result<Table> {
        to_table(&self.rebased()?)
    }
}

/// Settings whose defaults depend on their recipe and method.
pub(crate) trait Preset: Clone + Serialize + DeserializeOwned {
    /// The defaults of the recipe and method that are `chosen`.
    fn preset(chosen: &Table) -> Result<Self>;

    /// The preset that these settings began as, and the one that their fields name now.
    fn presets(&mut self) -> Option<(&mut PresetName, PresetName)> {
        None
    }

    /// If the field `recipe` or `method` was assigned, their preset, with every value that differs
    /// from the first preset's carried over.
    fn rebased(&self) -> Result<Self> {
        let mut own = self.clone();
        match own.presets() {
            Some((PresetName(Some(old)), PresetName(Some(new)))) if *old != new => {
                let mut table = to_table(&Self::preset(&new)?)?;
                carry_over(&to_table(&Self::preset(old)?)?, &to_table(self)?, &mut table);
                Self::from_table(&table)
            }
            _ => Ok(own),
        }
    }
}

/// The keys `recipe` and `method`; none for settings that serde read without a preset.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct PresetName(Option<Table>);

impl PresetName {
    pub(crate) fn new(recipe: impl Serialize, method: impl Serialize) -> Self {
        let keys = [("recipe", Value::try_from(recipe)), ("method", Value::try_from(method))];
        Self(keys.into_iter().map(|(key, value)| Some((key.to_owned(), value.ok()?))).collect())
    }
}

/// Makes in `target` the changes that turn `before` into `after`.
fn carry_over(before: &Table, after: &Table, target: &mut Table) {
    target.retain(|key, _| after.contains_key(key) || !before.contains_key(key));
    for (key, value) in after {
        match (before.get(key), value, target.get_mut(key)) {
            (Some(Value::Table(before)), Value::Table(after), Some(Value::Table(target))) => {
                carry_over(before, after, target);
            }
            (Some(old), ..) if old == value => {}
            _ => drop(target.insert(key.clone(), value.clone())),
        }
    }
}
