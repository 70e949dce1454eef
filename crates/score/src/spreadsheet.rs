//! Text that stays text when a spreadsheet opens the CSV.

use std::borrow::Cow;

/// Makes a user's text one CSV cell. Text that a spreadsheet would run as a formula gets a leading
/// apostrophe, which this crate's readers take off again. Write numbers without this function.
///
/// ```
/// use unbraid_score::csv_cell;
/// assert_eq!(csv_cell("=1+1"), "'=1+1");
/// assert_eq!(csv_cell("Horn, \"low\""), "\"Horn, \"\"low\"\"\"");
/// ```
pub fn csv_cell(text: &str) -> Cow<'_, str> {
    let text: Cow<str> = if is_formula(text) { format!("'{text}").into() } else { text.into() };
    if text.contains([',', ';', '"', '\t', '\r', '\n']) {
        format!("\"{}\"", text.replace('"', "\"\"")).into()
    } else {
        text
    }
}

/// Undoes the apostrophe of [`csv_cell`].
pub(crate) fn unguard(cell: &str) -> &str {
    cell.strip_prefix('\'').filter(|rest| is_formula(rest)).unwrap_or(cell)
}

fn is_formula(text: &str) -> bool {
    text.trim_start_matches(['\'', ' ']).starts_with(['=', '+', '-', '@', '\t', '\r'])
}
