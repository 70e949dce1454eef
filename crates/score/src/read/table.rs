//! Rows and cells of a text table, whichever separator, decimal mark and title it was saved with.

use csv::StringRecord;

use super::draft::DEFAULT_VELOCITY;
use super::fault::{Fault, Result, within};
use crate::limits::{MAX_CELLS, MAX_LINE_BYTES, MAX_NOTES, MAX_SECONDS};
use crate::text::{self, excerpt, is_among};

/// In the order that settles a tie: commas are also decimal marks.
const SEPARATORS: [u8; 5] = *b"\t; ,|";
/// Lines that are looked at to find the separator and the header.
const SAMPLE_LINES: usize = 64;

pub(super) struct Row {
    cells: StringRecord,
}

pub(super) struct Table {
    header: Option<Row>,
    /// Rows that hold data.
    pub(super) rows: Vec<Row>,
    /// Says which rows above the data were passed over, where no header shows that they are a title.
    pub(super) warning: Option<String>,
}

#[derive(Clone, Copy)]
pub(super) struct Column {
    pub(super) index: usize,
    /// Seconds per unit, if the column holds times.
    pub(super) unit: f64,
}

impl Column {
    pub(super) fn at(index: usize) -> Self {
        Self { index, unit: 1.0 }
    }
}

impl Row {
    /// The cell without padding; empty if the row is shorter.
    pub(super) fn cell(&self, index: usize) -> &str {
        let cell = self.cells.get(index).unwrap_or("").trim();
        // After a padded separator the parser leaves the quotes on.
        let is_padded = self.cells.get(index).is_some_and(|raw| raw.starts_with(" \""));
        let inner = cell.strip_prefix('"').and_then(|cell| cell.strip_suffix('"'));
        inner.filter(|_| is_padded).unwrap_or(cell)
    }

    pub(super) fn cells(&self) -> impl Iterator<Item = &str> {
        (0..self.width()).map(|index| self.cell(index))
    }

    /// Cells up to the last that is not empty.
    pub(super) fn width(&self) -> usize {
        (0..self.cells.len())
            .rfind(|&index| !self.cell(index).is_empty())
            .map_or(0, |last| last + 1)
    }

    pub(super) fn fault(&self, problem: impl std::fmt::Display) -> Fault {
        Fault::at_line(self.cells.position().map_or(0, csv::Position::line), problem)
    }

    /// Says that a cell is not `what` it should be.
    pub(super) fn bad_cell(&self, column: Column, what: &str) -> Fault {
        let (number, cell) = (column.index + 1, self.cell(column.index));
        let found =
            if cell.is_empty() { "is empty".into() } else { format!("holds {}", excerpt(cell)) };
        self.fault(format!("column {number} {found} but should be {what}; mend or delete the row"))
    }

    pub(super) fn time(&self, column: Column) -> Result<f64> {
        let time = text::seconds(self.cell(column.index)).map(|time| time * column.unit);
        time.filter(|time| (0.0..=MAX_SECONDS).contains(time)).ok_or_else(|| {
            self.bad_cell(column, &format!("a time from 0 to the limit of {MAX_SECONDS} seconds"))
        })
    }

    fn numbers(&self) -> usize {
        self.cells().filter(|cell| text::seconds(cell).is_some()).count()
    }

    fn find(&self, names: &str) -> impl Iterator<Item = (usize, Column)> {
        self.cells().enumerate().filter_map(move |(index, cell)| {
            let (name, unit) = column_name(cell);
            Some((names.split(' ').position(|known| known == name)?, Column { index, unit }))
        })
    }
}

/// The names of a column of start times.
pub(super) const START: &str = "start onset time on begin starttime onsettime noteon timestamp t";

/// A heading without its case, punctuation and unit, and the seconds in that unit.
fn column_name(heading: &str) -> (String, f64) {
    let mut words = text::words(heading);
    let unit = if words.iter().any(|word| is_among(word, "ms milliseconds")) { 1e-3 } else { 1.0 };
    words.retain(|word| !is_among(word, "s sec secs seconds ms milliseconds in"));
    (words.concat(), unit)
}

impl Table {
    /// `least_numbers` is how many numbers a row of data has at least.
    pub(super) fn parse(text: &str, least_numbers: usize) -> Result<Self> {
        // DOS ends a file with Ctrl-Z.
        let text = text.trim_end_matches(['\0', '\x1a']).replace("\r\n", "\n").replace('\r', "\n");
        check_size(&text)?;
        let mut rows = split(&text, separator(&text)).collect::<Result<Vec<_>>>()?;
        let is_data = |row: &Row| row.numbers() >= least_numbers;
        let is_header = |row: &Row| row.numbers() == 0 && row.find(START).next().is_some();
        let header =
            rows.iter().take(SAMPLE_LINES).take_while(|row| row.numbers() < 3).position(is_header);
        // A header lies above the data: further down it marks where a second file was joined on.
        let header = header.filter(|&at| {
            !rows[..at].iter().any(|row| is_data(row) && row.width() == rows[at].width())
        });
        let mut warning = None;
        let header = match header {
            Some(at) => rows.drain(..=at).next_back(),
            None => {
                rows.retain(|row| !row.cell(0).starts_with('#'));
                let first = rows.iter().position(is_data).unwrap_or(0);
                warning = rows.drain(..first).next_back().map(|row| {
                    format!("the text down to {} was taken for a title", excerpt(row.cell(0)))
                });
                None
            }
        };
        let is_remark = |row: &Row| row.cell(0).starts_with('#') && !is_data(row);
        rows.retain(|row| !is_remark(row) && header.as_ref().is_none_or(|h| h.cells != row.cells));
        let table = Self { header, rows, warning };
        table.check_widths()?;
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
        let with = |mark| self.rows.iter().find(|row| row.cell(column.index).contains(mark));
        let is_grouped = |row: &Row, mark| {
            let cell = row.cell(column.index).split_once(mark);
            cell.is_some_and(|(whole, rest)| whole != "0" && whole.len() <= 3 && rest.len() == 3)
        };
        for (mark, other) in [('.', ','), (',', '.')] {
            let suspect =
                with(other).and_then(|_| self.rows.iter().find(|row| is_grouped(row, mark)));
            if let Some(row) = suspect {
                let what = "written with the same decimal mark as the other rows, and no grouping";
                return Err(row.bad_cell(column, what));
            }
        }
        Ok(())
    }

    /// Each row's MIDI velocity, from a column that runs to 127, or to 1 in decimals.
    pub(super) fn velocities(&self, column: Option<Column>) -> Result<Vec<u8>> {
        let Some(column) = column else { return Ok(vec![DEFAULT_VELOCITY; self.rows.len()]) };
        let is_share = self.cells(column.index).filter_map(text::number).all(|value| value <= 1.0)
            && self.cells(column.index).any(|cell| cell.contains(['.', ',']));
        let velocity = |row: &Row| match row.cell(column.index) {
            "" => Ok(DEFAULT_VELOCITY),
            cell => text::number(cell)
                .map(|value| if is_share { value * 127.0 } else { value })
                .filter(|value| (0.0..=128.0).contains(value))
                .map(|value| value.round().min(127.0) as u8)
                .ok_or_else(|| row.bad_cell(column, "a velocity from 0 to 127")),
        };
        self.rows.iter().map(velocity).collect()
    }

    fn check_widths(&self) -> Result<()> {
        let Some(headings) = self.header.as_ref().map(|header| header.cells.len()) else {
            return Ok(());
        };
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

fn check_size(text: &str) -> Result<()> {
    let mut filled = 0;
    for line in text.split('\n').filter(|line| !line.is_empty()) {
        filled += 1;
        within(line.len(), MAX_LINE_BYTES, "bytes in a line")?;
        within(filled, MAX_NOTES + SAMPLE_LINES, "rows")?;
    }
    within(text.bytes().filter(|byte| SEPARATORS.contains(byte)).count(), MAX_CELLS, "cells")
}

/// The separator that finds the most numbers in the first lines, or else the most headings.
fn separator(text: &str) -> u8 {
    let lines = text.lines().filter(|line| line.contains(char::is_alphanumeric));
    let sample = lines.take(SAMPLE_LINES).collect::<Vec<_>>().join("\n");
    let merit = |&separator: &u8| {
        let rows: Vec<Row> = split(&sample, separator).flatten().collect();
        // Spaces also part the words of a label.
        let counted =
            rows.iter().filter(|row| separator != b' ' || text::seconds(row.cell(0)).is_some());
        let headings = rows.iter().filter(|row| row.find(START).next().is_some());
        (
            counted.map(Row::numbers).sum::<usize>(),
            headings.count(),
            rows.iter().map(Row::numbers).sum::<usize>(),
        )
    };
    SEPARATORS.into_iter().rev().max_by_key(merit).unwrap_or(b',')
}

/// The rows that are neither empty nor Audacity's frequency ranges.
fn split(text: &str, separator: u8) -> impl Iterator<Item = Result<Row>> {
    let mut lines = String::with_capacity(text.len());
    for line in text.lines() {
        match separator {
            b' ' => lines.push_str(&line.split_whitespace().collect::<Vec<_>>().join(" ")),
            _ => lines.push_str(line),
        }
        lines.push('\n');
    }
    let mut builder = csv::ReaderBuilder::new();
    builder.has_headers(false).flexible(true).delimiter(separator);
    let bytes = std::rc::Rc::<[u8]>::from(lines.into_bytes());
    let records = builder.from_reader(std::io::Cursor::new(bytes.clone())).into_records();
    let row = move |record: csv::Result<StringRecord>| {
        let mut cells = record.map_err(|error| Fault::Malformed(error.to_string()))?;
        // The parser places a row at the first of the empty lines above it.
        if let Some(mut position) = cells.position().cloned() {
            let rest = bytes.iter().skip(position.byte() as usize);
            position
                .set_line(position.line() + rest.take_while(|&&byte| byte == b'\n').count() as u64);
            cells.set_position(Some(position));
        }
        let row = Row { cells };
        let swallows_rows = |cell: &str| {
            cell.lines()
                .skip(1)
                .any(|line| line.contains(char::from(separator)) && line.contains(char::is_numeric))
        };
        if row.cells.iter().any(swallows_rows) {
            return Err(row.fault("a quotation mark is not closed; close or delete it"));
        }
        Ok(row)
    };
    records
        .map(row)
        .filter(|row| !matches!(row, Ok(row) if row.width() == 0 || row.cell(0) == "\\"))
}
