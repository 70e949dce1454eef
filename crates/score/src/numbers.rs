//! Numbers and times as people type them.

use crate::words::narrow;

/// A finite number with a decimal point or comma.
pub(crate) fn number(text: &str) -> Option<f64> {
    let text = text.trim();
    let value: f64 = text.parse().ok().or_else(|| {
        let text: String = text.chars().map(narrow).collect();
        let Some((whole, decimals)) = text.rsplit_once(['.', ',']) else {
            return text.parse().ok();
        };
        let mark = &text[whole.len()..=whole.len()];
        // Beside a decimal mark of another kind, a mark between thousands is not in doubt.
        let groups: Vec<_> = whole.split(['.', ',', '\'', '\u{a0}', '\u{202f}']).collect();
        let is_valid = groups[1..].iter().all(|group| group.len() == 3) && !whole.contains(mark);
        (is_valid && !decimals.is_empty())
            .then(|| format!("{}.{decimals}", groups.concat()))?
            .parse()
            .ok()
    })?;
    value.is_finite().then_some(value)
}

/// A time written as seconds, `m:ss` or `h:mm:ss`.
pub(crate) fn seconds(text: &str) -> Option<f64> {
    let Some((whole, last)) = text.rsplit_once(':') else { return number(text) };
    let (hours, minutes) = whole.split_once(':').unwrap_or(("0", whole));
    let count = |text: &str| text.trim().parse::<u32>().ok().map(f64::from);
    let last = number(last).filter(|last| (0.0..60.0).contains(last))?;
    Some(count(hours)? * 3600.0 + count(minutes)? * 60.0 + last)
}
