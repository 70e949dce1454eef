//! Flags and `--set` as one TOML table of settings.

use crate::{Result, SeparateSettings, Settings};
use toml::{Table, Value};
use unbraid_pipeline::TrainedModel;

/// The flags with which every setting of a command can be reached.
#[derive(clap::Args)]
#[command(next_help_heading = "Settings")]
pub(super) struct Overrides {
    /// Set any setting, such as nmf.iterations=50; may be repeated
    #[arg(long = "set", value_name = "KEY=VALUE", value_parser = parse_assignment)]
    assignments: Vec<(String, Value)>,
    /// Seed for whatever is random [default: 0]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(i64).range(0..))]
    seed: Option<i64>,
    /// Print every setting with the value it would have, and stop
    #[arg(long)]
    pub(super) show_settings: bool,
}

impl Overrides {
    /// The settings, given the command's own `flags` as dotted keys. `--set` has the last word.
    pub(super) fn resolve<S: Settings>(
        &self,
        flags: impl IntoIterator<Item = (&'static str, Option<Value>)>,
    ) -> Result<S> {
        S::from_table(&self.table(flags))
    }

    /// The same, laid over the settings of any `model`.
    pub(super) fn resolve_for(
        &self,
        model: Option<&TrainedModel>,
        flags: impl IntoIterator<Item = (&'static str, Option<Value>)>,
    ) -> Result<SeparateSettings> {
        match model {
            Some(model) => model.settings_with(&self.table(flags)),
            None => self.resolve(flags),
        }
    }

    fn table(&self, flags: impl IntoIterator<Item = (&'static str, Option<Value>)>) -> Table {
        let mut table = Table::new();
        for (key, value) in flags.into_iter().chain([("seed", flag(self.seed))]) {
            value.into_iter().for_each(|value| assign(&mut table, key, value));
        }
        for (key, value) in &self.assignments {
            assign(&mut table, key, value.clone());
        }
        table
    }
}

/// An optional flag as a setting.
pub(super) fn flag(value: Option<impl Into<Value>>) -> Option<Value> {
    value.map(Into::into)
}

/// A switch that sets `value` when it is on.
pub(super) fn switch(on: bool, value: impl Into<Value>) -> Option<Value> {
    on.then(|| value.into())
}

pub(super) fn assign(table: &mut Table, dotted_key: &str, value: Value) {
    let Some((head, rest)) = dotted_key.split_once('.') else {
        table.insert(dotted_key.into(), value);
        return;
    };
    let mut inner = match table.remove(head) {
        Some(Value::Table(inner)) => inner,
        _ => Table::new(),
    };
    assign(&mut inner, rest, value);
    table.insert(head.into(), inner.into());
}

/// The value is TOML where it reads as such, and otherwise plain text.
pub(super) fn parse_assignment(text: &str) -> Result<(String, Value), &'static str> {
    let (key, value) = text.split_once('=').ok_or("write it as KEY=VALUE")?;
    if key.matches('.').count() > 8 {
        return Err("no setting lies that deep");
    }
    let value = value.trim();
    Ok((key.trim().replace('-', "_"), value.parse().unwrap_or_else(|_| value.into())))
}
