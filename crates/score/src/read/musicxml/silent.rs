//! Decides which of the written notes are not played: cues, ossias, slashes and tablature.

use std::collections::HashSet;

use roxmltree::Node;

use super::attributes::{Staff, StaffKind};
use super::note::{WrittenNote, notations};
use crate::numbers;
use crate::read::warnings::Warnings;
use crate::read::xml::Element;

/// The share of a tablature part's notes that the part above must have for it to be a copy.
/// Set by hand, not tuned.
const COPIED_SHARE: f64 = 0.9;

/// Why the file says that a note makes no sound.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Silence {
    Cue,
    Muted,
    Slash,
    OptionalStaff,
    AlternateStaff,
}

/// A note of the bar being read.
pub(super) struct Candidate {
    pub(super) note: WrittenNote,
    pub(super) silence: Option<Silence>,
    pub(super) is_hidden: bool,
}

/// Before version 3.5 MuseScore exported every small note as a cue note.
pub(super) fn cue_means_small(root: Node) -> bool {
    let encodings = root.all("identification").flat_map(|about| about.all("encoding"));
    encodings.flat_map(|encoding| encoding.all("software")).any(|software| {
        let version = software.content().strip_prefix("MuseScore ").unwrap_or("");
        let mut numbers = version.split('.').map(str::parse::<u32>);
        matches!((numbers.next(), numbers.next()), (Some(Ok(a)), Some(Ok(b))) if (a, b) < (3, 5))
    })
}

impl Candidate {
    pub(super) fn new(element: Node, note: WrittenNote, staff: Staff) -> Self {
        let voice = 1u64.checked_shl(note.voice.unwrap_or(1).into()).unwrap_or(0);
        // In tablature a slash stands for a chord whose frets are given.
        let has_fret = notations(element, "technical").any(|list| list.child("fret").is_some());
        let is_slash = element.text_of("notehead") == Some("slash") && !has_fret
            || staff.shows_slashes && staff.voices_without_slashes & voice == 0;
        let silence = match staff.kind {
            StaffKind::Alternate => Some(Silence::AlternateStaff),
            StaffKind::Optional => Some(Silence::OptionalStaff),
            _ if is_slash => Some(Silence::Slash),
            _ if element.attribute("dynamics").and_then(numbers::number) == Some(0.0) => {
                Some(Silence::Muted)
            }
            _ => element.child("cue").map(|_| Silence::Cue),
        };
        Self { note, silence, is_hidden: element.attribute("print-object") == Some("no") }
    }

    fn is_switched_off(&self) -> bool {
        matches!(self.silence, Some(Silence::Cue | Silence::Muted))
    }
}

/// From the first start to the last end of some notes of one bar.
struct Extent {
    start: f64,
    end: f64,
}

impl Extent {
    fn of<'a>(candidates: impl Iterator<Item = &'a Candidate>) -> Self {
        let empty = Self { start: f64::INFINITY, end: 0.0 };
        candidates.fold(empty, |all, Candidate { note, .. }| Self {
            start: all.start.min(note.place.offset),
            end: all.end.max(note.place.offset + note.length),
        })
    }

    fn overlaps(&self, note: &WrittenNote) -> bool {
        let start = note.place.offset;
        start < self.end && (start >= self.start || start + note.length > self.start)
    }
}

/// The notes of one part's bar that are played.
///
/// Engravers mute an ornament's printed note and write it out in hidden notes, which are small and
/// so are exported as cues. Either those or the printed note must sound.
pub(super) fn played(
    bar: &[Candidate],
    cue_means_small: bool,
    warnings: &mut Warnings,
) -> Vec<WrittenNote> {
    let is_written_out =
        |one: &&Candidate| one.is_hidden && matches!(one.silence, None | Some(Silence::Cue));
    let muted = Extent::of(bar.iter().filter(|one| !one.is_hidden && one.is_switched_off()));
    let written_out = Extent::of(bar.iter().filter(is_written_out));
    let mut notes = Vec::new();
    for one in bar {
        let is_replaced = !one.is_hidden && written_out.overlaps(&one.note);
        let (is_played, warning) = match one.silence {
            None => (true, None),
            Some(Silence::Cue) if one.is_hidden && muted.overlaps(&one.note) => (true, None),
            Some(Silence::Cue) if cue_means_small => (true, Some(SMALL_NOTES)),
            Some(Silence::Cue | Silence::Muted) if is_replaced => (false, None),
            Some(Silence::Muted) if one.note.is_ornamented => (true, None),
            Some(Silence::Muted) if one.is_hidden => (false, None),
            Some(Silence::Muted) => (false, Some("{count} muted notes were left out")),
            Some(Silence::Cue) => {
                (false, Some("{count} cue notes are not played and were left out"))
            }
            Some(Silence::Slash) => (false, Some("slashes give no pitches and were left out")),
            Some(Silence::OptionalStaff) => (false, Some(OPTIONAL_STAFF)),
            Some(Silence::AlternateStaff) => (false, None),
        };
        notes.extend(is_played.then_some(one.note));
        warning.into_iter().for_each(|text| warnings.add(one.note.place.bar as u64, text));
    }
    notes
}

const SMALL_NOTES: &str = "{count} cue notes are played, because this version of MuseScore marks \
    all small notes as cues";
const OPTIONAL_STAFF: &str = "an ossia, editorial or cue staff was left out";

/// Drops tablature that repeats a staff of its own part, or all of the part above.
pub(super) fn drop_copied_tablature(notes: &mut Vec<WrittenNote>, above: Option<&[WrittenNote]>) {
    // Programs disagree on the octave in which a guitar sounds.
    let key = |note: &WrittenNote| (note.place.bar, note.place.offset.to_bits(), note.pitch % 12);
    let in_notation = |notes: &[WrittenNote]| -> HashSet<_> {
        notes.iter().filter(|note| !note.is_tablature).map(key).collect()
    };
    if !notes.iter().any(|note| note.is_tablature) {
        return;
    }
    let own = in_notation(notes);
    if !own.is_empty() {
        notes.retain(|note| !note.is_tablature || !own.contains(&key(note)));
    } else if let Some(above) = above.map(in_notation) {
        let copied = notes.iter().filter(|note| above.contains(&key(note))).count();
        if copied as f64 >= COPIED_SHARE * notes.len() as f64 {
            notes.clear();
        }
    }
}
