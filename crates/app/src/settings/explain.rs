//! Words serde's complaints for people, with the key or value that was probably meant.

use toml::{Table, Value};

/// One line for `error`. `known` holds valid keys, to find one that was put in the wrong table.
pub(crate) fn explain(error: &toml::de::Error, known: &Table) -> String {
    let text = error.to_string();
    let place = text.lines().last().and_then(|line| line.strip_prefix("in `")?.strip_suffix('`'));
    let message = error.message().trim();
    let mut quoted = message.split('`').skip(1).step_by(2);
    let (given, valid) = (quoted.next().unwrap_or_default(), quoted.collect::<Vec<_>>());
    let choices = valid.join(", ");
    if message.starts_with("unknown field") {
        let prefix = place.map(|table| format!("{table}.")).unwrap_or_default();
        let mut everywhere = Vec::new();
        find_key(known, given, "", &mut everywhere);
        let nearby = nearest(given, &valid).map(|key| format!("{prefix}{key}"));
        let hint = hint(everywhere.into_iter().next().or(nearby));
        return format!("unknown key `{prefix}{given}`.{hint} The keys here are: {choices}");
    }
    let place = place.map(|key| format!("`{key}`: ")).unwrap_or_default();
    if message.starts_with("unknown variant") {
        let hint = hint(nearest(given, &valid).map(str::to_owned));
        return format!("{place}unknown value `{given}`.{hint} The choices are: {choices}");
    }
    format!("{place}{message}")
}

fn hint(meant: Option<String>) -> String {
    meant.map(|meant| format!(" Did you mean `{meant}`?")).unwrap_or_default()
}

fn nearest<'a>(given: &str, valid: &[&'a str]) -> Option<&'a str> {
    let given = given.to_lowercase();
    let scored = valid.iter().map(|&name| (strsim::jaro_winkler(&given, name), name));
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
