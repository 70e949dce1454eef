//! A table of text, for the terminal and for the report.

use std::fmt;

use serde::Serialize;

/// A table of text. It displays in aligned columns.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Table {
    /// The heading.
    pub title: String,
    /// How to read it.
    pub note: String,
    /// The columns' names.
    pub header: Vec<String>,
    /// Each has a cell for every column.
    pub rows: Vec<Vec<String>>,
    /// How many columns at the left hold names rather than figures.
    pub labels: usize,
    /// Detail, which the page shows on request and the terminal not at all.
    pub folded: bool,
}

impl fmt::Display for Table {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let rows = || std::iter::once(&self.header).chain(&self.rows);
        let width = |column: usize| {
            rows().filter_map(|row| Some(row.get(column)?.chars().count())).max().unwrap_or(0)
        };
        let widths: Vec<usize> = (0..self.header.len()).map(width).collect();
        for row in rows() {
            let cells = row.iter().zip(&widths).enumerate().map(|(column, (text, &width))| {
                // A name from a file must not steer the terminal.
                let text = text.replace(char::is_control, " ");
                if column < self.labels {
                    format!("{text:width$}")
                } else {
                    format!("{text:>width$}")
                }
            });
            writeln!(formatter, "{}", cells.collect::<Vec<_>>().join("  ").trim_end())?;
        }
        Ok(())
    }
}
