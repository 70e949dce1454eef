//! Walks through the bars of one part and notes what is written where.

use std::collections::BTreeSet;

use roxmltree::Node;

use super::attributes::{Attributes, StaffKind};
use super::bar::Bar;
use super::closed_score::{self, Rest};
use super::directions::{self, Expression};
use super::measures::Measure;
use super::note::{self, Damage, WrittenNote};
use super::octaves;
use super::performer::Performer;
use super::place::Place;
use super::shared::Shared;
use super::silent::{self, Candidate, Silence};
use crate::limits::MAX_NOTES;
use crate::read::fault::{Result, within};
use crate::read::xml::Element;

/// Quarter notes that a note lasts if neither its duration nor its printed value can be read.
const FALLBACK_LENGTH: f64 = 0.25;
/// The share of a part's notes that must have a syllable for it to be sung. It lets long melismas
/// pass, but not a few words that cue a player. Set by hand.
const LYRICS_SHARE: f64 = 0.1;

#[derive(Default)]
pub(super) struct WrittenPart {
    /// In the order of their bars.
    pub(super) notes: Vec<WrittenNote>,
    /// The numbers of its staves, without ossias and copies.
    pub(super) staves: Vec<u8>,
    pub(super) expression: Expression,
    pub(super) has_lyrics: bool,
}

struct Walker<'a> {
    part: WrittenPart,
    performer: &'a Performer,
    shared: &'a mut Shared,
    attributes: Attributes,
    /// No part stands above it.
    is_first: bool,
    bar: BarState,
    rests: Vec<Rest>,
}

/// How far the bar being read has got.
#[derive(Default)]
struct BarState {
    cursor: Place,
    /// Where the last note started, which is where the rest of its chord does.
    chord_start: f64,
    graces: u32,
    /// The voice so far is one whole-bar rest.
    is_resting: bool,
    /// A pickup, or the like, which the time signature does not bind.
    is_implicit: bool,
    has_ossia: bool,
    candidates: Vec<Candidate>,
}

impl WrittenPart {
    pub(super) fn read(
        bars: &[Measure],
        performer: &Performer,
        above: Option<&Self>,
        shared: &mut Shared,
    ) -> Result<Self> {
        let mut walker = Walker {
            part: Self::default(),
            performer,
            shared,
            attributes: Attributes::new(),
            is_first: above.is_none(),
            bar: BarState::default(),
            rests: vec![],
        };
        bars.iter().try_for_each(|bar| walker.read_bar(bar))?;
        let Walker { mut part, attributes, rests, shared, .. } = walker;
        silent::drop_copied_tablature(&mut part.notes, above.map(|above| &above.notes[..]));
        octaves::undo_second_lowering(&mut part.notes, performer.sound, &mut shared.warnings);
        closed_score::mark_singers(&mut part.notes, &rests);
        let syllables = part.notes.iter().filter(|note| note.has_lyric).count();
        part.has_lyrics = syllables as f64 > LYRICS_SHARE * part.notes.len() as f64;
        let with_notes: BTreeSet<_> = part.notes.iter().map(|note| note.staff).collect();
        let is_played = |number: &u8| {
            with_notes.contains(number) || attributes.staff(*number).kind == StaffKind::Regular
        };
        part.staves = (1..=attributes.staves).filter(is_played).collect();
        Ok(part)
    }
}

impl Walker<'_> {
    fn read_bar(&mut self, measure: &Measure) -> Result<()> {
        let Measure { index, number, is_implicit, .. } = *measure;
        if self.shared.bars.len() <= index {
            self.shared.bars.resize(index + 1, Bar::default());
        }
        self.bar = BarState {
            cursor: Place { bar: index, offset: 0.0 },
            is_implicit,
            ..BarState::default()
        };
        for &child in &measure.elements {
            if child.is("note") {
                self.read_note(child);
            } else if child.is("backup") {
                self.back_up(child);
            } else if child.is("forward") {
                let length = self.duration(child).unwrap_or(0.0);
                self.advance(length);
            } else if child.is("attributes") {
                self.attributes.read(child)?;
                self.shared.bars[index].marks.has_time_signature |= child.child("time").is_some();
            } else {
                self.read_direction(child)?;
            }
        }
        self.end_voice();
        self.keep_played_notes()?;
        let bar = &mut self.shared.bars[index];
        bar.number = bar.number.or(number);
        bar.beat = bar.beat.or(self.attributes.beat);
        bar.nominal = bar.nominal.into_iter().chain(self.attributes.bar_length).reduce(f64::max);
        Ok(())
    }

    fn read_direction(&mut self, element: Node) -> Result<()> {
        let place = self.bar.cursor;
        let words = directions::words(element);
        let Shared { bars, tempos, swing, warnings, .. } = &mut *self.shared;
        bars[place.bar].marks.read(element, &words, place.offset)?;
        bars[place.bar].marks.has_tempo |= tempos.read(element, &words, place);
        swing.read(element, &words, place);
        self.part.expression.read(element, &words, place);
        self.bar.has_ossia |= words.iter().any(|word| word == "ossia");
        directions::ignored_marks(element).for_each(|text| warnings.add(place.bar as u64, text));
        Ok(())
    }

    fn move_to(&mut self, offset: f64) {
        // On a grid that common tuplets divide, voices that meet on paper meet exactly.
        const GRID: f64 = 1024.0 * 9.0 * 25.0 * 7.0 * 11.0 * 13.0;
        self.bar.cursor.offset = (offset.max(0.0) * GRID).round() / GRID;
        self.bar.graces = 0;
        self.bar.is_resting = false;
    }

    fn advance(&mut self, quarters: f64) {
        self.move_to(self.bar.cursor.offset + quarters);
        let bar = &mut self.shared.bars[self.bar.cursor.bar];
        bar.filled = bar.filled.max(self.bar.cursor.offset);
    }

    fn end_voice(&mut self) {
        let nominal = self.attributes.bar_length;
        let end = nominal.filter(|_| self.bar.is_resting).unwrap_or(self.bar.cursor.offset);
        self.shared.bars[self.bar.cursor.bar].end_voice(end, nominal);
    }

    fn back_up(&mut self, element: Node) {
        self.end_voice();
        let length = self.duration(element).filter(|_| !self.bar.is_resting);
        self.move_to(length.map_or(0.0, |length| self.bar.cursor.offset - length));
    }

    fn report(&mut self, damage: Damage, text: &'static str) {
        let fault = || damage.element.fault(damage.problem + "; export the score again");
        self.shared.warnings.add_damage(self.bar.cursor.bar as u64, text, fault);
    }

    fn duration(&mut self, element: Node) -> Option<f64> {
        let text = "a damaged duration was replaced by a guess";
        note::duration(element, self.attributes.divisions).map_err(|d| self.report(d, text)).ok()
    }

    /// The stated length of a rest that stands for the whole bar, whatever that length is.
    fn whole_bar_rest(&self, element: Node) -> Option<f64> {
        let rest = element.child("rest").filter(|_| self.bar.cursor.offset == 0.0)?;
        let nominal = self.attributes.bar_length.filter(|_| !self.bar.is_implicit)?;
        let stated = note::duration(element, self.attributes.divisions).unwrap_or(nominal);
        let is_whole_rest = element.text_of("type").is_none_or(|value| value == "whole");
        (rest.says_yes("measure") || is_whole_rest && stated > nominal).then_some(stated)
    }

    fn read_note(&mut self, element: Node) {
        self.shared.note_count += 1;
        if let Some(stated) = self.whole_bar_rest(element) {
            self.add_rest(element, 0.0, f64::INFINITY);
            self.move_to(stated);
            self.bar.is_resting = true;
            return;
        }
        let has = |name| element.child(name).is_some();
        let length = match has("grace") {
            true => Some(0.0),
            false => self.duration(element).or_else(|| note::printed_length(element)),
        };
        if !has("chord") {
            self.bar.chord_start = self.bar.cursor.offset;
            if has("grace") {
                self.bar.graces += 1;
            } else {
                self.advance(length.unwrap_or(0.0));
            }
        }
        if has("rest") {
            self.add_rest(element, self.bar.chord_start, length.unwrap_or(0.0));
            return;
        }
        let place = Place { offset: self.bar.chord_start, ..self.bar.cursor };
        let length = length.unwrap_or(FALLBACK_LENGTH);
        match WrittenNote::read(element, place, length, &self.attributes, self.performer) {
            Ok(note) => {
                let grace = has("grace").then(|| self.bar.graces.saturating_sub(1));
                self.add_candidate(element, WrittenNote { grace, ..note });
            }
            Err(damage) => self.report(damage, "a note with a damaged pitch was left out"),
        }
    }

    fn add_rest(&mut self, element: Node, offset: f64, length: f64) {
        if element.attribute("print-object") != Some("no") {
            self.rests.push(Rest {
                staff: note::staff_number(element),
                voice: note::voice_number(element),
                place: Place { offset, ..self.bar.cursor },
                length,
            });
        }
    }

    fn add_candidate(&mut self, element: Node, note: WrittenNote) {
        self.attributes.staves = self.attributes.staves.max(note.staff);
        let mut staff = self.attributes.staff(note.staff);
        if self.performer.is_ossia {
            staff.kind = StaffKind::Optional;
        } else if staff.kind == StaffKind::Alternate && self.is_first && note.staff == 1 {
            // There is no staff above for it to repeat.
            staff.kind = StaffKind::Regular;
        }
        let candidate = Candidate::new(element, note, staff);
        if candidate.silence.is_none() {
            for text in note::ignored_marks(element) {
                self.shared.warnings.add(note.place.bar as u64, text);
            }
        }
        let doubling = staff.doubling.filter(|_| !note.is_drum);
        let octave = doubling.and_then(|shift| note.pitch.checked_add_signed(shift));
        if let Some(pitch) = octave.filter(|&pitch| pitch < 128) {
            self.bar
                .candidates
                .push(Candidate { note: WrittenNote { pitch, ..note }, ..candidate });
        }
        self.bar.candidates.push(candidate);
    }

    fn keep_played_notes(&mut self) -> Result<()> {
        let index = self.bar.cursor.bar;
        let cue_means_small = self.shared.cue_means_small && !self.bar.has_ossia;
        let mut notes =
            silent::played(&self.bar.candidates, cue_means_small, &mut self.shared.warnings);
        let is_written = |staff: u8| {
            let mut candidates = self.bar.candidates.iter();
            candidates.any(|one| one.note.staff == staff && one.silence != Some(Silence::Slash))
        };
        // The notes under a repeat sign should be in the file, but some programs leave them out.
        for number in 1..=self.attributes.staves.max(1) {
            let staff = self.attributes.staff(number);
            let source = staff.repeats_bars.and_then(|count| index.checked_sub(count));
            if let Some(source) = source.filter(|_| !is_written(number)) {
                let first_of = |bar| self.part.notes.partition_point(|note| note.place.bar < bar);
                let repeated = self.part.notes[first_of(source)..first_of(source + 1)].iter();
                notes.extend(repeated.filter(|note| note.staff == number).map(|note| {
                    WrittenNote { place: Place { bar: index, ..note.place }, ..*note }
                }));
            } else if staff.repeats_beats && !is_written(number) {
                self.shared
                    .warnings
                    .add(index as u64, "beat-repeat signs without notes are silent");
            }
        }
        let bar = &mut self.shared.bars[index];
        let ends = notes.iter().map(|note| note.place.offset + note.length);
        bar.sounding = ends.fold(bar.sounding, f64::max);
        self.shared.played_count += notes.len();
        self.part.notes.extend(notes);
        within(self.shared.played_count, 2 * MAX_NOTES, "notes, tied ones counted apart")
    }
}
