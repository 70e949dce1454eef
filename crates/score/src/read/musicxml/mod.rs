//! MusicXML, part-wise or time-wise, read once through as it is written.
//!
//! Places are in quarter notes until [`timeline`] turns them into seconds.

mod directions;
mod marks;
mod part;
mod performer;
mod repeats;
mod timeline;

use std::collections::HashMap;

use roxmltree::{Document, Node};

use super::draft::Draft;
use super::fault::{Fault, Result, within};
use super::xml::Element;
use crate::limits::{MAX_BARS, MAX_PARTS};
use crate::text::excerpt;
use part::WrittenPart;
use performer::Performer;
use timeline::Timeline;

/// A bar's index, and quarter notes from its start.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
struct Place {
    bar: usize,
    offset: f64,
}

/// What all parts say about one bar.
#[derive(Clone, Default)]
struct Bar {
    number: Option<u32>,
    /// Quarter notes that its longest voice fills, and that its time signature asks for.
    filled: f64,
    nominal: f64,
    marks: marks::Marks,
}

/// What belongs to the whole score, whichever part it is written in.
#[derive(Default)]
struct Shared {
    bars: Vec<Bar>,
    tempos: directions::Tempos,
    cue_notes: usize,
}

pub(super) fn is_score(document: &Document) -> bool {
    let root = document.root_element();
    root.is("score-partwise") || root.is("score-timewise")
}

pub(super) fn read(document: &Document) -> Result<Draft> {
    let root = document.root_element();
    if !is_score(document) {
        return Err(Fault::Unsupported(format!(
            "XML with the root {} is not MusicXML; export the score as MusicXML or MIDI, or give \
             drum hits as onsets",
            excerpt(root.tag_name().name())
        )));
    }
    let listed = root.all("part-list").flat_map(|list| list.all("score-part"));
    let mut listed: HashMap<_, _> = listed.map(|part| (part.attribute("id"), part)).collect();
    let mut shared = Shared::default();
    let mut parts = Vec::new();
    for (id, bars) in bars_by_part(root)? {
        let performer = Performer::new(listed.remove(&id));
        parts.push((WrittenPart::read(&bars, &performer, &mut shared)?, performer));
    }
    let mut draft = Draft::default();
    let timeline = Timeline::new(&shared, &mut draft.warnings)?;
    for (part, performer) in parts {
        performer.play(part, &timeline, &mut draft)?;
    }
    if shared.cue_notes > 0 {
        draft
            .warnings
            .push(format!("{} cue notes are not played and were left out", shared.cue_notes));
    }
    super::pedal::stop_at_restrikes(&mut draft.notes);
    draft.form = timeline.into_form();
    Ok(draft)
}

/// Each part's id, with the index and the element of each of its bars.
type PartBars<'a> = (Option<&'a str>, Vec<(usize, Node<'a, 'a>)>);

fn bars_by_part<'a>(root: Node<'a, 'a>) -> Result<Vec<PartBars<'a>>> {
    let mut parts: Vec<PartBars> = Vec::new();
    for part in root.all("part") {
        within(parts.len() + 1, MAX_PARTS, "parts")?;
        parts.push((part.attribute("id"), part.all("measure").enumerate().collect()));
    }
    for (index, bar) in root.all("measure").enumerate().filter(|_| root.is("score-timewise")) {
        within(index + 1, MAX_BARS, "bars")?;
        for part in bar.all("part") {
            let id = part.attribute("id");
            match parts.iter_mut().find(|known| known.0 == id) {
                Some((_, bars)) => bars.push((index, part)),
                None => parts.push((id, vec![(index, part)])),
            }
            within(parts.len(), MAX_PARTS, "parts")?;
        }
    }
    within(parts.iter().map(|(_, bars)| bars.len()).sum(), MAX_BARS, "bars")?;
    Ok(parts)
}
