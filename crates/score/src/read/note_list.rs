//! Note lists: ours, the FMP notebooks', Audacity's labels and Sonic Visualiser's note layers.

use std::collections::HashMap;

use super::draft::{Draft, Source};
use super::fault::{Fault, Result};
use super::rows::{Column, Row, START};
use super::table::Table;
use crate::hands::Hand;
use crate::{Note, pitch, text};

const HEADER_MEND: &str = "add a header such as `start,end,pitch,velocity,part`";

#[derive(Clone, Copy)]
enum Length {
    End(Column),
    Duration(Column),
}

struct Layout {
    start: Column,
    length: Length,
    pitch: Column,
    is_hertz: bool,
    velocity: Option<Column>,
    part: Option<Column>,
}

pub(super) fn read(text: &str) -> Result<Draft> {
    let table = Table::parse(text, 2)?;
    if table.rows.is_empty() {
        return Err(Fault::NoNotes);
    }
    let mut draft = Draft { warnings: Vec::from_iter(table.warning.clone()), ..Draft::default() };
    let layout = if table.has_header() { named(&table)? } else { inferred(&table, &mut draft)? };
    let (Length::End(length) | Length::Duration(length)) = layout.length;
    table.check_decimal_marks(layout.start)?;
    table.check_decimal_marks(length)?;
    let [track, channel, voice, bar] = ["track", "channel", "voice", "bar measure"]
        .map(|names| table.column(names).ok().flatten());
    for (row, velocity) in table.rows.iter().zip(table.velocities(layout.velocity)?) {
        let name = layout.part.map_or("", |column| text::unguard(row.cell(column.index)));
        let name = text::one_line(name);
        let part = match draft.sources.iter().position(|source| source.name == name) {
            Some(part) => part,
            None => draft.add_source(Source { is_chosen: true, ..Source::named(name) })?,
        };
        let start = row.time(layout.start)?;
        draft.add_note(Note {
            track: count(row, track),
            channel: count(row, channel),
            voice: count(row, voice),
            bar: count(row, bar),
            ..Note::new(start, layout.end(row, start)?, layout.pitch(row)?, velocity, part)
        })?;
    }
    draft.warnings.extend(slip_in_names(&draft.sources));
    Ok(draft)
}

/// A part that is more likely a typing slip than meant.
fn slip_in_names(parts: &[Source]) -> Option<String> {
    if parts.len() > 1 && parts.iter().any(|part| part.name.is_empty()) {
        return Some("some rows name no part; their notes form the part `unnamed`".into());
    }
    let mut seen = HashMap::new();
    let mut names = parts.iter().map(|part| &part.name).filter(|name| Hand::parse(name).is_none());
    names.find_map(|name| {
        let twin = seen.insert(name.trim_end_matches('.').to_lowercase(), name)?;
        let [twin, name] = [twin, name].map(|name| text::excerpt(name));
        Some(format!("{twin} and {name} are two parts; spell them alike if they are one"))
    })
}

fn count<T: std::str::FromStr>(row: &Row, column: Option<Column>) -> Option<T> {
    row.cell(column?.index).parse().ok()
}

impl Layout {
    fn end(&self, row: &Row, start: f64) -> Result<f64> {
        match self.length {
            Length::Duration(column) => Ok(start + row.time(column)?),
            Length::End(column) => Some(row.time(column)?).filter(|&end| end >= start).ok_or_else(|| {
                row.fault("the note ends before it starts; if the column holds lengths, head it `duration`")
            }),
        }
    }

    fn pitch(&self, row: &Row) -> Result<u8> {
        let cell = row.cell(self.pitch.index);
        if self.is_hertz {
            let pitch = text::number(cell).and_then(pitch::from_hertz);
            return pitch
                .ok_or_else(|| row.bad_cell(self.pitch, "a frequency from 8 to 12 900 Hz"));
        }
        let what = "a pitch: a whole MIDI number from 0 to 127, or a name such as C#4";
        pitch::parse(cell).ok_or_else(|| row.bad_cell(self.pitch, what))
    }
}

fn named(table: &Table) -> Result<Layout> {
    let missing = |what: &str| {
        Fault::Malformed(format!("the header has no column for the notes' {what}; {HEADER_MEND}"))
    };
    let end = table.column("end offset endtime offsettime stop off noteoff")?.map(Length::End);
    let duration = table.column("duration dur length")?.map(Length::Duration);
    let keys = table.column("pitch midipitch midinote notenumber midi note notename key")?;
    let hertz = table.column("frequency frequencyhz freq hz pitchhz")?;
    let (value, label) = (table.column("value")?, table.column("label")?);
    let pitch = keys.or(hertz).or(value).or(label).ok_or_else(|| missing("pitch"))?;
    let part = table.column("part hand stem instrument label track staff voice channel")?;
    Ok(Layout {
        start: table.column(START)?.ok_or_else(|| missing("start"))?,
        length: end.or(duration).ok_or_else(|| missing("end or duration"))?,
        pitch,
        is_hertz: keys.is_none() && (hertz.is_some() || holds_hertz(table, pitch.index)),
        velocity: table.column("velocity vel level volume")?,
        part: part.filter(|part| part.index != pitch.index),
    })
}

/// Sonic Visualiser's values are MIDI numbers or hertz, and only the latter pass 127.
fn holds_hertz(table: &Table, index: usize) -> bool {
    let values = || table.cells(index).filter_map(text::number);
    let unlike_keys = values().filter(|&value| value > 127.0 || value.fract() != 0.0).count();
    values().any(|value| value > 127.0) && 2 * unlike_keys > table.rows.len()
}

/// Tells the layouts apart by what their columns hold, and says what it concluded.
fn inferred(table: &Table, draft: &mut Draft) -> Result<Layout> {
    let unclear =
        |why: &str| Fault::Malformed(format!("there is no header, and {why}; {HEADER_MEND}"));
    let mostly = |index, test: &dyn Fn(&str) -> bool| {
        2 * table.cells(index).filter(|cell| test(cell)).count() > table.rows.len()
    };
    if !mostly(0, &|cell| text::seconds(cell).is_some()) {
        return Err(unclear("the rows do not start with a time, so this may be no note list"));
    }
    let holds_keys = |index| mostly(index, &|cell| pitch::parse(cell).is_some_and(|key| key >= 12));
    let (length, pitch) = if holds_keys(2) {
        let length = end_or_duration(table);
        (length.ok_or_else(|| unclear("column 2 may hold either ends or durations"))?, 2)
    } else if (holds_keys(1) || holds_hertz(table, 1)) && mostly(2, &|c| text::seconds(c).is_some())
    {
        (Length::Duration(Column::at(2)), 1)
    } else {
        return Err(unclear("the first three columns are not a start, a length and a pitch"));
    };
    let width = table.rows.iter().map(Row::width).max().unwrap_or(0);
    let has_velocity = mostly(3, &|cell| text::number(cell).is_some());
    let part = 3 + usize::from(has_velocity || width > 4);
    // A sixth column of numbers is `score_start`.
    if width > 6 || width == 6 && !mostly(5, &|cell| text::number(cell).is_some()) {
        return Err(unclear(&format!("{width} columns fit no known layout")));
    }
    let columns = match (length, pitch) {
        (_, 1) => "start, pitch and duration",
        (Length::End(_), _) => "start, end and pitch",
        (Length::Duration(_), _) => "start, duration and pitch",
    };
    draft.warnings.push(format!("there is no header; the first columns were read as {columns}"));
    Ok(Layout {
        start: Column::at(0),
        length,
        pitch: Column::at(pitch),
        is_hertz: pitch == 1 && holds_hertz(table, 1),
        velocity: has_velocity.then_some(Column::at(3)),
        part: Some(Column::at(part)),
    })
}

/// Ends lie after their starts; durations soon fall behind them. A few strays decide nothing.
fn end_or_duration(table: &Table) -> Option<Length> {
    let times = table
        .rows
        .iter()
        .filter_map(|row| text::seconds(row.cell(0)).zip(text::seconds(row.cell(1))));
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
