//! MusicXML, part-wise or time-wise, read once through as it is written.
//!
//! Places are in quarter notes until [`timeline`] turns them into seconds.

mod attributes;
mod bar;
mod closed_score;
mod directions;
mod form_words;
mod jumps;
mod marks;
mod measures;
mod note;
mod octaves;
mod part;
mod passages;
mod percussion;
mod performer;
mod place;
mod playing;
mod repeats;
mod shared;
mod silent;
mod swing;
mod tempo;
mod ties;
mod timeline;

use std::collections::HashMap;

use roxmltree::Document;

use super::draft::Draft;
use super::fault::{Fault, Result};
use super::foreign;
use super::xml::Element;
use crate::words::excerpt;
use part::WrittenPart;
use performer::Performer;
use shared::Shared;
use timeline::Timeline;

pub(super) fn is_score(document: &Document) -> bool {
    let root = document.root_element();
    root.is("score-partwise") || root.is("score-timewise")
}

pub(super) fn read(document: &Document) -> Result<Draft> {
    let root = document.root_element();
    if let Some(fault) = foreign::by_xml_root(root.tag_name().name()) {
        return Err(fault);
    }
    if !is_score(document) {
        return Err(Fault::Unsupported(format!(
            "XML with the root {} is not MusicXML; export the score as MusicXML or MIDI, or give \
             drum hits as onsets",
            excerpt(root.tag_name().name())
        )));
    }
    let listed = root.all("part-list").flat_map(|list| list.all("score-part"));
    let mut listed: HashMap<_, _> = listed.map(|part| (part.attribute("id"), part)).collect();
    let mut shared = Shared { cue_means_small: silent::cue_means_small(root), ..Shared::default() };
    let mut parts: Vec<(WrittenPart, Performer)> = Vec::new();
    for (id, bars) in measures::by_part(root)? {
        let performer = Performer::new(listed.remove(&id));
        let above = parts.last().map(|(part, _)| part);
        parts.push((WrittenPart::read(&bars, &performer, above, &mut shared)?, performer));
    }
    shared.warnings.check_damage(shared.note_count)?;
    let mut draft = Draft::default();
    let timeline = Timeline::new(&mut shared, &mut draft.warnings)?;
    for (part, performer) in parts {
        playing::play(performer, part, &timeline, &mut draft)?;
    }
    let bar_number = |index| timeline.bar_number(index as usize).into();
    draft.warnings.extend(shared.warnings.into_sentences("bar", bar_number));
    super::pedal::stop_at_restrikes(&mut draft.notes);
    draft.bars = Some(timeline.written_bars(&shared.bars));
    draft.form = timeline.into_form();
    Ok(draft)
}
