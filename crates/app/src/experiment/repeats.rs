//! Names that must differ.

/// Refuses an item that stands twice among those of `key`.
pub(super) fn refuse_repeats(
    key: &str,
    items: impl IntoIterator<Item = String>,
) -> Result<(), String> {
    let mut seen = std::collections::HashSet::new();
    match items.into_iter().find(|item| !seen.insert(item.clone())) {
        Some(item) => Err(format!("`{key}` has `{item}` twice; remove or rename one")),
        None => Ok(()),
    }
}
