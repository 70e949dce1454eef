//! Turns serde's errors into ones with fields, and finds the key or value that was probably meant.

use toml::{Table, Value};

use crate::SettingsError;

/// `known` holds valid keys, to find one that was put in the wrong table.
pub(super) fn explain(error: &toml::de::Error, known: &Table) -> SettingsError {
    let text = error.to_string();
    let place = text.lines().last().and_then(|line| line.strip_prefix("in `")?.strip_suffix('`'));
    explain_at(place, error.message(), known)
}

/// `place` is the key, or the table, that serde's `message` is about.
pub(super) fn explain_at(place: Option<&str>, message: &str, known: &Table) -> SettingsError {
    let message = message.trim();
    let mut quoted = message.split('`').skip(1).step_by(2);
    let given = quoted.next().unwrap_or_default();
    let valid: Vec<String> = quoted.map(str::to_owned).collect();
    if message.starts_with("unknown field") {
        let prefix = place.map(|table| format!("{table}.")).unwrap_or_default();
        let mut everywhere = Vec::new();
        find_key(known, given, "", &mut everywhere);
        let nearby = nearest(given, &valid).map(|key| format!("{prefix}{key}"));
        let suggestion = everywhere.into_iter().next().or(nearby);
        return SettingsError::UnknownKey { key: format!("{prefix}{given}"), suggestion, valid };
    }
    let key = place.unwrap_or_default().to_owned();
    if message.starts_with("unknown variant") {
        let suggestion = nearest(given, &valid).cloned();
        return SettingsError::UnknownValue { key, value: given.to_owned(), suggestion, valid };
    }
    SettingsError::InvalidValue { key, problem: message.to_owned() }
}

fn nearest<'a>(given: &str, valid: &'a [String]) -> Option<&'a String> {
    let given = given.to_lowercase();
    let scored = valid.iter().map(|name| (strsim::jaro_winkler(&given, name), name));
    scored
        .filter(|(score, _)| *score > 0.75)
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .map(|(_, name)| name)
}

/// Collects the dotted paths of `table`'s keys that are called `name`.
fn find_key(table: &Table, name: &str, prefix: &str, found: &mut Vec<String>) {
    for (key, value) in table {
        if key == name {
            found.push(format!("{prefix}{key}"));
        } else if let Value::Table(inner) = value {
            find_key(inner, name, &format!("{prefix}{key}."), found);
        }
    }
}
