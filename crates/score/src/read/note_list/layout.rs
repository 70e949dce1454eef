//! Which column of a note list holds what, by its header or else by its values.

use crate::numbers;
use crate::pitch;
use crate::read::fault::{Fault, Result};
use crate::read::rows::{Column, Row, START, START_IN_BEATS};
use crate::read::table::Table;

const ADD_HEADER: &str = "add a header such as `start,end,pitch,velocity,part`";
/// Seconds in a beat where a list has no times: 120 a minute, as in MIDI.
const BEAT_SECONDS: f64 = 0.5;
const MUSICNET_SAMPLE_RATE: f64 = 44_100.0;
/// The top key of a piano. Values above it are more likely hertz than MIDI numbers.
const HIGHEST_USUAL_KEY: f64 = 108.0;
/// Whole-number lengths from this up are unlikely to be seconds.
const IMPLAUSIBLE_LENGTH: f64 = 30.0;

#[derive(Clone, Copy)]
enum Length {
    End(Column),
    Duration(Column),
}

pub(super) struct Layout {
    pub(super) start: Column,
    length: Length,
    pitch: Column,
    is_hertz: bool,
    pub(super) velocity: Option<Column>,
    /// The names of the parts.
    pub(super) part: Option<Column>,
    /// MusicNet's instruments: General MIDI programs, counted from 1.
    pub(super) program: Option<Column>,
}

impl Layout {
    pub(super) fn of(table: &Table, warnings: &mut Vec<String>) -> Result<Self> {
        let layout =
            if table.has_header() { named(table, warnings)? } else { inferred(table, warnings)? };
        let (Length::End(length) | Length::Duration(length)) = layout.length;
        table.check_decimal_marks(layout.start)?;
        table.check_decimal_marks(length)?;
        let is_long = |row: &Row| {
            let seconds =
                row.time(layout.start).and_then(|start| Ok(layout.end(row, start)? - start));
            seconds.is_ok_and(|seconds| seconds >= IMPLAUSIBLE_LENGTH)
        };
        if holds_whole_numbers(table, length) && mostly(table.rows.iter().map(is_long)) {
            let warning = "the times were read as seconds, but look like milliseconds, ticks or \
                samples; convert them, or add `(ms)` to their headings";
            warnings.push(warning.into());
        }
        Ok(layout)
    }

    pub(super) fn end(&self, row: &Row, start: f64) -> Result<f64> {
        match self.length {
            Length::Duration(column) => Ok(start + row.time(column)?),
            Length::End(column) => Some(row.time(column)?).filter(|&end| end >= start).ok_or_else(|| {
                row.fault("the note ends before it starts; if the column holds lengths, head it `duration`")
            }),
        }
    }

    pub(super) fn pitch(&self, row: &Row) -> Result<u8> {
        let cell = row.cell(self.pitch.index);
        if self.is_hertz {
            let pitch = numbers::number(cell).and_then(pitch::from_hertz);
            return pitch
                .ok_or_else(|| row.bad_cell(self.pitch, "a frequency from 8 to 12 900 Hz"));
        }
        let what = "a pitch: a whole MIDI number from 0 to 127, or a name such as C#4";
        pitch::parse(cell).ok_or_else(|| row.bad_cell(self.pitch, what))
    }
}

fn mostly(tests: impl Iterator<Item = bool>) -> bool {
    tests.map(|passes| if passes { 1 } else { -1 }).sum::<i64>() > 0
}

fn holds_whole_numbers(table: &Table, column: Column) -> bool {
    table.cells(column.index).filter_map(numbers::seconds).all(|number| number.fract() == 0.0)
}

fn missing(what: &str) -> Fault {
    Fault::Malformed(format!("the header has no column for the notes' {what}; {ADD_HEADER}"))
}

fn named(table: &Table, warnings: &mut Vec<String>) -> Result<Layout> {
    let keys = table.column(
        "pitch midipitch pitchmidi midinote notemidi midinumber notenumber midi note notename key",
    )?;
    let hertz = table.column("frequency frequencyhz freq freqhz hz pitchhz f fhz")?;
    let other = table.column("value")?.or(table.column("label")?);
    let pitch = keys.or(hertz).or(other).ok_or_else(|| missing("pitch"))?;
    let is_headed_hertz = keys.is_none() && hertz.is_some();
    let is_hertz = is_headed_hertz || holds_hertz(table, pitch.index);
    if is_hertz && keys.is_some() {
        warnings.push("the pitches are no MIDI numbers, and were read as hertz".into());
    }
    let part = table.column("part hand stem instrument label")?;
    let part = part.filter(|part| part.index != pitch.index);
    let is_musicnet = table.column("starttime")?.and(table.column("startbeat")?).is_some()
        && part.is_some_and(|part| table.cells(part.index).all(|c| numbers::number(c).is_some()));
    let is_in_samples =
        is_musicnet && table.column(START)?.is_some_and(|start| holds_whole_numbers(table, start));
    if is_musicnet && !is_in_samples {
        let warning = "the headings are MusicNet's, but the times are no whole numbers of \
            samples, so they were read as seconds";
        warnings.push(warning.into());
    }
    let (start, length) = times(table, is_in_samples, warnings)?;
    Ok(Layout {
        start,
        length,
        pitch,
        is_hertz,
        velocity: table.column("velocity vel level volume")?,
        part: part.filter(|_| !is_musicnet),
        program: part.filter(|_| is_musicnet),
    })
}

fn times(
    table: &Table,
    is_in_samples: bool,
    warnings: &mut Vec<String>,
) -> Result<(Column, Length)> {
    let (names, unit) = if table.column(START)?.is_some() {
        let ends = "end offset endtime offsettime stop off noteoff";
        ([START, ends, "duration dur length"], is_in_samples.then_some(1.0 / MUSICNET_SAMPLE_RATE))
    } else {
        warnings.push("the list gives beats and no tempo; its times assume 120 a minute".into());
        let ends = "offsetquarter endquarter offsetbeat endbeat";
        let durations = "durationquarter lengthquarter durationbeat lengthbeat";
        ([START_IN_BEATS, ends, durations], Some(BEAT_SECONDS))
    };
    let [start, end, duration] = names.map(|names| {
        let in_unit = |column: Column| Column { unit: unit.unwrap_or(column.unit), ..column };
        table.column(names).map(|column| column.map(in_unit))
    });
    let length = end?.map(Length::End).or(duration?.map(Length::Duration));
    Ok((start?.ok_or_else(|| missing("start"))?, length.ok_or_else(|| missing("end or duration"))?))
}

/// Whether a column holds frequencies and not MIDI numbers: mostly fractions or high values, of
/// which some pass 127 or all are the frequencies of keys.
fn holds_hertz(table: &Table, index: usize) -> bool {
    let values = || table.cells(index).map(|cell| numbers::number(cell).unwrap_or(0.0));
    let is_unlike_key =
        |value: f64| value > HIGHEST_USUAL_KEY || value >= 20.0 && value.fract() != 0.0;
    let is_in_tune = |hertz: f64| {
        let semitones = unbraid_numeric::hertz_to_pitch(hertz);
        (semitones - semitones.round()).abs() < 0.01
    };
    let has_fractions = values().any(|value| value.fract() != 0.0);
    values().any(|value| value > 127.0) && mostly(values().map(is_unlike_key))
        || has_fractions && values().all(|value| value >= 20.0 && is_in_tune(value))
}

/// Tells the layouts apart by what their columns hold, and says what it concluded.
fn inferred(table: &Table, warnings: &mut Vec<String>) -> Result<Layout> {
    let unclear =
        |why: &str| Fault::Malformed(format!("there is no header, and {why}; {ADD_HEADER}"));
    let mostly = |index, test: &dyn Fn(&str) -> bool| mostly(table.cells(index).map(test));
    if !mostly(0, &|cell| numbers::seconds(cell).is_some()) {
        return Err(unclear("the rows do not start with a time, so this may be no note list"));
    }
    let holds_keys = |index| mostly(index, &|cell| pitch::parse(cell).is_some_and(|key| key >= 12));
    let (length, pitch) = if holds_keys(2) || holds_hertz(table, 2) {
        let length = end_or_duration(table);
        (length.ok_or_else(|| unclear("column 2 may hold either ends or durations"))?, 2)
    } else if (holds_keys(1) || holds_hertz(table, 1))
        && mostly(2, &|c| numbers::seconds(c).is_some())
    {
        (Length::Duration(Column::at(2)), 1)
    } else {
        return Err(unclear("the first three columns are not a start, a length and a pitch"));
    };
    let width = table.rows.iter().map(Row::width).max().unwrap_or(0);
    let has_velocity = mostly(3, &|cell| numbers::number(cell).is_some());
    let part = 3 + usize::from(has_velocity || width > 4);
    // A sixth column of numbers is `score_start`.
    if width > 6 || width == 6 && !mostly(5, &|cell| numbers::number(cell).is_some()) {
        return Err(unclear(&format!("{width} columns fit no known layout")));
    }
    let columns = match (length, pitch) {
        (_, 1) => "start, pitch and duration",
        (Length::End(_), _) => "start, end and pitch",
        (Length::Duration(_), _) => "start, duration and pitch",
    };
    let is_hertz = holds_hertz(table, pitch);
    let unit = if is_hertz { ", with the pitch in hertz" } else { "" };
    warnings.push(format!("there is no header; the first columns were read as {columns}{unit}"));
    Ok(Layout {
        start: Column::at(0),
        length,
        pitch: Column::at(pitch),
        is_hertz,
        velocity: has_velocity.then_some(Column::at(3)),
        part: Some(Column::at(part)),
        program: None,
    })
}

/// Ends lie after their starts; durations soon fall behind them. A few strays decide nothing.
fn end_or_duration(table: &Table) -> Option<Length> {
    let times = table
        .rows
        .iter()
        .filter_map(|row| numbers::seconds(row.cell(0)).zip(numbers::seconds(row.cell(1))));
    let (before, level) = times.fold((0, 0), |(before, level), (start, second)| {
        (before + usize::from(second < start), level + usize::from(second == start))
    });
    let is_common = |count: usize| 4 * count > table.rows.len();
    if before > 0 && is_common(before + level) {
        Some(Length::Duration(Column::at(1)))
    } else {
        (before == 0 && !is_common(level)).then_some(Length::End(Column::at(1)))
    }
}
