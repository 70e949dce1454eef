//! A text table with its header found, and its title and remarks set aside.

use super::draft::DEFAULT_VELOCITY;
use super::fault::Result;
use super::rows::{self, Column, Row, SAMPLE_LINES, START, START_IN_BEATS};
use crate::numbers;
use crate::words::{excerpt, is_among, lower_case_words};

pub(super) struct Table {
    header: Option<Row>,
    /// Rows that hold data.
    pub(super) rows: Vec<Row>,
    /// Says which rows above the data were passed over, where no header shows that they are a title.
    pub(super) warning: Option<String>,
}

impl Table {
    /// `least_numbers` is how many numbers a row of data has at least.
    pub(super) fn parse(text: &str, least_numbers: usize) -> Result<Self> {
        let mut rows = rows::parse(text)?;
        let is_data = |row: &Row| row.numbers() >= least_numbers;
        let is_header = |row: &Row| row.numbers() == 0 && row.names_start();
        let header =
            rows.iter().take(SAMPLE_LINES).take_while(|row| row.numbers() < 3).position(is_header);
        // A header lies above the data: further down it marks where a second file was joined on.
        let header = header.filter(|&at| {
            !rows[..at].iter().any(|row| is_data(row) && row.width() == rows[at].width())
        });
        let mut warning = None;
        let mut header = match header {
            Some(at) => rows.drain(..=at).next_back(),
            None => {
                rows.retain(|row| !row.is_commented());
                let first = rows.iter().position(is_data).unwrap_or(0);
                warning = rows.drain(..first).next_back().map(|row| {
                    format!("the text down to {} was taken for a title", excerpt(row.cell(0)))
                });
                None
            }
        };
        // A first column of names may well start with `#`.
        let starts_with_time =
            header.iter().flat_map(|row| row.find(START)).any(|found| found.1.index == 0);
        let is_remark = |row: &Row| row.is_commented() && (starts_with_time || !is_data(row));
        rows.retain(|row| !is_remark(row) && header.as_ref().is_none_or(|h| h.cells != row.cells));
        match &mut header {
            Some(header) => take_units(header, &mut rows),
            None => drop_doubled_separators(&mut rows),
        }
        let table = Self { header, rows, warning };
        table.check_widths()?;
        table.check_time_unit(least_numbers)?;
        Ok(table)
    }

    pub(super) fn has_header(&self) -> bool {
        self.header.is_some()
    }

    /// The column headed by the earliest of the space-separated `names`.
    pub(super) fn column(&self, names: &str) -> Result<Option<Column>> {
        let Some(header) = &self.header else { return Ok(None) };
        let mut found: Vec<_> = header.find(names).collect();
        found.sort_by_key(|&(rank, _)| rank);
        match found[..] {
            [(first, column), (second, _), ..] if first == second => Err(header.fault(format!(
                "two columns are headed {}; rename or delete one",
                excerpt(header.cell(column.index))
            ))),
            _ => Ok(found.first().map(|&(_, column)| column)),
        }
    }

    /// The cells of a column, row by row.
    pub(super) fn cells(&self, index: usize) -> impl Iterator<Item = &str> {
        self.rows.iter().map(move |row| row.cell(index))
    }

    /// Refuses times of which some have a decimal point and others a comma: one groups thousands.
    pub(super) fn check_decimal_marks(&self, column: Column) -> Result<()> {
        for (mark, other) in [('.', ','), (',', '.')] {
            let may_be_grouped = |row: &&Row| {
                let cell = row.cell(column.index).split_once(mark);
                cell.is_some_and(|(whole, rest)| {
                    whole != "0" && whole.len() <= 3 && rest.len() == 3
                })
            };
            let has_other =
                self.cells(column.index).any(|cell| cell.rfind(other) > cell.rfind(mark));
            if let Some(row) = self.rows.iter().find(may_be_grouped).filter(|_| has_other) {
                let what = "written with the same decimal mark as the other rows, and no grouping";
                return Err(row.bad_cell(column, what));
            }
        }
        Ok(())
    }

    /// Each row's MIDI velocity, from a column that runs to 127, or to 1 in decimals.
    pub(super) fn velocities(&self, column: Option<Column>) -> Result<Vec<u8>> {
        let Some(column) = column else { return Ok(vec![DEFAULT_VELOCITY; self.rows.len()]) };
        let is_share =
            self.cells(column.index).filter_map(numbers::number).all(|value| value <= 1.0)
                && self.cells(column.index).any(|cell| cell.contains(['.', ',']));
        let velocity = |row: &Row| match row.cell(column.index) {
            "" => Ok(DEFAULT_VELOCITY),
            cell => numbers::number(cell)
                .map(|value| if is_share { value * 127.0 } else { value })
                .filter(|value| (0.0..=128.0).contains(value))
                .map(|value| value.round().min(127.0) as u8)
                .ok_or_else(|| row.bad_cell(column, "a velocity from 0 to 127")),
        };
        self.rows.iter().map(velocity).collect()
    }

    /// Refuses times that only the tempo or the sample rate would turn into seconds.
    fn check_time_unit(&self, least_numbers: usize) -> Result<()> {
        let Some(header) = &self.header else { return Ok(()) };
        let has = |names| header.find(names).next().is_some();
        // Notes may be in beats, because alignment finds their times.
        if has(START) || has(START_IN_BEATS) && least_numbers > 1 {
            return Ok(());
        }
        Err(header.fault(
            "the times are in beats, ticks or samples, whose length the list does not give; \
             convert them to seconds",
        ))
    }

    fn check_widths(&self) -> Result<()> {
        let Some(header) = &self.header else { return Ok(()) };
        let headings = header.cells.len();
        // Basic Pitch lists any number of pitch bends under its last heading.
        if self
            .column("pitchbend pitchbends")?
            .is_some_and(|bends| bends.index + 1 == header.width())
        {
            return Ok(());
        }
        match self.rows.iter().find(|row| row.width() > headings) {
            Some(row) => Err(row.fault(format!(
                "{} cells stand under {headings} headings; quote cells that hold the separator, \
                 such as numbers with a decimal comma",
                row.width()
            ))),
            None => Ok(()),
        }
    }
}

/// Moves a row of units such as `s,ms,-` from below the header into its headings.
fn take_units(header: &mut Row, rows: &mut Vec<Row>) {
    let is_unit = |cell: &str| {
        let known = "s sec secs seconds ms milliseconds midi hz";
        !cell.contains(char::is_numeric)
            && lower_case_words(cell).iter().all(|w| is_among(w, known))
    };
    if !rows.first().is_some_and(|row| row.cells().all(is_unit)) {
        return;
    }
    let units = rows.remove(0);
    let heading = |index| match lower_case_words(units.cell(index)).concat().as_str() {
        "ms" | "milliseconds" => format!("{} (ms)", header.cell(index)),
        _ => header.cell(index).to_owned(),
    };
    let headings = (0..header.cells.len()).map(heading).collect();
    header.replace_cells(headings);
}

/// Some data sets line their columns up with two tabs.
fn drop_doubled_separators(rows: &mut [Row]) {
    let is_doubled = |row: &Row| row.cells.iter().skip(1).step_by(2).all(str::is_empty);
    if rows.iter().all(is_doubled) {
        for row in rows {
            row.replace_cells(row.cells.iter().step_by(2).collect());
        }
    }
}
