//! Settings that were stored when some of them changed the defaults of others.

use toml::{Table, Value};

use super::table::merge;

/// The keys of `nae` that turned `deep-nae` into a stack of hidden layers.
const STACK_KEYS: [&str; 5] = [
    "nae.width",
    "nae.hidden_activation",
    "nae.encoder.activation",
    "nae.encoder.hidden_layers",
    "nae.decoder.hidden_layers",
];

/// Rewrites the `chosen` settings of a config or model of version 1, so that they mean what they
/// meant. `has_score` tells those of `separate` from the other jobs'.
pub fn migrate_version_1(chosen: &mut Table, has_score: bool) {
    let value = |key: &str| {
        let mut names = key.split('.');
        let first = chosen.get(names.next()?)?;
        names.try_fold(first, |table, name| table.get(name))
    };
    let text = |key| value(key).and_then(Value::as_str);
    let number = |key| value(key).and_then(Value::as_integer);
    let is_stack = has_score
        && text("method") == Some("deep-nae")
        && text("recipe") != Some("thesis")
        && STACK_KEYS.into_iter().any(|key| value(key).is_some())
        && number("nae.gain_width").is_none_or(|width| width == 0)
        && number("nae.levels").is_none_or(|levels| levels == 1);
    // Foster and Webber's equal budget, which their solver chose.
    let has_fewer_iterations = text("recipe") == Some("foster")
        && text("nmf.solver") == Some("nenmf")
        && value("nmf.iterations").is_none();
    if is_stack {
        merge(chosen, &toml::toml! { method = "stacked-nae" });
    }
    if has_fewer_iterations {
        merge(chosen, &toml::toml! { nmf.iterations = 10 });
    }
}
