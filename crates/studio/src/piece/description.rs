//! What the page is told about a piece.

use std::collections::HashSet;

use serde::Serialize;
use serde_json::Value;
use unbraid_pipeline::align::Alignment;
use unbraid_pipeline::score::{self};

use super::bars::Bars;
use super::edits::Edits;
use super::fit::Fit;
use super::{Piece, Revision};
use crate::store::{Id, Record};

const SELECTION: &str = "selection";

/// What is known without a fit.
#[derive(Serialize)]
pub(crate) struct Summary<'a> {
    id: &'a Id,
    title: &'a str,
    kind: &'static str,
    recording: &'a str,
    score: Option<&'a str>,
    created: f64,
    duration: Option<f64>,
}

impl<'a> Summary<'a> {
    pub(crate) fn new(id: &'a Id, record: &'a Record) -> Self {
        Self {
            id,
            title: &record.title,
            kind: if record.score.is_some() { "score" } else { "drums" },
            recording: &record.recording,
            score: record.score.as_deref(),
            created: record.created,
            duration: record.duration,
        }
    }
}

#[derive(Serialize)]
pub(crate) struct Description<'a> {
    rate: u32,
    /// As they are played.
    channels: usize,
    frames: usize,
    notation: &'static str,
    stems: Vec<Stem<'a>>,
    notes: Vec<Note>,
    #[serde(flatten)]
    bars: &'a Bars,
    transposition: i32,
    warnings: &'a [String],
    edits: &'a Edits,
    revision: u64,
    state: &'a Value,
}

#[derive(Serialize)]
pub(crate) struct Stem<'a> {
    pub(super) name: &'a str,
    role: &'static str,
    pub(super) empty: bool,
}

#[derive(Serialize)]
struct Note {
    id: usize,
    start: f64,
    end: f64,
    pitch: u8,
    velocity: u8,
    stem: usize,
    /// Played but not written.
    extra: bool,
    written: Option<Written>,
}

/// Where MusicXML has a note. Parts and measures count from 0, and staves from 1.
#[derive(Serialize)]
struct Written {
    part: u16,
    staff: u8,
    voice: Option<u16>,
    measure: u32,
    /// Quarter notes from the start of the measure.
    offset: f32,
    pitch: u8,
    grace: bool,
}

impl Piece {
    /// `state` is what the page stored.
    pub(crate) fn describe<'a>(
        &'a self,
        revision: &'a Revision,
        state: &'a Value,
    ) -> Description<'a> {
        let shape = self.shape();
        let (notation, alignment) = match &self.fit {
            Fit::Score(fit) if self.musicxml.is_some() => ("musicxml", fit.alignment()),
            Fit::Score(fit) => ("roll", fit.alignment()),
            Fit::Drums { .. } => ("drums", None),
        };
        Description {
            rate: shape.rate,
            channels: shape.channels.min(2),
            frames: shape.frames,
            notation,
            stems: self.describe_stems(revision),
            notes: describe_notes(self.fit.notes().notes(), alignment),
            bars: &self.bars,
            transposition: alignment.map_or(0, |alignment| alignment.transposition),
            warnings: &self.warnings,
            edits: &revision.edits,
            revision: revision.number,
            state,
        }
    }

    pub(crate) fn describe_stems(&self, revision: &Revision) -> Vec<Stem<'_>> {
        let parts = self.fit.notes().parts().len();
        let role = |index| if index < parts { "part" } else { "rest" };
        let names = self.fit.names().iter().enumerate();
        let all = names.map(|(index, name)| (name.as_str(), role(index)));
        let all = all.chain([(SELECTION, SELECTION)]).zip(self.fit.silent_stems(&revision.edits));
        all.map(|((name, role), empty)| Stem { name, role, empty }).collect()
    }
}

fn describe_notes(notes: &[score::Note], alignment: Option<&Alignment>) -> Vec<Note> {
    let key = |note: &score::Note| (note.start.to_bits(), note.pitch, note.part);
    let unwritten = alignment.iter().flat_map(|alignment| &alignment.unwritten);
    let unwritten: HashSet<_> = unwritten.map(key).collect();
    let describe = |(id, note): (usize, &score::Note)| Note {
        id,
        start: note.start,
        end: note.end,
        pitch: note.pitch,
        velocity: note.velocity,
        stem: note.part,
        extra: note.is_heard || unwritten.contains(&key(note)),
        written: note.written_place().map(|place| Written {
            part: note.track.unwrap_or(1).saturating_sub(1),
            staff: place.staff,
            voice: note.voice,
            measure: place.measure,
            offset: place.offset,
            pitch: place.pitch,
            grace: note.is_grace,
        }),
    };
    notes.iter().enumerate().map(describe).collect()
}
