//! Note lists: ours, and those of the common data sets, transcribers and annotation tools.

mod layout;

use std::collections::HashMap;

use super::draft::{Draft, Source};
use super::fault::{Fault, Result};
use super::rows::{Column, Row};
use super::table::Table;
use crate::Note;
use crate::hand::Hand;
use crate::hands;
use crate::instruments::program_name;
use crate::numbers;
use crate::spreadsheet::unguard;
use crate::words::{excerpt, one_line};
use layout::Layout;

pub(super) fn read(text: &str) -> Result<Draft> {
    let table = Table::parse(text, 2)?;
    if table.rows.is_empty() {
        return Err(Fault::NoNotes);
    }
    let mut draft = Draft { warnings: Vec::from_iter(table.warning.clone()), ..Draft::default() };
    let layout = Layout::of(&table, &mut draft.warnings)?;
    let [track, channel, voice, bar, staff, is_drum] =
        ["track", "channel", "voice", "bar measure", "staff", "isdrum"]
            .map(|names| table.column(names).ok().flatten());
    let parts = Parts::of(&table, &layout, [track, staff, voice, channel], staff, voice);
    for (row, velocity) in table.rows.iter().zip(table.velocities(layout.velocity)?) {
        let program = count::<u8>(row, layout.program).filter(|number| (1..=128).contains(number));
        let program = program.map(|number| number - 1);
        let source = parts.source(row, program);
        let is_named_drums = super::drum_names::names_drums(&source.name);
        let part = match draft.sources.iter().position(|known| known.name == source.name) {
            Some(part) => part,
            None => draft.add_source(source)?,
        };
        let start = row.time(layout.start)?;
        let is_yes =
            |column: Column| matches!(row.cell(column.index), "1" | "True" | "true" | "TRUE");
        draft.add_note(Note {
            track: count(row, track),
            channel: count(row, channel),
            voice: count(row, voice),
            bar: count(row, bar),
            program,
            is_percussive: is_drum.map_or(is_named_drums, is_yes),
            hand: count::<u8>(row, parts.hands)
                .map(|n| if n == 1 { Hand::Right } else { Hand::Left }),
            ..Note::new(start, layout.end(row, start)?, layout.pitch(row)?, velocity, part)
        })?;
    }
    draft.warnings.extend(likely_typing_error(&draft.sources));
    Ok(draft)
}

/// The columns that group the notes.
struct Parts {
    names: Option<Column>,
    /// The names are the user's, not the numbers of tracks, staves or channels.
    are_chosen: bool,
    /// Staff 1 and 2 of a piano alone.
    hands: Option<Column>,
}

impl Parts {
    /// Without a column of names, the first of `numbered` that tells notes apart is used.
    fn of(
        table: &Table,
        layout: &Layout,
        numbered: [Option<Column>; 4],
        staff: Option<Column>,
        voice: Option<Column>,
    ) -> Self {
        let first = |column: Column| table.rows[0].cell(column.index);
        let varies = |column: Column| table.cells(column.index).any(|cell| cell != first(column));
        let has_words = |column: Column| numbers::number(first(column)).is_none();
        let is_two_staves = |&column: &Column| {
            varies(column)
                && table.rows.iter().all(|row| matches!(count(row, Some(column)), Some(1..=2u8)))
        };
        let is = |a: Option<Column>, b: Option<Column>| a.map(|c| c.index) == b.map(|c| c.index);
        let mut numbered = numbered.into_iter().flatten();
        let names = layout.part.or_else(|| numbered.find(|&c| varies(c) || has_words(c)));
        let is_one_piano =
            layout.part.is_some_and(|part| !varies(part) && hands::is_generic(first(part)));
        if let Some(staff) =
            staff.filter(is_two_staves).filter(|_| is_one_piano || is(names, staff))
        {
            return Self { names: layout.part, are_chosen: true, hands: Some(staff) };
        }
        let are_chosen = layout.part.is_some() || is(names, voice) || names.is_none_or(has_words);
        Self { names, are_chosen, hands: None }
    }

    fn source(&self, row: &Row, program: Option<u8>) -> Source {
        let name = match program {
            Some(program) => program_name(program),
            None => self.names.map_or("", |column| unguard(row.cell(column.index))),
        };
        Source { is_chosen: self.are_chosen, ..Source::named(one_line(name)) }
    }
}

/// A part that is more likely a typing error than meant.
fn likely_typing_error(parts: &[Source]) -> Option<String> {
    if parts.len() > 1 && parts.iter().any(|part| part.name.is_empty()) {
        return Some("some rows name no part; their notes form the part `unnamed`".into());
    }
    let mut seen = HashMap::new();
    let mut names = parts.iter().map(|part| &part.name).filter(|name| Hand::parse(name).is_none());
    names.find_map(|name| {
        let twin = seen.insert(name.trim_end_matches('.').to_lowercase(), name)?;
        let [twin, name] = [twin, name].map(|name| excerpt(name));
        Some(format!("{twin} and {name} are two parts; spell them alike if they are one"))
    })
}

fn count<T: TryFrom<u32>>(row: &Row, column: Option<Column>) -> Option<T> {
    let number =
        numbers::number(row.cell(column?.index)).filter(|n| *n >= 0.0 && n.fract() == 0.0)?;
    T::try_from(number as u32).ok()
}
