//! Cuts text into rows and cells, whichever separator it was saved with.

use csv::StringRecord;

use super::fault::{Fault, Result, within};
use crate::limits::{MAX_CELLS, MAX_LINE_BYTES, MAX_NOTES, MAX_SECONDS};
use crate::numbers;
use crate::words::{excerpt, is_among, lower_case_words};

/// In the order that settles a tie: commas are also decimal marks.
const SEPARATORS: [u8; 5] = *b"\t; ,|";
/// Lines that are looked at to find the separator and the header.
pub(super) const SAMPLE_LINES: usize = 64;

/// Seconds before 0 that still count as 0. Annotations are shifted by a few milliseconds to make
/// up for latency; anything earlier is more likely a mistake.
const EARLY_SECONDS: f64 = 0.02;

/// A time that is not negative, or only just so.
pub(super) fn not_before_zero(time: f64) -> Option<f64> {
    (time >= -EARLY_SECONDS).then_some(time.max(0.0))
}

pub(super) struct Row {
    pub(super) cells: StringRecord,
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

    /// Keeps the row's line number.
    pub(super) fn replace_cells(&mut self, mut cells: StringRecord) {
        cells.set_position(self.cells.position().cloned());
        self.cells = cells;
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
        let number = column.index + 1;
        let cell = self.cell(column.index);
        let found =
            if cell.is_empty() { "is empty".into() } else { format!("holds {}", excerpt(cell)) };
        self.fault(format!(
            "column {number} {found} but should be {what}; correct or delete the row"
        ))
    }

    pub(super) fn time(&self, column: Column) -> Result<f64> {
        let time = numbers::seconds(self.cell(column.index)).map(|time| time * column.unit);
        time.and_then(not_before_zero).filter(|&time| time <= MAX_SECONDS).ok_or_else(|| {
            self.bad_cell(column, &format!("a time from 0 to the limit of {MAX_SECONDS} seconds"))
        })
    }

    /// Whether it starts with `#`, other than as a spreadsheet's `#N/A` or `#DIV/0!`.
    pub(super) fn is_commented(&self) -> bool {
        let first = self.cell(0);
        let is_failed_formula =
            first == "#N/A" || first.ends_with(['!', '?']) && !first.contains(' ');
        first.starts_with('#') && !is_failed_formula
    }

    pub(super) fn numbers(&self) -> usize {
        self.cells().filter(|cell| numbers::seconds(cell).is_some()).count()
    }

    /// Whether it has a heading for start times, in whichever unit.
    pub(super) fn names_start(&self) -> bool {
        [START, START_IN_BEATS, START_IN_STEPS]
            .iter()
            .any(|names| self.find(names).next().is_some())
    }

    /// The cells that are one of the space-separated headings `names`, with that name's rank.
    pub(super) fn find(&self, names: &str) -> impl Iterator<Item = (usize, Column)> {
        self.cells().enumerate().filter_map(move |(index, cell)| {
            let (name, unit) = column_name(cell);
            Some((names.split(' ').position(|known| known == name)?, Column { index, unit }))
        })
    }
}

/// The names of a column of start times.
pub(super) const START: &str = "start onset time on begin starttime onsettime noteon timestamp t";
/// The same where the times are not in seconds.
pub(super) const START_IN_BEATS: &str = "onsetquarter startquarter onsetbeat startbeat";
pub(super) const START_IN_STEPS: &str =
    "onsettick starttick timetick onsetdiv startsample onsetsample timesample";

/// A heading without its case, punctuation and unit, and the seconds in that unit.
fn column_name(heading: &str) -> (String, f64) {
    let mut words = lower_case_words(heading);
    let unit = if words.iter().any(|word| is_among(word, "ms milliseconds")) { 1e-3 } else { 1.0 };
    words.retain(|word| !is_among(word, "s sec secs second seconds ms milliseconds in"));
    for word in words.iter_mut().filter(|word| is_among(word, "beats quarters ticks samples")) {
        word.pop();
    }
    (words.concat(), unit)
}

/// The rows of `text` that are not empty.
pub(super) fn parse(text: &str) -> Result<Vec<Row>> {
    // DOS ends a file with Ctrl-Z.
    let text = text.trim_end_matches(['\0', '\x1a']).replace("\r\n", "\n").replace('\r', "\n");
    check_size(&text)?;
    split(&text, separator(&text)).collect()
}

fn check_size(text: &str) -> Result<()> {
    let mut filled = 0;
    for line in text.split('\n').filter(|line| !line.is_empty()) {
        filled += 1;
        within(line.len(), MAX_LINE_BYTES, "bytes in a line")?;
        within(filled, MAX_NOTES, "rows")?;
    }
    within(text.bytes().filter(|byte| SEPARATORS.contains(byte)).count(), MAX_CELLS, "cells")
}

/// The separator that finds the most numbers in the first lines, or else the most headings.
fn separator(text: &str) -> u8 {
    let lines = text.lines().filter(|line| line.contains(char::is_alphanumeric));
    let sample = lines.take(SAMPLE_LINES).collect::<Vec<_>>().join("\n");
    // Spaces also separate the words of a label, as in `Tom 1`, so they must prove more than the others.
    let mut timed = sample.lines().filter(|line| line.starts_with(char::is_numeric)).peekable();
    let has_tabs = timed.peek().is_some() && timed.all(|line| line.contains('\t'));
    let rank = |&separator: &u8| {
        let rows: Vec<Row> = split(&sample, separator).flatten().collect();
        let is_trusted =
            |row: &&Row| separator != b' ' || !has_tabs && numbers::seconds(row.cell(0)).is_some();
        let trusted: usize = rows.iter().filter(is_trusted).map(Row::numbers).sum();
        let headings = rows.iter().filter(|row| row.names_start()).count();
        (trusted, headings, if has_tabs { 0 } else { rows.iter().map(Row::numbers).sum::<usize>() })
    };
    SEPARATORS.into_iter().rev().max_by_key(rank).unwrap_or(b',')
}

/// The rows, without empty ones, Audacity's frequency ranges and the fences of pasted Markdown.
fn split(text: &str, separator: u8) -> impl Iterator<Item = Result<Row>> {
    let mut lines = String::with_capacity(text.len());
    for line in text.lines() {
        match separator {
            // NumPy heads its columns `# start end`, and the sign is none of them.
            b' ' => {
                let words: Vec<_> = line.split_whitespace().collect();
                lines.push_str(&words.join(" ").replacen(
                    "# ",
                    "#",
                    usize::from(words.first() == Some(&"#")),
                ));
            }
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
    let is_skipped =
        |row: &Row| row.width() == 0 || row.cell(0) == "\\" || row.cell(0).starts_with("```");
    records.map(row).filter(move |row| !row.as_ref().is_ok_and(is_skipped))
}
