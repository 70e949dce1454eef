//! Drum hits, from the annotation files of the public data sets and from General MIDI.

use std::collections::HashMap;

use roxmltree::{Document, Node};

use super::draft::{DEFAULT_VELOCITY, Draft, Source};
use super::fault::{Fault, Result, within};
use super::parts;
use super::rows::{Column, Row, START, not_before_zero};
use super::table::Table;
use super::xml::Element;
use crate::limits::MAX_PARTS;
use crate::numbers;
use crate::spreadsheet::unguard;
use crate::words::excerpt;
use crate::{Note, drums};

/// How long a hit lasts where its file gives only a time.
const HIT_SECONDS: f64 = 0.1;
const LABEL_ADVICE: &str = "label hits kick, snare, hihat, toms, cymbals or other, with a General \
    MIDI key, or name the file after its one drum";

/// Collects hits, and the labels that it could not place.
struct Hits {
    draft: Draft,
    /// The drum that the file is named after.
    file_key: Option<u8>,
    keys: HashMap<String, Option<u8>>,
    /// The number of rows whose key and articulation disagree.
    disagreements: usize,
}

/// The cells that say how a drum was played; either may be empty.
#[derive(Clone, Copy, Default)]
struct Playing<'a> {
    key: &'a str,
    articulation: &'a str,
}

fn as_key(number: f64) -> Option<u8> {
    (number.fract() == 0.0 && (22.0..=87.0).contains(&number)).then_some(number as u8)
}

fn kit() -> Vec<Source> {
    drums::PARTS.map(Source::named).into()
}

impl Hits {
    fn new(file_stem: &str) -> Self {
        let draft = Draft { sources: kit(), ..Draft::default() };
        Self { draft, file_key: drums::drum_key(file_stem), keys: HashMap::new(), disagreements: 0 }
    }

    fn add(&mut self, time: f64, label: &str, velocity: u8, playing: Playing) -> Result<()> {
        let key = match self.keys.get(label) {
            Some(&key) => key,
            None => {
                let key = match numbers::number(label) {
                    Some(number) => as_key(number),
                    // Sonic Visualiser's label for a point that was given none.
                    None if label.is_empty() || label == "New Point" => self.file_key,
                    None => drums::drum_key(label),
                };
                within(self.keys.len() + 1, MAX_PARTS, "different labels")?;
                self.keys.insert(label.to_owned(), key);
                key
            }
        };
        let key = key.unwrap_or(drums::OTHER_KEY);
        let part = drums::part_of(key);
        let key = self.played_key(part, playing).unwrap_or(key);
        let hit = Note::new(time, time + HIT_SECONDS, key, velocity, part);
        self.draft.add_note(Note { is_percussive: true, ..hit })
    }

    /// What belongs to another part is ignored, so correcting a row's part is enough.
    fn played_key(&mut self, part: usize, playing: Playing) -> Option<u8> {
        let key =
            numbers::number(playing.key).and_then(as_key).filter(|&key| drums::has_key(part, key));
        let named = drums::articulation_key(part, playing.articulation);
        match key.zip(named) {
            Some((key, named))
                if drums::drum_articulation(key) != drums::drum_articulation(named) =>
            {
                self.disagreements += 1;
                Some(named)
            }
            _ => key.or(named),
        }
    }

    fn finish(mut self) -> Result<Draft> {
        if self.disagreements > 0 {
            self.draft.warnings.push(format!(
                "`key` and `articulation` disagree in {} of the rows; the articulation is used",
                self.disagreements
            ));
        }
        let mut unknown: Vec<_> = self.keys.iter().filter(|(_, key)| key.is_none()).collect();
        unknown.sort_unstable();
        let show = |label: &str| if label.is_empty() { "no label".into() } else { excerpt(label) };
        let shown: Vec<_> = unknown.iter().take(5).map(|(label, _)| show(label)).collect();
        let shown = shown.join(", ");
        if unknown.is_empty() {
            return Ok(self.draft);
        }
        if unknown.len() == self.keys.len() {
            return Err(Fault::Malformed(format!("no hit names a drum ({shown}); {LABEL_ADVICE}")));
        }
        self.draft.warnings.push(format!("hits that name no known drum count as `other`: {shown}"));
        Ok(self.draft)
    }
}

/// The drums among a score's notes; all of them if none is marked, as drum machines export them.
pub(super) fn from_notes(mut draft: Draft) -> Draft {
    parts::leave_out_guides(&mut draft);
    let pitched = draft.notes.iter().filter(|note| !note.is_percussive).count();
    if pitched < draft.notes.len() {
        draft.notes.retain(|note| note.is_percussive);
        if pitched > 0 {
            draft.warnings.push(format!("{pitched} notes of pitched instruments are left out"));
        }
    } else if pitched > 0 {
        draft.warnings.push("no note is on channel 10; all were read as General MIDI drums".into());
    }
    for note in &mut draft.notes {
        *note =
            Note { part: drums::part_of(note.pitch), is_percussive: true, program: None, ..*note };
    }
    Draft { sources: kit(), ..draft }
}

pub(super) fn from_table(text: &str, file_stem: &str) -> Result<Draft> {
    let table = Table::parse(text, 1)?;
    let mut hits = Hits::new(file_stem);
    hits.draft.warnings.extend(table.warning.clone());
    let (time, label, velocity) = match table.column(START)? {
        Some(time) => {
            let names = "part drum instrument class label type name pitch note midi key value";
            let label = table.column(names)?.map(|column| column.index..column.index + 1);
            // A note list's part may be just `drums`, with the drum in its pitch.
            let names_drums = |label: &std::ops::Range<usize>| {
                table.cells(label.start).take(100).any(|cell| drums::drum_key(cell).is_some())
            };
            let keys =
                table.column("pitch note midi key")?.map(|column| column.index..column.index + 1);
            let label = label.clone().filter(names_drums).or(keys).or(label).unwrap_or(0..0);
            (time, label, table.column("velocity vel level")?)
        }
        None => infer_columns(&table),
    };
    table.check_decimal_marks(time)?;
    let key = table.column("key")?;
    let articulation = table.column("articulation")?;
    for (row, velocity) in table.rows.iter().zip(table.velocities(velocity)?) {
        let words: Vec<_> = label.clone().map(|index| row.cell(index)).collect();
        let cell = |column: Option<Column>| column.map_or("", |column| row.cell(column.index));
        let playing = Playing { key: cell(key), articulation: cell(articulation) };
        hits.add(row.time(time)?, unguard(words.join(" ").trim()), velocity, playing)?;
    }
    hits.finish()
}

/// The time is the first column of numbers and the label the first run of words; a number straight
/// after the label is the velocity. Without words, a last column of drum keys is the label.
fn infer_columns(table: &Table) -> (Column, std::ops::Range<usize>, Option<Column>) {
    let width = table.rows.iter().map(Row::width).max().unwrap_or(0).min(8);
    let is_number = |cell: &str| numbers::seconds(cell).is_some();
    let holds_numbers =
        |index| 2 * table.cells(index).filter(|cell| is_number(cell)).count() > table.rows.len();
    let time = (0..width).find(|&index| holds_numbers(index)).unwrap_or(0);
    let words = (0..width).find(|&index| index != time && !holds_numbers(index));
    let Some(first) = words else {
        let holds_keys =
            |&index: &usize| table.cells(index).all(|cell| matches!(cell.parse(), Ok(22..=87u8)));
        let keys = (1..width).find(holds_keys).or((width == 2).then_some(1));
        let velocity = keys.filter(|&keys| keys + 2 == width).map(|keys| Column::at(keys + 1));
        return (Column::at(time), keys.map_or(0..0, |keys| keys..keys + 1), velocity);
    };
    let end = (first..width).find(|&index| holds_numbers(index)).unwrap_or(width);
    (Column::at(time), first..end, (end < width && end > time).then_some(Column::at(end)))
}

/// IDMT-SMT-Drums' `transcription/event`, or the points of a Sonic Visualiser layer.
pub(super) fn from_xml(document: &Document, file_stem: &str) -> Result<Draft> {
    let named = |name| document.descendants().filter(move |node| node.is(name));
    let attribute = |node: Node, name| node.attribute(name).and_then(numbers::number);
    let mut hits = Hits::new(file_stem);
    if named("transcription").next().is_some() {
        for event in named("transcription").flat_map(|list| list.all("event")) {
            let time = event.number_of("onsetSec")?.and_then(not_before_zero);
            let time =
                time.ok_or_else(|| event.fault("the event needs an <onsetSec> of 0 or more"))?;
            let label = event.text_of("instrument").or(event.text_of("pitch")).unwrap_or("");
            hits.add(time, label, DEFAULT_VELOCITY, Playing::default())?;
        }
    } else if named("dataset").next().is_some() {
        let rate = named("model").find_map(|model| attribute(model, "sampleRate"));
        let rate = rate.filter(|&rate| rate > 0.0).ok_or_else(|| {
            Fault::Malformed("no <model> gives a sampleRate; export the layer again".into())
        })?;
        for point in named("dataset").flat_map(|list| list.all("point")) {
            let time = attribute(point, "frame").and_then(|frame| not_before_zero(frame / rate));
            let time = time.ok_or_else(|| point.fault("the point needs a frame of 0 or more"))?;
            // A layer of one drum may carry any text, such as a running count, on its points.
            let label = point.attribute("label").unwrap_or("").trim();
            let is_remark = hits.file_key.is_some() && drums::drum_key(label).is_none();
            hits.add(
                time,
                if is_remark { "" } else { label },
                DEFAULT_VELOCITY,
                Playing::default(),
            )?;
        }
    } else {
        return Err(Fault::Unsupported(format!(
            "XML with the root {} holds no drum hits; give a list of `time,label` rows or MIDI",
            excerpt(document.root_element().tag_name().name())
        )));
    }
    hits.finish()
}
